"""How often a 90% bound is on the safe side, by law, size and kind of censoring, in invented samples.

An unknown bound passes no part, so it counts as safe.
"""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy import stats

from benchmarks.measuring import Figure
from rsl_engine import Engine, FitError

SAMPLES = int(os.environ.get("RSL_SAMPLES", "1000"))
LAWS = {"weibull": stats.weibull_min(2), "lognormal": stats.lognorm(0.5), "exponential": stats.expon()}
GAMMAS = np.array([0.99, 0.9, 0.5])
PLANS = [
    *((parts, parts, "complete") for parts in (3, 5, 10, 30)),
    (20, 5, "count"),
    *((parts, failures, "time") for parts, failures in ((1000, 1), (50, 3), (20, 5), (20, 10), (1000, 20))),
]
"""Parts; failures, exact or expected; and what ends the watch."""
REGRESSIONS = [(20, 20, 1), (20, 20, 4), (40, 20, 2), (400, 20, 1), (400, 20, 4)]
"""Parts, failures expected, covariates."""


def measure() -> Iterator[Figure]:
    engine = Engine()
    for law in LAWS:
        for plan in PLANS:
            yield from plain(engine, law, *plan)
        for size in REGRESSIONS:
            yield from regression(engine, law, *size)


def plain(engine: Engine, truth: str, parts: int, failures: int, end: str) -> Iterator[Figure]:
    rng, source, bounds = np.random.default_rng(parts + failures), LAWS[truth], []
    for _ in range(SAMPLES):
        lives = np.sort(source.rvs(parts, rng))
        stop = source.ppf(failures / parts) if end == "time" else lives[failures - 1]
        data = pl.DataFrame({"time": np.minimum(lives, stop), "failed": lives <= stop})
        bounds.append(bounds_of(engine, data, {"law": truth}, {}))
    work = f"{truth}, {failures} of {parts}, {end}"
    return safe_shares(work, np.array(bounds) / source.isf(GAMMAS), capped=failures >= 5)


def regression(engine: Engine, law: str, parts: int, failures: int, covariates: int) -> Iterator[Figure]:
    rng, source, bounds = np.random.default_rng(parts + covariates), LAWS[law], []
    names, stop = [f"x{number}" for number in range(covariates)], source.ppf(failures / parts)
    for _ in range(SAMPLES):
        values = rng.uniform(-1, 1, (covariates, parts))
        lives = source.rvs(parts, rng) * np.exp(0.3 * values.sum(axis=0))
        columns = {
            "time": np.minimum(lives, stop),
            "failed": lives <= stop,
            **dict(zip(names, values, strict=True)),
        }
        bounds.append(
            bounds_of(
                engine, pl.DataFrame(columns), {"law": law, "covariates": names}, dict.fromkeys(names, 0.5)
            )
        )
    truth = source.isf(GAMMAS) * math.exp(0.15 * covariates)
    return safe_shares(
        f"{law}, {failures} of {parts}, {covariates} covariates", np.array(bounds) / truth, capped=True
    )


def bounds_of(engine: Engine, data: pl.DataFrame, fit: dict[str, Any], part: dict[str, float]) -> Any:
    try:
        return engine.call("percent_life", engine.fit(data, unit="km", **fit), GAMMAS, 0.9, **part)
    except FitError:
        return np.full(len(GAMMAS), np.nan)


def safe_shares(work: str, ratios: np.ndarray, *, capped: bool) -> Iterator[Figure]:
    for gamma, column in zip(GAMMAS, ratios.T, strict=True):
        safe, detail = 100 * np.mean(~(column > 1)), f"{np.isnan(column).mean():.0%} unknown"
        yield Figure(f"{work}, {gamma:.0%} life", safe, "% safe", 87, 96 if capped else None, detail)
