import math

import numpy as np
import pytest
from scipy import stats

from rsl_engine import FitError, InputError

LAWS = [
    "weibull",
    "exponential",
    "rayleigh",
    "gamma",
    "normal",
    "lognormal",
    "loglogistic",
    "cosine",
    "scipy.maxwell",
]
ESTIMATORS = ["maximum_likelihood", "rank_regression", "moments", "partitions"]
TIMES = np.array([31.0, 44, 52, 60, 67, 75, 83, 96, 120])
COMPLETE = [{"time": time, "status": "failure"} for time in TIMES]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("law", LAWS)
def test_unit_row_order_and_counts_change_no_result(engine, law, estimator):
    counted = [{**row, "count": 1 + i % 3} for i, row in enumerate(COMPLETE)]
    if estimator != "moments":
        counted += [
            {"time": 60, "status": "censored", "count": 3},
            {"time": 110, "status": "censored", "count": 4},
        ]
    single = [{**row, "count": 1} for row in counted for _ in range(row["count"])]

    def results(rows, unit="thousand_km", factor=1):
        rows = [{**row, "time": row["time"] * factor} for row in rows]
        model = engine.fit(rows, law=law, unit=unit, estimator=estimator)
        lives = [engine.call("residual_life", model, age * factor, 0.95) for age in (0, 70)]
        if estimator == "maximum_likelihood" and not law.startswith("scipy"):
            lives.append(engine.call("residual_life", model, 70 * factor, 0.95, confidence=0.9))
        return np.array(lives) / factor

    expected = pytest.approx(results(counted), rel=1e-6)
    assert results(counted, "m", 1e6) == expected
    assert results(counted[::-1]) == expected
    assert results(single) == expected


def test_rank_regression_gives_the_published_line(engine, public_data):
    path = public_data / "life/shock_absorber.csv"
    params = engine.fit(path, law="weibull", unit="km", estimator="rank_regression").params
    assert [math.log(params["scale"]), 1 / params["shape"]] == pytest.approx([10.2596, 0.3632], abs=5e-5)


def test_rank_regression_is_of_time_on_rank(engine):
    scores = stats.norm.ppf((np.arange(1, 10) - 0.3) / 9.4)
    for law, values in (("normal", TIMES), ("lognormal", np.log(TIMES))):
        params = engine.fit(COMPLETE, law=law, unit="km", estimator="rank_regression").params
        assert list(params.values()) == pytest.approx(np.polyfit(scores, values, 1)[::-1], rel=1e-8)


def test_moments_match_the_mean_and_variance(engine):
    mean, variance = TIMES.mean(), TIMES.var()
    spread = math.log1p(variance / mean**2)
    for law, params in {
        "gamma": {"shape": mean**2 / variance, "scale": variance / mean},
        "lognormal": {"mu": math.log(mean) - spread / 2, "sigma": math.sqrt(spread)},
        "normal": {"mean": mean, "sd": math.sqrt(variance)},
        "cosine": {"mean": mean},
    }.items():
        assert engine.fit(COMPLETE, law=law, unit="km", estimator="moments").params == pytest.approx(
            params, rel=1e-8
        )


@pytest.mark.parametrize(
    ("options", "ages", "failed"), [({}, [9.64, 15.84], [3, 6]), ({"times": "1 year, 20"}, [12, 20], [4, 9])]
)
def test_partitions_pass_through_the_kaplan_meier_curve(engine, side_frames, options, ages, failed):
    model = engine.fit(side_frames(), law="weibull", unit="months", estimator="partitions", options=options)
    assert engine.call("failure_risk", model, 0, ages) == pytest.approx(np.array(failed) / 15852, rel=1e-8)


@pytest.mark.parametrize(
    ("estimator", "extra", "options", "words"),
    [
        ("moments", {"time": 50, "status": "censored"}, {}, "complete sample"),
        ("rank_regression", {"time": 50, "status": "left"}, {}, "exact age"),
        ("rank_regression", {"time": 50, "status": "failure", "entry": 9}, {}, "late entry"),
        ("partitions", {"time": 50, "status": "failure"}, {"times": [5, 60]}, "Choose others"),
    ],
)
def test_data_that_do_not_suit_an_estimator_are_refused(engine, estimator, extra, options, words):
    with pytest.raises(FitError, match=words):
        engine.fit([*COMPLETE, extra], law="weibull", unit="km", estimator=estimator, options=options)


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_only_maximum_likelihood_gives_bounds(engine, estimator):
    model = engine.fit(COMPLETE, law="weibull", unit="km", estimator=estimator)
    with pytest.raises(InputError, match="no confidence bound"):
        engine.call("percent_life", model, 0.9, confidence=0.9)
