"""The repair functions on large batches in which no two units have the same plan."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine

LAWS = {
    "weibull": {"shape": 2.5, "scale": 1.127},
    "gamma": {"shape": 2.5, "scale": 0.4},
    "cosine": {"mean": 1},
    "lognormal": {"mu": -0.125, "sigma": 0.5},
}
"""Each has a mean life of about 1. The lognormal hazard rises and then falls, which takes a longer search."""


def measure() -> Iterator[Figure]:
    engine, random = Engine(), np.random.default_rng(2017)
    periods, ages = random.uniform(0.01, 1.5, 1_000_000), random.uniform(0, 0.5, 1_000_000)
    for law, params in LAWS.items():
        model = engine.model(law, unit="years", params=params)
        seconds = best_time(partial(engine.call, "mtbf", model, periods, ages), 3)
        yield Figure(f"mtbf, {law}, 1,000,000 units", seconds, "s", at_most=None if law == "lognormal" else 2)
        for function, inputs in (("boundary_period", ages), ("boundary_restored_age", periods)):
            seconds = best_time(partial(engine.call, function, model, inputs[:100_000]), 2)
            yield Figure(f"{function}, {law}, 100,000 inputs", seconds, "s", at_most=5)
