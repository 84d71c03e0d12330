"""Running-in that slows, and cracks that speed up."""

from functools import partial

import numpy as np
import polars as pl
import pytest

from rsl_engine import InputError
from wear.simulation import FLEETS, Fleet

RANGE = {"nominal": 0, "limit": 5}


def curved(shape, parts=200, seed=0):
    """Invented readings, with each part's true life. The median life is a million km."""
    random, usage = np.random.default_rng(seed), np.array([2, 5, 10, 20, 50, 100, 200, 300, 400, 500]) * 1e3
    life = random.lognormal(np.log(1e6), 0.2, (parts, 1))
    wear = 5 * shape(usage / life) + random.normal(0, 0.01, (parts, len(usage)))
    names = np.arange(parts).astype(str)
    readings = {"part": names.repeat(len(usage)), "usage": np.tile(usage, parts), "reading": wear.ravel()}
    return pl.DataFrame(readings), names, life.ravel() - usage[-1]


def running_in(age):
    return age**0.21


@pytest.mark.parametrize(
    ("shape", "path", "figure", "value", "why"),
    [
        (running_in, "power", "exponent", 0.21, "slows down"),
        (lambda age: age**1.7, "power", "exponent", 1.7, "speeds up"),
        (lambda age: np.expm1(2 * age) / np.expm1(2), "exponential", "acceleration", np.exp(2), "speeds up"),
    ],
)
def test_auto_finds_the_curve_says_why_and_keeps_its_word(
    engine, fit, report, shape, path, figure, value, why
):
    readings, names, left = curved(shape)
    model = fit(readings, **RANGE)
    chosen = report(model)["path"][0]
    assert (chosen["path"], chosen[figure]) == (path, pytest.approx(value, rel=0.05))
    assert f"wear {why} along the paths. The `{path}` path was chosen" in report(model)["warnings"]
    assert engine.call("percent_life", model, 0.5) == pytest.approx(1e6, rel=0.06)
    assert np.mean(left >= engine.call("wear_residual_life", model, 0.9, part=names)) >= 0.84
    assert np.median(engine.call("wear_residual_life", model, 0.5, part=names) / left) == pytest.approx(
        1, abs=0.05
    )


def test_four_parts_are_enough_to_show_running_in(engine, fit):
    readings, _, left = curved(running_in, parts=4)
    life = np.exp(np.log(left + 500_000).mean())
    assert engine.call("percent_life", fit(readings, **RANGE), 0.5) == pytest.approx(life, rel=0.1)


def test_the_first_two_thirds_of_the_alloy_a_cracks_give_their_life(engine, fit, public_data):
    cracks = pl.read_csv(public_data / "wear" / "alloy_a_crack.csv", infer_schema_length=None)
    model = fit(cracks.filter(pl.col("usage") <= 0.08), unit="cycles", nominal=0.9, limit=1.6)
    assert engine.call("percent_life", model, 0.5) == pytest.approx(0.12, rel=0.1)


@pytest.mark.parametrize("name", FLEETS)
def test_straight_paths_stay_straight(fit, report, name):
    chosen = report(fit(FLEETS[name].draw(1)[0], **FLEETS[name].options))["path"][0]
    assert chosen == {"path": "linear", "why": "no curve fits clearly better"}


def test_a_power_path_gives_no_answer_without_the_usage_since_new(engine, fit):
    life = partial(engine.call, "wear_residual_life", fit(curved(running_in, 20)[0], **RANGE), 0.9)
    assert life(reading=3.1, usage=100_000) > 0
    assert life(reading=3.1) is life(part="1", reading=1, usage=600_000, renewed=True) is None
    with pytest.raises(InputError, match="needs usage since the part was new"):
        fit(Fleet(wheels=5).draw(0)[0], path="power", odometer=True)
