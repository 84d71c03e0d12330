"""Deciding in memory, beside zen-engine; and how the time grows with rows and rules."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.fleet import AS_OF, invented_frames
from benchmarks.measuring import Figure, best_time
from benchmarks.peers import run_peer
from rsl_engine import Engine, Policy

ROWS = 1_000_000
PEER_ROWS = 50_000
"""Its traces of a million records would not fit in memory, so its time is taken for each record."""


def one_by_one(policy: Policy, records: list[dict[str, object]], *, words: bool = False) -> None:
    for record in records:
        decision = policy.decide(record, as_of=AS_OF)
        if words:
            decision.to_dict()


def with_rules(engine: Engine, folder: Path, count: int, parts: pl.DataFrame) -> dict[str, int]:
    rules = [{"id": f"r{n}", "when": f"age > {n} days + period", "verdict": "b"} for n in range(count)]
    path = folder / "rules.yaml"
    path.write_text(
        json.dumps({"rsl": 1, "name": "r", "part": "side_frame", "verdicts": ["a", "b"], "rules": rules})
    )
    return engine.load_policy(path).evaluate(parts, as_of=AS_OF).counts


def measure() -> Iterator[Figure]:
    engine, parts = Engine(), invented_frames(ROWS)
    records = parts.head(PEER_ROWS).with_columns(pl.col("built").cast(pl.String)).to_dicts()
    with tempfile.TemporaryDirectory() as name:
        Path(name, "records.json").write_text(json.dumps(records))
        zen = run_peer("zen_rules", Path(name, "records.json"))
        few, many = (
            best_time(partial(with_rules, engine, Path(name), n, parts.head(100_000))) for n in (50, 500)
        )
    ours = engine.load_policy("side-frame-published").evaluate(records, as_of=AS_OF).table
    assert ours["verdict"].to_list() == [answer["verdict"] for answer in zen["answers"]]
    np.testing.assert_allclose(ours["rsl"], [answer["rsl"] for answer in zen["answers"]], rtol=1e-5)

    for name in ("side-frame-published", "side-frame"):
        policy = engine.load_policy(name)
        batch = best_time(partial(policy.evaluate, parts, as_of=AS_OF))
        detail = f"{batch:.3f} s; zen-engine {1 / zen['batch']:,.0f} records/s"
        yield Figure(
            f"{name}, 1M records", zen["batch"] * ROWS / batch, "times faster", at_least=200, detail=detail
        )
        worded = best_time(lambda policy=policy: policy.evaluate(parts, as_of=AS_OF).table)
        yield Figure(f"{name}, 1M records with the table of reasons", worded, "s", at_most=1)
        single = best_time(partial(one_by_one, policy, records[:2000])) / 2000
        detail = f"{single * 1e6:.0f} µs; zen-engine {zen['single'] * 1e6:.0f} µs"
        yield Figure(
            f"{name}, one record", single / zen["single"], "times its time", at_most=5, detail=detail
        )
        worded = best_time(partial(one_by_one, policy, records[:500], words=True)) / 500
        yield Figure(f"{name}, one record with its trace put into words", worded * 1e6, "µs")
    more = invented_frames(10 * ROWS)
    tenfold = best_time(partial(policy.evaluate, more, as_of=AS_OF), 3) / batch
    yield Figure("ten times the rows, 1M to 10M", tenfold, "times the time", at_most=12)
    yield Figure("ten times the rules, 50 to 500, loading too", many / few, "times the time", at_most=12)
