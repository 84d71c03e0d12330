"""How often a 90% bound is safe where the law was chosen, or promises longer lives, in invented samples.

A refused fit or an unknown bound passes no part, so it counts as safe.
"""

import math
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy import optimize, stats

from benchmarks.bench_small_samples import GAMMAS, bounds_of, safe_shares
from benchmarks.measuring import Figure
from rsl_engine import Engine

SAMPLES = int(os.environ.get("RSL_SAMPLES", "100"))
NEVER = 1e6
"""Stands for an unlimited life, which no bound overstates."""
WEIBULL, LOGNORMAL = stats.weibull_min(2), stats.lognorm(0.5)
EARLY, WORN = stats.weibull_min(1, scale=0.2), stats.weibull_min(5, scale=2)


class Truth(NamedTuple):
    name: str
    draw: Callable[[int, np.random.Generator], Any]
    lives: Any
    """At `GAMMAS`."""


def plain(name: str, law: Any) -> Truth:
    return Truth(name, lambda size, rng: law.rvs(size, random_state=rng), law.isf(GAMMAS))


def mixed(name: str, share: float, first: Any, second: Any) -> Truth:
    def draw(size: int, rng: np.random.Generator) -> Any:
        one, other = (law.rvs(size, random_state=rng) for law in (first, second))
        return np.where(rng.random(size) < share, one, other)

    def excess(age: float, gamma: float) -> float:
        return float(share * first.sf(age) + (1 - share) * second.sf(age) - gamma)

    return Truth(name, draw, np.array([optimize.brentq(excess, 0, 1e9, (gamma,)) for gamma in GAMMAS]))


CASES: list[tuple[Truth, int, float, dict[str, Any]]] = [
    (plain("a threshold", stats.weibull_min(2, loc=1)), 20, math.inf, {"threshold": True}),
    (mixed("a fifth can fail", 0.2, WEIBULL, stats.uniform(NEVER)), 100, 2.0, {"limited": True}),
    (mixed("a mixture", 0.3, EARLY, WORN), 60, math.inf, {"components": 2}),
    (plain("weibull", WEIBULL), 4, math.inf, {}),
    (plain("lognormal", LOGNORMAL), 10, math.inf, {}),
    (plain("weibull", WEIBULL), 60, 0.8, {}),
    (plain("weibull", WEIBULL), 20, math.inf, {"threshold": True}),
    (plain("weibull", WEIBULL), 100, 0.5, {"limited": True}),
    (plain("weibull", WEIBULL), 40, math.inf, {"components": 2}),
]
"""The true law; the parts; the end of the watch; and Weibull's options, or none for `auto`."""


def measure() -> Iterator[Figure]:
    engine = Engine()
    for truth, parts, stop, options in CASES:
        rng, bounds = np.random.default_rng(parts), []
        for _ in range(SAMPLES):
            lives = truth.draw(parts, rng)
            data = pl.DataFrame({"time": np.minimum(lives, stop), "failed": lives <= stop})
            bounds.append(
                bounds_of(engine, data, {"law": "weibull" if options else "auto", "options": options}, {})
            )
        work = f"{truth.name}, {parts} parts, fitted with {', '.join(options) or 'auto'}"
        ratios = np.where(truth.lives < NEVER, np.array(bounds) / truth.lives, 0.0)
        yield from safe_shares(work, ratios, capped=False)
