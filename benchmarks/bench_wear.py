"""Fitting wear readings: speed on a million of them, and each method's error on simulated fleets."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine, FitError
from tests.wear.simulation import FLEETS, Fleet

SECONDS = {"wear_by_level": 3, "wear_by_usage": 3, "wear_paths": 15}
SEEDS = range(20)


def measure() -> Iterator[Figure]:
    engine = Engine()
    yield from _speed(engine)
    for name, fleet in FLEETS.items():
        yield from _accuracy(engine, name, fleet)


def _speed(engine: Engine) -> Iterator[Figure]:
    """From a CSV file in which a month's readings of all wheels stand together."""
    with tempfile.TemporaryDirectory() as folder:
        files = {wheels: Path(folder) / f"{wheels}.csv" for wheels in (2_000, 20_000)}
        for wheels, file in files.items():
            readings, last = Fleet(wheels=wheels, readings=51).draw(0)
            readings.sort("usage", "part").write_csv(file)
        for estimator, target in SECONDS.items():
            fit = partial(engine.fit, unit="km", estimator=estimator, options=Fleet().options)
            tenth, whole = (best_time(partial(fit, file), 3) for file in files.values())
            yield Figure(f"{estimator}, {len(readings):,} readings", whole, "s", at_most=target)
            yield Figure(f"{estimator}, ten times the readings", whole / tenth, "times the time", at_most=12)
        bench = {"part": last["part"].to_numpy(), "reading": last["reading"].to_numpy() - 0.6}
        usage = last["usage"].to_numpy() + 12_000
        call = partial(engine.call, "wear_residual_life", fit(files[20_000]), 0.9, usage=usage, **bench)
        yield Figure("wear_residual_life", len(last) / best_time(call, 3), "wheels/s")


def _accuracy(engine: Engine, name: str, fleet: Fleet) -> Iterator[Figure]:
    errors: dict[str, list[float]] = {estimator: [] for estimator in SECONDS}
    outlast: dict[tuple[str, float], list[float]] = {}
    for seed in SEEDS:
        readings, last = fleet.draw(seed)
        for estimator, found in errors.items():
            try:
                model = engine.fit(readings, unit="km", estimator=estimator, options=fleet.options)
            except FitError:
                continue
            found.append(100 * (engine.call("percent_life", model, 0.9) / fleet.percent_life(0.9) - 1))
        others = fleet.draw(1000 + seed)[1]
        cases = {
            "own history": (last, ["part"]),
            "one reading with usage": (others, ["usage", "reading"]),
            "one reading alone": (others, ["reading"]),
        }
        for case, (wheels, columns) in cases.items():
            for gamma in (0.9, 0.99) if len(wheels) else ():
                given = {column: wheels[column].to_numpy() for column in columns}
                life = engine.call("wear_residual_life", model, gamma, **given)
                outlast.setdefault((case, gamma), []).append(np.mean(wheels["left"].to_numpy() >= life))
    for estimator, found in errors.items():
        detail = f"mean {np.mean(found):+.1f}%, {len(SEEDS) - len(found)} of {len(SEEDS)} refused"
        error = float(np.sqrt(np.mean(np.square(found))))
        yield Figure(f"{name}: {estimator}, rms error of the 90% life", error, "%", detail=detail)
    for (case, gamma), shares in outlast.items():
        target = (87, 95) if gamma == 0.9 else (None, None)
        yield Figure(
            f"{name}: outlast their {gamma:.0%} distance, {case}", 100 * np.mean(shares), "%", *target
        )
