"""A Weibull regression of invented lives beside lifelines and SurPyval, and the cost of each part's bound."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measuring import Figure, best_time
from benchmarks.peers import run_peer
from rsl_engine import Engine

ROWS, PARTS = 100_000, 1_000_000
NAMES = [f"x{number}" for number in range(10)]


def measure() -> Iterator[Figure]:
    engine, rng = Engine(), np.random.default_rng(3)
    for work, latest in (("without late entry", 0), ("with late entry", 100)):
        values, entry = rng.normal(size=(ROWS, len(NAMES))), rng.uniform(0, latest, ROWS)
        scale = 300 * np.exp(values @ np.linspace(-0.2, 0.2, len(NAMES)))
        lives = scale * ((entry / scale) ** 2.2 + rng.exponential(size=ROWS)) ** (1 / 2.2)
        ends = entry + rng.uniform(1, 400, ROWS)
        columns = {"time": np.minimum(lives, ends), "failed": lives < ends, "entry": entry}
        with tempfile.TemporaryDirectory() as folder:
            np.savez(Path(folder) / "lives.npz", values=values, **columns)
            peers = run_peer("weibull_regressions", Path(folder) / "lives.npz")
        frame = pl.DataFrame({**columns, **dict(zip(NAMES, values.T.copy(), strict=True))})
        fit = partial(engine.fit, frame, law="weibull", unit="months", covariates=NAMES)
        name, best = min(peers.items(), key=lambda peer: peer[1]["seconds"])
        if not np.allclose(list(fit().single().coefficients.values()), best["coefficients"], atol=1e-3):
            raise AssertionError(f"the fit disagrees with that of {name}")
        seconds = best_time(fit, 9)
        detail = f"{seconds:.3g} s; " + ", ".join(f"{n} {peer['seconds']:.3g} s" for n, peer in peers.items())
        yield Figure(
            f"100,000 rows, 10 covariates, {work}",
            best["seconds"] / seconds,
            f"times faster than {name}",
            8,
            detail=detail,
        )
    yield Figure("the same, with every diagnostic read", best_time(lambda: fit().summary(), 1), "s")
    ages, parts = rng.uniform(0, 400, PARTS), {name: rng.uniform(-2, 2, PARTS) for name in NAMES}
    for law, names in (("weibull", NAMES), ("weibull", NAMES[:1]), ("lognormal", NAMES[:1])):
        model = engine.fit(frame.head(5000), law=law, unit="months", covariates=names)
        for function, second in (("residual_life", 0.99), ("failure_risk", 24)):
            point = partial(
                engine.call, function, model, ages, second, **{name: parts[name] for name in names}
            )
            plain, bounded = best_time(point, 3), best_time(partial(point, confidence=0.9), 3)
            work, detail = (
                f"{law} {function}, a million parts, {len(names)} covariates",
                f"{bounded:.2f} s against {plain:.2f} s",
            )
            yield Figure(work, bounded / plain, "times the point", at_most=10, detail=detail)
