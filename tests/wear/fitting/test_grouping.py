import math
from statistics import NormalDist

import mpmath
import numpy as np
import polars as pl
import pytest

from expected import reference
from rsl_engine import FitError
from wear.simulation import FLEETS

TYRES = reference("tyres")
WIDTHS = {"by_level": "3 mm", "by_usage": "50000 km"}


@pytest.fixture
def tyres(public_data):
    return pl.read_csv(public_data / "wear" / "tyres_simulated.csv")


@pytest.mark.parametrize("method", WIDTHS)
def test_bins_lines_and_life_match_the_reference(engine, fit, report, tyres, method):
    model, expected = fit(tyres, f"wear_{method}", width=WIDTHS[method], min_count=20), TYRES[method]
    tables = report(model)
    assert len(tables["bins"]) == expected["bins"]
    for line, key, column in zip(tables["lines"], ("mean_line", "sd_line"), ("mean", "sd"), strict=True):
        assert [line["slope"], line["intercept"]] == pytest.approx(expected[key], rel=1e-8)
        bins = pl.DataFrame(tables["bins"])
        assert line["correlation"] == pytest.approx(np.corrcoef(bins["at"], bins[column])[0, 1], rel=1e-8)
    assert engine.call("percent_life", model, 0.9) == pytest.approx(expected["percent_life_90"], rel=1e-8)
    if method == "by_level":
        assert model.params == pytest.approx({key: expected[key] for key in ("mean", "sd")}, rel=1e-8)


@pytest.mark.parametrize("method", WIDTHS)
def test_mirrored_rising_readings_give_the_reference_life(engine, fit, tyres, method):
    rising = tyres.with_columns(reading=(90 - pl.col("reading")).round(1))
    model = fit(rising, f"wear_{method}", nominal="0 mm", limit="45 mm", width=WIDTHS[method])
    assert engine.call("percent_life", model, 0.9) == pytest.approx(
        TYRES[method]["percent_life_90"], rel=1e-8
    )


def test_a_reading_on_an_edge_goes_to_the_upper_bin(fit, report):
    rows = [
        {"part": f"{level}-{k}", "usage": 1000 * level + 100 * k, "reading": round(1 - level / 10, 1)}
        for level in range(1, 8)
        for k in range(3)
    ]
    bins = report(fit(rows, "wear_by_level", nominal=1, limit=0, width=0.1, min_count=2))["bins"]
    assert [(b["count"], b["mean"], b["sd"]) for b in bins] == [(3, 1000 * n + 100, 100) for n in range(1, 8)]


@pytest.mark.parametrize(
    ("fleet", "estimator", "warning"),
    [
        ("clean", "wear_by_level", "understates both the mean life and its spread"),
        ("worn out", "wear_by_level", "can overstate the life"),
        ("worn out", "wear_by_usage", "wore out and left the sample"),
        ("clean", "wear_by_usage", ""),
    ],
)
def test_data_that_mislead_a_method_are_warned_of(fit, report, fleet, estimator, warning):
    warnings = report(fit(FLEETS[fleet].draw(0)[0], estimator))["warnings"]
    assert warning in warnings if warning else not warnings


def test_too_few_bins_are_refused(fit):
    readings = FLEETS["clean"].draw(0)[0]
    with pytest.raises(FitError, match=r"too few bins: 2 of width 30 mm .* Narrow the bins"):
        fit(readings, "wear_by_level", width="30 mm")
    with pytest.raises(FitError, match=r"too few bins: 0 .* Lower `min_count`"):
        fit(readings, "wear_by_usage", min_count=10_000)


def test_a_spread_that_extrapolates_below_zero_is_refused(fit):
    narrowing = [(step, side * (5 - step)) for step in range(1, 5) for side in (-1, 0, 1)]
    by_level = [{"usage": 1e4 * step + 500 * off, "reading": 90 - 3 * step} for step, off in narrowing]
    by_usage = [{"usage": 1e4 * step, "reading": 90 - 3 * step + 0.2 * off} for step, off in narrowing]
    for estimator, rows in (("wear_by_level", by_level), ("wear_by_usage", by_usage)):
        with pytest.raises(FitError, match="spread extrapolates to zero or below"):
            fit([{"part": n, **row} for n, row in enumerate(rows)], estimator, min_count=3)


@pytest.mark.parametrize("growth", [-0.5, -0.05, 0.0, 0.1, 0.4])
def test_the_law_by_usage_is_proper(engine, growth):
    model = engine.model("linear_wear", unit="km", params={"median": 100, "spread": 15, "growth": growth})
    law, ages = model.single().law, np.linspace(-200, 2000, 2201)
    with np.errstate(all="ignore"):
        levels = law.cumulative_hazard(ages)
        inside = (levels > 1e-200) & (levels < 1e5)
        assert law.age_at(levels[inside]) == pytest.approx(ages[inside], rel=1e-9, abs=1e-9)
        assert law.age_at(np.array([0.0, math.inf])).tolist() == list(law.support())
    assert levels[0] < 1e-5
    assert levels[-1] > 100
    assert (levels[1:] >= levels[:-1]).all()

    def survival(age):
        width = 15 + growth * (min(max(age, 0), 300) - 100)
        return mpmath.ncdf((100 - age) / width) if width > 0 else float(age < 100)

    assert engine.call("survival", model, 90) == pytest.approx(NormalDist().cdf(10 / (15 - 10 * growth)))
    slope = mpmath.diff(lambda age: -mpmath.log(survival(age)), 110)
    assert engine.call("hazard", model, 110) == pytest.approx(float(slope), rel=1e-9)
    mean_left = mpmath.quad(survival, [100, 115, 130, 200, 300, 600, 2000]) / 0.5
    assert engine.call("mean_residual_life", model, 100) == pytest.approx(float(mean_left), rel=1e-7)
