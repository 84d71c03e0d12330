import math

import numpy as np
import pytest
from pydantic import PositiveFloat
from scipy import stats

from expected import reference
from rsl_engine import Engine, FitError, InputError
from rsl_engine.plugin import Distribution, hook

HARD, PUBLIC = reference("hard_fits"), reference("life_fits")


def records(case):
    return [dict(zip(HARD["columns"], row, strict=False)) for row in case["rows"]]


def assert_fit(model, expected):
    assert model.params == pytest.approx(expected["params"], rel=1e-6)
    assert model.single().log_likelihood == pytest.approx(expected["log_likelihood"], rel=1e-9)


def table(model, key):
    return model.summary()["cohorts"][0]["diagnostics"][key]


@pytest.mark.parametrize(
    ("name", "law"), [(name, law) for name in PUBLIC if name != "insulating_fluid" for law in PUBLIC[name]]
)
def test_public_data_give_the_reference_fits(engine, public_data, name, law):
    assert_fit(engine.fit(public_data / "life" / f"{name}.csv", law=law, unit="hours"), PUBLIC[name][law])


def test_each_group_of_the_insulating_fluid_and_its_published_intervals(engine, public_data):
    model = engine.fit(public_data / "life/insulating_fluid.csv", law="weibull", unit="hours", by=["group"])
    for group, fits in PUBLIC["insulating_fluid"].items():
        assert_fit(model.cohort(group=group), fits["weibull"])
    limits = [
        row[end]
        for row in table(model.cohort(group="34kV"), "parameters")
        for end in ("lower_95", "upper_95")
    ]
    assert limits == pytest.approx([6.595, 22.651, 0.5454, 1.0894], rel=1e-4)


def test_published_standard_errors(engine, public_data):
    wheel = engine.fit(public_data / "life/turbine_wheel.csv", law="lognormal", unit="hours")
    assert table(wheel, "parameters")[0]["standard_error"] == pytest.approx(0.0708, abs=5e-5)
    cracks = engine.fit(public_data / "life/turbine_part_cracks.csv", law="weibull", unit="days")
    scale = table(cracks, "parameters")[0]
    assert scale["standard_error"] / scale["estimate"] == pytest.approx(0.0744, abs=5e-5)
    assert engine.call("percent_life", cracks, 0.9) == pytest.approx(479.317, abs=5e-4)


@pytest.mark.parametrize("case", HARD["weibull"], ids=lambda case: case["name"])
def test_hard_data_give_the_reference_fits(engine, case):
    assert_fit(engine.fit(records(case), law="weibull", unit="km"), case)


@pytest.mark.parametrize("case", HARD["weibull"], ids=lambda case: case["name"])
def test_a_law_given_only_as_its_cumulative_hazard_is_fitted(case):
    class Bare(Distribution):
        name = "bare"
        shape: PositiveFloat
        scale: PositiveFloat

        def cumulative_hazard(self, age):
            return (age / self.scale) ** self.shape

    class Plugin:
        @hook
        def rsl_distributions(self):
            return [Bare]

    assert_fit(Engine([Plugin()]).fit(records(case), law="bare", unit="km"), case)


@pytest.mark.parametrize("per", ["per_frame", "per_car"])
def test_the_side_frames(engine, side_frames, per):
    assert_fit(engine.fit(side_frames(per), law="weibull", unit="months"), reference("side_frame")[per])


def test_scipy_laws_are_fitted_with_their_threshold_at_zero(engine, side_frames):
    known = reference("side_frame")["per_frame"]["params"]
    model = engine.fit(side_frames(), law="scipy.weibull_min", unit="months")
    assert model.params == pytest.approx({"c": known["shape"], "loc": 0, "scale": known["scale"]}, rel=1e-6)


def test_closed_forms(engine, fleet):
    rows = fleet()
    times, failures = np.array([r["time"] for r in rows]), sum(r["status"] == "failure" for r in rows)
    complete = [{"time": time, "status": "failure"} for time in times]
    shape, _, scale = stats.gamma.fit(times, floc=0)
    for law, data, options, params in [
        ("exponential", rows, {}, {"rate": failures / times.sum()}),
        ("rayleigh", rows, {}, {"sigma": math.sqrt(times @ times / 2 / failures)}),
        ("weibull", rows, {"shape": "3"}, {"shape": 3, "scale": (sum(times**3) / failures) ** (1 / 3)}),
        ("normal", complete, {}, {"mean": times.mean(), "sd": times.std()}),
        ("normal", complete, {"mean": "5 years"}, {"mean": 60, "sd": math.sqrt(np.mean((times - 60) ** 2))}),
        ("gamma", complete, {}, {"shape": shape, "scale": scale}),
        ("cosine", complete, {}, {"mean": times.max() * 2 / math.pi}),
    ]:
        model = engine.fit(data, law=law, unit="months", options=options)
        assert model.params == pytest.approx(params, rel=1e-7), law


