"""Invented fleets with the faults of real ones: drops, heavy tails, turnings, and noise that swamps wear."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from rsl_engine import FitError, InputError
from wear.simulation import FLEETS, ROUGH_FLEETS, RoughFleet

READINGS, NAMES, _ = RoughFleet(cars=300).draw(1)


@pytest.fixture(scope="module")
def flanges(fit):
    return fit(READINGS, **RoughFleet().options)


@pytest.mark.parametrize("name", ["rough", "twice the drops and noise", "heavier tails", "four readings"])
def test_stated_distances_are_outlasted_as_often_as_they_say(engine, fit, name):
    fleet = ROUGH_FLEETS[name]
    readings, names, left = fleet.draw(0)
    model = fit(readings, **fleet.options)
    at_90, at_99 = (engine.call("wear_residual_life", model, gamma, part=names) for gamma in (0.9, 0.99))
    answered = ~np.isnan(at_90)
    assert answered.mean() > 0.98
    assert 0.88 <= np.mean((left >= at_90)[answered]) <= 0.95
    assert np.mean((left >= at_99)[answered]) >= 0.985


def test_the_rate_and_size_of_drops_are_learnt(flanges, report):
    drops = report(flanges)["drops"][0]
    assert 1 / drops["every"] == pytest.approx(2.3e-6, rel=0.25)
    assert drops["mean_size"] == pytest.approx(2.9, rel=0.15)


@pytest.mark.parametrize("reading", [29.0, 33.0, 33.5])
def test_a_forecast_with_drops_matches_a_simulation_of_the_fitted_process(engine, flanges, reading):
    fleet, random, count = flanges.single().evidence, np.random.default_rng(0), 200_000
    drops = fleet.record.drops
    for gamma in (0.9, 0.99):
        run = engine.call("wear_residual_life", flanges, gamma, reading=reading)
        wheel = np.repeat(np.arange(count), random.poisson(drops.rate * run, count))
        kind = random.choice(len(drops.share), len(wheel), p=drops.share)
        sizes = random.normal(np.take(drops.size, kind), np.sqrt(np.take(drops.variance, kind)))
        worn = run * random.lognormal(np.log(fleet.median_rate), fleet.rate_spread, count)
        worn += random.normal(0, np.sqrt(fleet.noise**2 + fleet.wander * run), count)
        risk = np.mean(worn + np.bincount(wheel, sizes, count) > reading - 27)
        assert risk == pytest.approx(1 - gamma, rel=0.08)


def test_a_drop_seen_at_the_bench_is_believed_and_not_averaged_away(engine, flanges):
    last = READINGS.filter(pl.col("wheel_1") > 31.5).join(READINGS.tail(300), on=["car", "date"]).row(0)
    life = partial(engine.call, "wear_residual_life", flanges, 0.9)
    dropped = life(part=f"{last[0]}/1", usage=last[2] + 3000, reading=last[3] - 2.5)
    assert dropped == pytest.approx(life(reading=last[3] - 2.5), rel=0.25)
    assert life(part=f"{last[0]}/1", usage=last[2] + 3000, reading=last[3] + 2.5) is None


def test_usage_since_the_last_reading_may_hold_a_drop(engine, flanges):
    cars = READINGS.tail(300)
    life = partial(engine.call, "wear_residual_life", flanges, 0.9, part=NAMES[::8])
    later = life(usage=cars["mileage"].to_numpy() + 10_000)
    assert later == pytest.approx(np.maximum(life() - 10_000, 0), rel=1e-5, abs=1, nan_ok=True)


def test_a_rough_model_is_stored_whole_and_a_row_stands_alone(engine, flanges, tmp_path):
    flanges.save(tmp_path / "flanges.json")
    read = engine.load_model(tmp_path / "flanges.json")
    batch = engine.call("wear_residual_life", flanges, 0.9, part=NAMES[:8])
    assert [
        engine.call("wear_residual_life", read, 0.9, part=str(name)) for name in NAMES[:8]
    ] == batch.tolist()


def rims(wheels, seed):
    """1 mm of noise over 0.18 mm of wear, and 3% of the wheels turned once. Lives: mu 15.54, sigma 0.2."""
    random = np.random.default_rng(seed)
    usage = random.integers(10, 150, (wheels, 1)) * 1000 + np.arange(10) * 2000
    turned = (random.random((wheels, 1)) < 0.03) & (np.arange(10) >= random.integers(1, 10, (wheels, 1)))
    size = random.normal(60, 6, (wheels, 1)) - random.lognormal(np.log(1e-5), 0.2, (wheels, 1)) * usage
    reading = size - 4 * turned + random.normal(0, 1, usage.shape)
    return {"part": np.arange(wheels).repeat(10), "usage": usage.ravel(), "reading": reading.round(1).ravel()}


@pytest.mark.parametrize(("wheels", "seed"), [(300, 0), (300, 1), (300, 2), (300, 3), (3000, 0)])
def test_noise_and_turnings_never_become_a_huge_spread(engine, fit, wheels, seed):
    refusal = None
    try:
        model = fit(pl.DataFrame(rims(wheels, seed)), nominal=78, limit=22, odometer=True, order="usage")
    except FitError as error:
        refusal = str(error)
    if refusal:
        assert wheels == 300
        assert "noise and the jumps of turning" in refusal
    else:
        assert model.params["sigma"] < 1
        # Wear and turnings together take 56 mm in about 3.4 million km.
        assert 1e6 < engine.call("percent_life", model, 0.9) < 4e6


def test_a_fast_wheel_is_not_taken_for_one_that_dropped(engine, fit, flanges):
    usage = np.arange(10) * 2000.0
    fast = {"car": 999, "date": READINGS["date"].unique().sort()[:10], "mileage": usage}
    fast = pl.DataFrame(fast | {"wheel_1": 33 - 1.6e-4 * usage})
    model = fit(pl.concat([READINGS, fast], how="diagonal_relaxed"), **RoughFleet().options)
    assert engine.call("wear_residual_life", model, 0.9, part="999/1") < (33 - 2.88 - 27) / 1.6e-4 * 1.15


def test_the_interval_of_the_fleets_life_covers_the_truth(fit, report):
    fleet, covered = replace(FLEETS["noisy"], wheels=25, readings=10), []
    for seed in range(30):
        median = report(fit(fleet.draw(seed)[0], path="linear", **fleet.options))["life"][0]
        covered.append(median["low"] < fleet.mean_life < median["high"])
        assert median["high"] < 1.6 * median["low"]
    assert sum(covered) >= 24  # fewer has a chance of 3% if the 90% holds


def test_more_confidence_gives_a_shorter_distance(engine, flanges):
    life = partial(engine.call, "wear_residual_life", flanges, 0.9, reading=31)
    assert 0.5 * life() < life(confidence=0.99) < life(confidence=0.9) < life()


def test_the_variance_of_a_figure_follows_from_the_errors_of_the_law(flanges):
    model = flanges.single()
    variance = model.evidence.variance_of(lambda law: np.log(law.age_at(-np.log([0.9]))), model.law)
    errors = model.evidence.record.errors
    assert variance == pytest.approx([errors.mu**2 + (1.28155 * errors.sigma) ** 2], rel=1e-4)


def test_a_model_stored_without_its_errors_gives_no_bound(engine):
    model = engine.load_model(Path(__file__).parents[2] / "formats" / "v1-wear.model.json")
    with pytest.raises(InputError, match="no confidence bound"):
        engine.call("wear_residual_life", model, 0.9, part="A", confidence=0.9)
    assert "record" not in model.single().evidence.model_dump()


def test_the_general_functions_give_bounds_that_agree_with_the_fits_interval(engine, flanges, report):
    low = engine.call("percent_life", flanges, 0.9, confidence=0.95)
    assert low == pytest.approx(report(flanges)["life"][1]["low"], rel=1e-4)
    life = partial(engine.call, "residual_life", flanges, 50_000, 0.9)
    risk = partial(engine.call, "failure_risk", flanges, 50_000, 20_000)
    assert life(confidence=0.9) < life()
    assert risk(confidence=0.9) > risk()
