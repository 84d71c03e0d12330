import contextlib
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ledger_tools import FRAME, execute, write_runs
from rsl_engine import Ledger


@pytest.fixture(scope="module")
def processes():
    """Where it can, each writer is forked from one process that has done the imports."""
    context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    if os.name == "posix":
        context.set_forkserver_preload(
            ["rsl_engine.ledger.ledger", "rsl_lifetime", "sqlalchemy.dialects.postgresql", "psycopg"]
        )
    return context


def start_writer(processes, location, name, runs, size):
    ours, theirs = processes.Pipe()
    writer = processes.Process(target=write_runs, args=(theirs, location, name, runs, size), daemon=True)
    writer.start()
    theirs.close()
    return writer, ours


def confirmations(pipe):
    with contextlib.suppress(EOFError):
        while True:
            yield pipe.recv()


def test_eight_writers_at_once_keep_one_chain_and_lose_no_run(processes, location, engine):
    pipes = [start_writer(processes, location, f"W{n}", runs=5, size=20)[1] for n in range(8)]
    assert [pipe.recv() for pipe in pipes] == ["ready"] * 8
    for pipe in pipes:
        pipe.send("go")
    assert sorted(number for pipe in pipes for number in confirmations(pipe)) == list(range(1, 41))
    with Ledger(location, engine=engine) as ledger:
        assert (ledger.verify().intact, ledger.verify().entries) == (True, 40)
        assert [len(ledger.history(f"W{n}-7")) for n in range(8)] == [5] * 8


def test_threads_share_one_ledger(location, engine):
    policy = engine.load_policy("side-frame-published")
    with Ledger(location) as ledger, ThreadPoolExecutor(8) as pool:
        entries = pool.map(lambda n: ledger.record(policy.decide(FRAME), key=str(n // 2)), range(80))
        assert sorted(entry.number for entry in entries) == sorted([*range(1, 41)] * 2)
        assert ledger.verify().intact


def test_a_writer_killed_at_any_moment_leaves_only_whole_runs(processes, location):
    moments, confirmed = random.Random(8), set()
    for writer, pipe in [start_writer(processes, location, f"W{n}", runs=10**6, size=2000) for n in range(6)]:
        pipe.send("go")
        assert pipe.recv() == "ready"
        confirmed.add(pipe.recv())
        time.sleep(moments.uniform(0, 0.1))
        writer.kill()
        confirmed.update(confirmations(pipe))
        with Ledger(location) as ledger:
            assert ledger.verify().problem is None
            assert confirmed <= {entry.number for entry in ledger.entries() if entry.facts["parts"] == 2000}


LIMITED = """
import os, resource, sys
from rsl_engine.cli.app import app

def evaluate(ledger, out):
    app(["evaluate", "mine", "mine/parts.csv", "--ledger", ledger, "--out", out, "--set", "gamma=0.9"])

try:
    evaluate("warm-up.db", "warm-up.csv")
except SystemExit:
    pass
if sys.argv[1] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("ledger.db"),) * 2)
else:
    os.chmod("ledger.db", 0o444)
    if os.geteuid() == 0:
        os.setuid(65534)  # root may write to any file
evaluate("ledger.db", "verdicts.csv")
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits on files")
@pytest.mark.parametrize("disk", ["full", "read-only"])
def test_on_a_full_or_read_only_disk_the_command_fails_and_writes_no_verdicts(engine, disk):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o777)
        engine.copy_policy("side-frame-published", folder / "mine")
        with Ledger(folder / "ledger.db") as ledger:
            head = ledger.record(engine.load_policy("side-frame").decide(FRAME)).hash
            done = subprocess.run(
                [sys.executable, "-c", LIMITED, disk], cwd=folder, capture_output=True, text=True
            )
            assert (done.returncode, "error: cannot write to the ledger" in done.stderr) == (2, True)
            assert {path.name for path in folder.iterdir()} == {
                "mine",
                "ledger.db",
                "warm-up.db",
                "warm-up.csv",
            }
            assert (ledger.verify().intact, ledger.verify().head) == (True, head)


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
@pytest.mark.parametrize("disk", ["full", "read-only"])
def test_a_full_or_read_only_server_leaves_the_old_verdicts_file(rsl, write, location, disk):
    rsl("init", "mine")
    command = "evaluate", "mine", "mine/parts.csv", "--out", "verdicts.csv", "--ledger"
    rsl(*command, location)
    old = write("verdicts.csv", "yesterday's")
    if disk == "full":
        # The server gives its error for a full disk at the last insert of the run.
        refuse = "BEGIN RAISE 'No space left on device' USING ERRCODE = 'disk_full'; END"
        execute(
            location,
            f"CREATE FUNCTION refuse() RETURNS trigger AS $$ {refuse} $$ LANGUAGE plpgsql",
            "CREATE TRIGGER refuse BEFORE INSERT ON rsl_index EXECUTE FUNCTION refuse()",
        )
    flag = "%20-cdefault_transaction_read_only%3Don" * (disk == "read-only")
    result = rsl(*command, location + flag, "--set", "gamma=0.9")
    assert (result.exit_code, old.read_text()) == (2, "yesterday's")
    assert {"full": "No space left", "read-only": "read-only transaction"}[disk] in result.stderr
    with Ledger(location) as ledger:
        assert (ledger.verify().intact, ledger.verify().entries) == (True, 1)
