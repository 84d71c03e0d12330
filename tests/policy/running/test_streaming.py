import os
import subprocess
import sys

import polars as pl
import pytest

from ledger_tools import AS_OF, frames
from rsl_engine import InputError, Ledger
from rsl_engine.policy.running import streaming
from rsl_engine.tables.formats import decoding


@pytest.fixture(scope="module")
def policy(engine):
    return engine.load_policy("side-frame")


@pytest.fixture
def fleet():
    """With a repeated id far apart, bad cells in two batches, and one wrong car number."""
    parts = [frame | {"car": "74354366", "period": str(1 + n / 7)} for n, frame in enumerate(frames(400))]
    parts[390]["serial"], parts[200]["car"] = "F3", "74354365"
    parts[7]["built"] = parts[333]["built"] = "soon"
    return pl.DataFrame(parts)


@pytest.mark.parametrize("kept", [0, 1 << 30])
@pytest.mark.parametrize("source", ["one.csv", "csv", "parquet"])
def test_batches_give_the_results_of_one_piece(policy, fleet, tmp_path, monkeypatch, source, kept):
    fleet.write_csv(tmp_path / "one.csv")
    with Ledger(tmp_path / "whole.db") as ledger:  # a ledger adds the column `policy_verdict`
        ledger.record(run := policy.evaluate(tmp_path / "one.csv", as_of=AS_OF))
    run.write(tmp_path / "whole.csv")
    if source != "one.csv":
        (tmp_path / source).mkdir()
        for number, part in enumerate(fleet.iter_slices(150)):
            getattr(part, f"write_{source}")(tmp_path / source / f"{number}.{source}")
    whole, shares = policy.evaluate(tmp_path / source, as_of=AS_OF), []
    monkeypatch.setattr(decoding, "BLOCK", 2000)
    monkeypatch.setattr(streaming, "_MAX_BYTES_IN_MEMORY", kept)
    with Ledger(tmp_path / "ledger.db") as ledger:
        summary = policy.evaluate_file(
            tmp_path / source, tmp_path / "out.csv", as_of=AS_OF, ledger=ledger, progress=shares.append
        )
        assert [event.decision.explain() for event in ledger.history("F3")] == [
            whole[n].explain() for n in (3, 390)
        ]
        assert ledger.verify().intact
    assert (tmp_path / "out.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert (summary.counts, summary.entry) == (whole.counts, 1)
    assert sorted(summary.warnings) == sorted(whole.warnings)
    assert (len(shares) > 2, shares == sorted(shares), shares[-1]) == (True, True, 1)


def test_a_refusal_in_the_last_batch_leaves_no_file_and_no_entry(policy, fleet, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 2000)
    monkeypatch.setattr(streaming, "_MAX_BYTES_IN_MEMORY", 0)
    fleet[399, "built"] = "03/04/2005"
    fleet.write_csv(tmp_path / "parts.csv")
    with Ledger(tmp_path / "ledger.db") as ledger:
        with pytest.raises(InputError, match="--date-order"):
            policy.evaluate_file(tmp_path / "parts.csv", tmp_path / "out.csv", ledger=ledger)
        assert list(ledger.entries()) == []
    assert {path.name for path in tmp_path.iterdir()} == {"parts.csv", "ledger.db"}


def test_a_large_batch_words_its_reasons_as_single_decisions_do(policy):
    parts = pl.DataFrame(frames(20_000)).with_columns(period=pl.int_range(20_000) % 5000 / 77.7)
    run = policy.evaluate(parts, as_of=AS_OF)
    assert run.table["reason"][::97].to_list() == [run[row].reason for row in range(0, 20_000, 97)]


SLOW = """
import time
from rsl_engine.cli.terminal import progress_bar
with progress_bar("Deciding") as progress:
    progress(0.5)
    time.sleep(0.9)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_on_a_terminal_and_nothing_in_a_pipe():
    ours, theirs = os.openpty()
    command = [sys.executable, "-c", SLOW]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        assert subprocess.run(command, capture_output=True).stderr == b""
    os.set_blocking(ours, False)
    assert b"50%" in os.read(ours, 1 << 16)
