"""Right-censored Weibull fits of invented lives, through `Engine.fit`, beside five other libraries."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measuring import Figure, best_time
from benchmarks.peers import run_peer
from rsl_engine import Engine


def measure() -> Iterator[Figure]:
    yield from _compare("a million distinct rows", 1, 1_000_000)
    yield from _compare("1,000 cohorts of 1,000 rows", 1000, 1000)
    few, many = (_time_of_cohorts(count) for count in (1000, 10_000))
    yield Figure("ten times the cohorts, 1,000 to 10,000", many / few, "times the time", at_most=12)


def _lives(cohorts: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(3)
    lives, ends = 300 * rng.weibull(2.2, (cohorts, rows)), rng.uniform(1, 240, (cohorts, rows))
    return np.minimum(lives, ends), lives < ends


def _time_of_cohorts(cohorts: int, rows: int = 200) -> float:
    times, failed = _lives(cohorts, rows)
    lots = np.repeat(np.arange(cohorts), rows)
    frame, engine = pl.DataFrame({"time": times.ravel(), "failed": failed.ravel(), "lot": lots}), Engine()
    return best_time(lambda: engine.fit(frame, law="weibull", unit="months", by=["lot"]))


def _compare(work: str, cohorts: int, rows: int) -> Iterator[Figure]:
    times, failed = _lives(cohorts, rows)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder) / "lives.npz", times=times, failed=failed)
        peers = run_peer("weibull_fits", Path(folder) / "lives.npz")
    engine, by = Engine(), ["lot"] * (cohorts > 1)
    lots = {name: np.repeat(np.arange(cohorts), rows) for name in by}
    frame = pl.DataFrame({"time": times.ravel(), "failed": failed.ravel(), **lots})

    def fit():
        return engine.fit(frame, law="weibull", unit="months", by=by)

    in_order = sorted(fit().cohorts, key=lambda cohort: int(cohort.key.get("lot", 0)))
    ours = np.array([[cohort.model.law.scale, cohort.model.law.shape] for cohort in in_order])
    name, best = min(peers.items(), key=lambda peer: peer[1]["seconds"])
    if not np.median(np.abs(best["params"] / ours[: len(best["params"])] - 1)) < 1e-3:
        raise AssertionError(f"the fits disagree with those of {name}")
    seconds = best_time(fit, 9)
    others = ", ".join(f"{name} {peer['seconds']:.3g} s" for name, peer in peers.items())
    detail = f"{seconds:.3g} s; {others}"
    yield Figure(work, best["seconds"] / seconds, f"times faster than {name}", at_least=20, detail=detail)
    frame = frame.with_columns(pl.col("failed").replace_strict({True: "failure", False: "censored"}))
    frame = frame.rename({"failed": "status"})
    worded = best["seconds"] / best_time(fit)
    yield Figure(f"{work}, from status words where the peers get booleans", worded, "times faster")
    yield Figure(f"{work}, with every diagnostic read", best_time(lambda: fit().summary(), 1), "s")
