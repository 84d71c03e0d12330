"""Recording in a SQLite ledger, and finding one part in it."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.fleet import AS_OF, invented_frames
from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine, Ledger

MILLION = 1_000_000


def measure() -> Iterator[Figure]:
    engine = Engine()
    policy = engine.load_policy("side-frame")
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "ledger.db"), []
        with Ledger(path, engine=engine) as ledger:
            for number in range(10):
                run = policy.evaluate(invented_frames(MILLION, number * MILLION), as_of=AS_OF)
                start = time.perf_counter()
                ledger.record(run)
                times.append(time.perf_counter() - start)
            verifying = best_time(lambda: times.append(0.0 if ledger.verify().intact else float("inf")), 1)
        yield Figure("recording a million decisions, the slowest of ten runs", max(times), "s", at_most=4)
        yield Figure("size of a decision", path.stat().st_size / (10 * MILLION), "bytes", at_most=150)
        wanted, start = run[654_321], time.perf_counter()
        with Ledger(path, engine=engine) as ledger:
            (event,) = ledger.history(str(wanted.id))
            explanation = event.decision and event.decision.explain()
        finding = time.perf_counter() - start
        assert explanation == wanted.explain()
        yield Figure("finding and explaining one part among ten million", finding, "s", at_most=0.5)
        yield Figure("verifying ten million decisions", verifying, "s")
