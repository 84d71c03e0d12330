import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ledger_tools import FRAME, execute, frames
from rsl_engine import InputError, Ledger, LedgerError
from rsl_engine.ledger.storage.database import BLOBS

GOOD = {**FRAME, "built": "2025-11-01", "period": 12}


@pytest.fixture
def policy(engine):
    return engine.load_policy("side-frame-published")


@pytest.fixture
def ledger(location, policy, engine):
    """It has a run, and a hold on a part that the policy accepts."""
    with Ledger(location, engine=engine) as ledger:
        ledger.record(policy.decide(GOOD, as_of="2026-01-01"), key="first")
        ledger.override("0205", "reject", name="A. Example", reason="Трещина.")
        yield ledger


def test_backups_taken_while_runs_are_written_are_intact(ledger, policy, tmp_path):
    done = threading.Event()

    def write():
        while not done.wait(0.02):
            ledger.record(policy.evaluate(frames(20)))

    with ThreadPoolExecutor() as pool:
        writer = pool.submit(write)
        try:
            copies = [ledger.backup(tmp_path / "backups" / f"{n}.db") for n in range(3)]
        finally:
            done.set()
    writer.result()
    assert [copy.problem for copy in copies] == [None] * 3
    assert ledger.verify(copies[-1].head).intact
    assert sorted(path.name for path in (tmp_path / "backups").iterdir()) == ["0.db", "1.db", "2.db"]


def test_a_write_under_way_is_not_in_the_backup(ledger, tmp_path):
    with ledger._database.writing() as connection:
        connection.execute(BLOBS.insert(), {"hash": "half", "content": b""})
        copy = ledger.backup(tmp_path / "copy.db")
    assert (copy.problem, copy.entries) == (None, 2)


def test_a_restored_ledger_keeps_its_head_its_holds_and_its_keys(rsl, ledger, location, policy, tmp_path):
    head = ledger.verify().head
    assert head in rsl("audit", "backup", "copy.db", "--ledger", location).stdout
    ledger.close()
    if ledger.path:
        ledger.path.unlink()
    else:
        tables = execute(location, "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")
        execute(location, *(f"DROP TABLE {name}" for (name,) in tables))
    restored = rsl("audit", "restore", "copy.db", "--ledger", location, "--head", head, "--json")
    assert json.loads(restored.stdout) == {"intact": True, "entries": 2, "head": head, "problem": None}
    assert ledger.record(policy.decide(GOOD, as_of="2026-01-01"), key="first").number == 1
    assert ledger.record(again := policy.decide(GOOD, as_of="2026-01-02")).number == 3
    assert (again.verdict, again.policy_verdict, ledger.verify(head).intact) == ("reject", "accept", True)


def test_a_ledger_of_the_first_release_goes_there_and_back_unchanged(location, tmp_path):
    stored = Path(__file__).parents[1] / "formats" / "v1.ledger.db"
    old = shutil.copy(stored, tmp_path / "old.db")
    with Ledger(old) as source, Ledger(location) as target:
        target.start()
        assert source.backup(tmp_path / "copy.db") == target.restore(tmp_path / "copy.db") == source.verify()
        target.start()
        assert target.verify() == source.verify()
    assert Path(old).read_bytes() == stored.read_bytes()


def test_neither_a_backup_nor_a_restore_replaces_anything(ledger, policy, tmp_path):
    ledger.backup(file := tmp_path / "copy.db")
    before = file.read_bytes()
    head = ledger.record(policy.decide(FRAME)).hash
    with pytest.raises(InputError, match="replaces no file"):
        ledger.backup(file)
    with pytest.raises(InputError, match="has entries"):
        ledger.restore(file)
    with pytest.raises(LedgerError, match="no entry has the head hash"):
        Ledger(tmp_path / "new.db").restore(file, head)
    assert (file.read_bytes() == before, ledger.verify().head) == (True, head)


def test_a_damaged_ledger_is_copied_with_a_failure_and_is_not_restored(rsl, ledger, location, tmp_path):
    execute(location, "UPDATE rsl_entries SET body = replace(body, 'reject', 'accept') WHERE number = 2")
    result = rsl("audit", "backup", "copy.db", "--ledger", location)
    assert (result.exit_code, "entry 2 does not match" in result.stdout) == (1, True)
    result = rsl("audit", "restore", "copy.db", "--ledger", "new.db")
    assert (result.exit_code, "nothing was restored" in result.stderr) == (2, True)
    assert not (tmp_path / "new.db").exists()