def test_a_large_sample_is_fitted_to_all_its_rows(engine):
    logs = np.random.default_rng(3).normal(5, 0.7, 20_000)
    data = {"time": np.exp(logs), "status": ["failure"] * len(logs)}
    fitted = engine.fit(data, law="lognormal", unit="km").params
    assert fitted == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=1e-9)
    law = engine.fit(data, law="weibull", unit="km").single().law
    powers = (np.exp(logs) / law.scale) ** law.shape
    assert powers.mean() == pytest.approx(1, rel=1e-9)
    assert np.mean(powers * logs) == pytest.approx(1 / law.shape + logs.mean(), rel=1e-9)


@pytest.mark.parametrize("law", ["weibull", "lognormal", "gamma", "normal", "auto"])
@pytest.mark.parametrize("case", HARD["no_finite_maximum"], ids=lambda case: case["name"])
def test_data_with_no_finite_maximum_are_refused(engine, case, law):
    with pytest.raises(FitError, match=r"no finite maximum.*--option"):
        engine.fit(records(case), law=law, unit="km")


@pytest.mark.parametrize("law", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize(
    "rows",
    [
        [[5, "left", 3], [9, "left", 2]],
        [[5, "left", 3], [5, "censored", 7]],
        [[5, "left", 6], [5, "censored", 4], [9, "left", 2], [9, "censored", 8]],
        [[1, "interval", 2, 6], [4, "interval", 3, 9]],
    ],
    ids=["no survivor", "one inspection", "fewer failed later", "intervals overlap"],
)
def test_inspections_that_fix_no_law_are_refused(engine, rows, law):
    with pytest.raises(FitError, match="no finite maximum"):
        engine.fit(records({"rows": rows}), law=law, unit="km")


def test_zero_failures_with_a_fixed_shape_give_the_exact_bound(engine):
    rows = [{"time": 20, "status": "censored", "count": 500}]
    model = engine.fit(rows, law="weibull", unit="months", options={"shape": 2})
    assert model.params["scale"] == pytest.approx(20 * math.sqrt(500))
    assert "no failures" in model.single().warnings[0].en
    # The success-run formula: 500 survivors show a reliability of 0.1 ** (1 / 500) at 90% confidence.
    assert engine.call("failure_risk", model, 0, 20, confidence=0.9) == pytest.approx(1 - 0.1 ** (1 / 500))
    with pytest.raises(FitError, match="no failures"):
        engine.fit(rows, law="weibull", unit="months", options={"scale": 100})


@pytest.mark.parametrize(
    ("law", "options", "words"),
    [
        ("weibull", {"shap": 2}, "Did you mean `shape`"),
        ("weibull", {"shape": -2}, "`shape` should be greater than 0"),
        ("weibull", {"shape": "steep"}, "`shape`: 'steep' is not a number"),
        ("weibull", {"scale": "5 km"}, "`scale`"),
        ("weibull", {"scale": 5, "shape": 1}, "nothing is left to fit"),
        ("competing_modes", {}, "cannot be fitted"),
        ("auto", {"shape": 2}, "Name the law"),
        ("rayleigh", {"share_shape_below": 5}, "two free parameters"),
        (None, {}, "needs a law"),
    ],
)
def test_wrong_options_are_refused(engine, fleet, law, options, words):
    with pytest.raises(InputError, match=words):
        engine.fit(fleet(), law=law, unit="months", options=options)


def test_competing_modes_are_fitted_apart_and_joined_in_series(engine, public_data):
    path = public_data / "life/shock_absorber.csv"
    model = engine.fit(path, law="weibull", unit="km", options={"modes": True})
    rows = [line.split(",") for line in path.read_text().split()[1:]]
    times, alive = np.array([float(row[0]) for row in rows]), 1.0
    for mode in ("Mode1", "Mode2"):
        own = np.array([row[3] == mode for row in rows])
        shape, _, scale = stats.weibull_min.fit(
            stats.CensoredData(times[own] / 1e4, right=times[~own] / 1e4), floc=0
        )
        assert model.params["modes"][mode]["params"] == pytest.approx(
            {"scale": scale * 1e4, "shape": shape}, rel=1e-4
        )
        alive *= stats.weibull_min.sf(2, shape, 0, scale)
    assert engine.call("survival", model, 20_000) == pytest.approx(alive, rel=1e-4)
