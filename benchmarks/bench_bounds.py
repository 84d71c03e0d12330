"""What a confidence bound costs beside the point estimate, on the side frames' model."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine

ROWS = 1_000_000


def measure() -> Iterator[Figure]:
    engine, rng = Engine(), np.random.default_rng(3)
    (data,) = engine.load_policy("side-frame").models["life"].sources
    ages = rng.uniform(0, 400, ROWS)
    for work, law, function, second in [
        ("residual life", "weibull", "residual_life", 0.99),
        ("residual life, gamma by part", "weibull", "residual_life", rng.choice([0.9, 0.99, 0.999], ROWS)),
        ("risk", "weibull", "failure_risk", 24),
        ("risk, every horizon different", "weibull", "failure_risk", rng.uniform(6, 48, ROWS)),
        ("residual life", "lognormal", "residual_life", 0.99),
        ("residual life", "exponential", "residual_life", 0.99),
    ]:
        point = partial(engine.call, function, engine.fit(data, law=law, unit="months"), ages, second)
        bound = partial(point, confidence=0.9)
        first, plain, bounded = best_time(bound, 1), best_time(point), best_time(bound)
        detail = (
            f"{bounded * 1e3:.0f} ms against {plain * 1e3:.0f} ms; set-up {(first - bounded) * 1e3:.0f} ms"
        )
        yield Figure(
            f"{law} {work}, a million ages", bounded / plain, "times the point", at_most=5, detail=detail
        )
