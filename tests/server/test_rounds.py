import threading

import anyio

from rsl_engine import Ledger
from rsl_engine.ledger.appending import KeyReused
from rsl_engine.server.api.request_models import OneRecord
from rsl_engine.server.recorded import Caller, decide_each
from rsl_engine.server.rounds import Rounds


def test_jobs_that_wait_share_a_round_and_outlive_a_caller_that_leaves():
    rounds_seen, answers, go = [], {}, threading.Event()

    def work(jobs):
        rounds_seen.append(jobs)
        go.wait(10)
        return [ValueError(job) if job == 3 else job * job for job in jobs]

    async def ask(rounds, job, scope):
        with scope:
            try:
                answers[job] = await rounds.do(job)
            except ValueError:
                answers[job] = "refused"

    async def main():
        rounds, scopes = Rounds(work), [anyio.CancelScope() for _ in range(40)]
        async with anyio.create_task_group() as tasks:
            for job, scope in enumerate(scopes):
                tasks.start_soon(ask, rounds, job, scope)
            await anyio.wait_all_tasks_blocked()
            scopes[1].cancel()
            await anyio.wait_all_tasks_blocked()
            go.set()

    anyio.run(main)
    assert rounds_seen == [[0], list(range(2, 34)), list(range(34, 40))]
    assert answers == {job: job * job for job in range(40) if job != 1} | {3: "refused"}


def test_in_one_round_a_bad_request_fails_alone_and_a_retry_records_nothing(axle, book):
    def asked(serial, key, lang="en"):
        record = {"serial": serial, "built": "2000-01-01", "sound": serial != "C"}
        return OneRecord(record=record, as_of="2026-01-01"), Caller("depot", key, lang)

    jobs = [asked("A", "1"), asked("X", None, "xx"), asked("A", "1"), asked("B", "1"), asked("C", None)]
    with Ledger(book) as ledger:
        first, untold, retry, reused, last = decide_each(ledger, axle(), jobs)
        assert (ledger.verify().intact, ledger.verify().entries) == (True, 2)
    assert [(entry.number, reply["id"], reply["verdict"]) for entry, reply in (first, retry, last)] == [
        (1, "A", "accept"),
        (1, "A", "accept"),
        (2, "C", "reject"),
    ]
    assert "xx" in str(untold)
    assert isinstance(reused, KeyReused)
