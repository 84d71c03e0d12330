"""How often the 90% bound is on the safe side, in simulated fleets like the side frames'."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from benchmarks.measuring import Figure
from rsl_engine import Engine

FLEETS, FRAMES, WINDOW = 3000, 15852, 20.0
AGES = np.array([0.0, 20.0, 120.0])


def measure() -> Iterator[Figure]:
    engine, rng = Engine(), np.random.default_rng(2015)
    (data,) = engine.load_policy("side-frame").models["life"].sources
    fitted = engine.fit(data, law="weibull", unit="months").params
    law = stats.weibull_min(fitted["shape"], scale=fitted["scale"])
    plan, points, bounds = {"plan": "NUT", "N": FRAMES, "T": WINDOW}, [], []
    for failures in rng.binomial(FRAMES, law.cdf(WINDOW), FLEETS):
        if failures:
            times = law.ppf(rng.uniform(0, law.cdf(WINDOW), failures))
            model = engine.fit({"time": times}, law="weibull", unit="months", options=plan)
            points.append(engine.call("residual_life", model, AGES, 0.99))
            bounds.append(engine.call("residual_life", model, AGES, 0.99, confidence=0.9))
    plain, bounded = (1 - law.sf(AGES + np.array(lives)) / law.sf(AGES) for lives in (points, bounds))
    for age, risks, bounded_risks in zip(AGES, plain.T, bounded.T, strict=True):
        known = bounded_risks[~np.isnan(bounded_risks)]
        detail = (
            f"{len(known)} bounded; plain estimate safe in {np.mean(risks <= 0.01):.1%}; mean true risk "
            f"{risks.mean():.2%} plain, {known.mean():.2%} bounded"
        )
        safe = 100 * np.mean(known <= 0.01)
        yield Figure(f"99% residual life at {age:g} months", safe, "% safe", 88, 94, detail)
