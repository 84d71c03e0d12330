"""Invented readings for the conformance suite."""

import numpy as np

from rsl_engine.plugin import Example


def simulated_tyres() -> Example:
    random, usage = np.random.default_rng(0), np.arange(1, 25) * 20_000.0
    thickness = (
        90 - np.outer(random.lognormal(np.log(5e-5), 0.15, 40), usage) + random.normal(0, 0.2, (40, 24))
    )
    data = {
        "part": np.repeat(np.arange(40), 24).astype(str).tolist(),
        "usage": np.tile(usage, 40).tolist(),
        "reading": thickness.round(1).ravel().tolist(),
    }
    return Example(data, "km", options={"nominal": "90 mm", "limit": "45 mm"})
