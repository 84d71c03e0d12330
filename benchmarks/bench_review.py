"""What holds cost a recorded run, and the queue and the journal on ten million decisions, in SQLite."""

import json
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.fleet import AS_OF, invented_frames
from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine, Ledger, Policy
from rsl_engine.ledger.standing.overriding import entry_draft
from rsl_engine.ledger.storage.chain import entry_hash

MILLION, HOLDS, SPAN = 1_000_000, 10_000, 1024
_OPERATORS = [f"bench {number}" for number in range(10)]


def measure() -> Iterator[Figure]:
    engine = Engine()
    policy = engine.load_policy("side-frame")
    for part in (_holds, _large_runs, _single_decisions):
        with tempfile.TemporaryDirectory() as folder:
            yield from part(engine, policy, Path(folder))


def _hold(ledger: Ledger, run: int, count: int) -> None:
    """Many overrides in one commit, to save the benchmark a wait for the disk on each."""
    table = ledger.table(run).with_row_index("row", 1).filter(verdict="accept")
    facts = {"kind": "override", "operator": "day", "run": run, "original": "accept", "verdict": "reject"}
    facts |= {"name": "A. Example", "reason": "An invented crack."}
    rows = table.sample(count, seed=1)["row", "serial"].rows()
    ledger._appender.append_together([entry_draft({**facts, "row": row, "part": part}) for row, part in rows])


def _holds(engine: Engine, policy: Policy, folder: Path) -> Iterator[Figure]:
    """The fleet was decided once before. It is decided again from file to file, with holds and without."""
    invented_frames(MILLION).write_csv(parts := folder / "parts.csv")
    with Ledger(folder / "none.db", engine=engine) as ledger:
        policy.evaluate_file(parts, as_of=AS_OF, ledger=ledger)
    with Ledger(shutil.copy(folder / "none.db", folder / "held.db"), engine=engine) as ledger:
        _hold(ledger, 1, HOLDS)
    times: dict[str, list[float]] = {"none.db": [], "held.db": []}
    for name in [*times] * 3:
        with Ledger(shutil.copy(folder / name, folder / "work.db"), engine=engine) as ledger:
            start = time.process_time()
            policy.evaluate_file(parts, folder / "verdicts.csv", as_of="2026-01-02", ledger=ledger)
            times[name].append(time.process_time() - start)
    without, held = map(min, times.values())
    work, detail = "10,000 holds add to a recorded run of a million", f"{without:.2f} to {held:.2f} s of CPU"
    yield Figure(work, 100 * (held / without - 1), "%", at_most=25, detail=detail)


def _large_runs(engine: Engine, policy: Policy, folder: Path) -> Iterator[Figure]:
    with Ledger(path := folder / "ledger.db", engine=engine) as ledger:
        for number, operator in enumerate(_OPERATORS):
            run = policy.evaluate(invented_frames(MILLION, number * MILLION), as_of=AS_OF)
            ledger.record(run, operator=operator)
        _hold(ledger, 10, 1000)
    yield from _pages(engine, path, "in ten runs", "5-500000")


def _single_decisions(engine: Engine, policy: Policy, folder: Path) -> Iterator[Figure]:
    """Recording these one by one would take hours. So one recorded decision for each verdict is repeated by
    SQL, 1,024 entries to an hour, with the rows of the queue and of the journal that recording would add."""
    with Ledger(path := folder / "ledger.db", engine=engine) as ledger:
        run = policy.evaluate(invented_frames(100), as_of=AS_OF)
        samples = {d.verdict: d for d in run}
        entries = {verdict: ledger.record(decision) for verdict, decision in samples.items()}
    kept = ("kind", "policy", "as_of", "bundle", "parts", "blocks", "hold_digest")
    verdicts, random = list(entries), np.random.default_rng(1)
    tails = [
        json.dumps({"operator": operator, **{key: entries[verdict].facts[key] for key in kept}})[1:]
        for operator in _OPERATORS
        for verdict in verdicts
    ]
    previous, waiting = entries[verdicts[-1]].hash, 0
    with closing(sqlite3.connect(path)) as database, database:
        for span in range(1, 10 * MILLION // SPAN + 2):
            now = (datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=span)).isoformat()
            kinds, rows = random.integers(len(tails), size=SPAN), []
            for number, kind in enumerate(kinds.tolist(), span * SPAN):
                body = f'{{"time": "{now}", {tails[kind]}'
                rows.append((number, body, previous, previous := entry_hash(number, previous, body)))
            database.executemany("INSERT INTO rsl_entries VALUES (?, ?, ?, ?, NULL)", rows)
            for kind in range(len(tails)):
                operator, verdict = divmod(kind, len(verdicts))
                bits = np.packbits(kinds == kind, bitorder="little").tobytes()
                row = span, now[:13], policy.name, _OPERATORS[operator], verdicts[verdict], bits
                database.execute("INSERT INTO rsl_journal VALUES (?, ?, ?, ?, ?, ?)", row)
            waits = np.flatnonzero(kinds % len(verdicts) == verdicts.index("review")) + span * SPAN
            queued = [(number, policy.name, b"\1") for number in waits.tolist()]
            database.executemany("INSERT INTO rsl_queue VALUES (?, 0, ?, ?)", queued)
            waiting += len(waits)
        database.execute("UPDATE rsl_queue_sizes SET size = size + ?", (waiting,))
    yield from _pages(engine, path, "in ten million entries", "5000000-0")


def _pages(engine: Engine, path: Path, how: str, middle: str) -> Iterator[Figure]:
    def seconds(method: str, wanted: dict[str, Any]) -> float:
        def ask() -> None:
            with Ledger(path, engine=engine) as ledger:
                getattr(ledger, method)(**wanted).to_dict("ru")

        return best_time(ask, 3)

    asked: dict[str, list[dict[str, Any]]] = {
        "queue": [{}, {"after": middle}, {"policy": "side-frame"}, {"policy": "absent"}],
        "journal": [
            {},
            {"after": middle},
            {"verdict": "review", "operator": "bench 3"},
            {"start": "2025-03-01", "end": "2025-03-01", "policy": "side-frame"},
            {"verdict": "undetermined", "operator": "bench 3"},
        ],
    }
    for method, filters in asked.items():
        times = [seconds(method, wanted) for wanted in filters]
        work, detail = (
            f"a page of the {method}, ten million decisions {how}",
            f"the slowest of {len(times)} filters",
        )
        yield Figure(work, max(times), "s", at_most=0.5, detail=detail)
