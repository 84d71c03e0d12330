"""Every function on every law, against the textbook survival function in 60 digits."""

import pickle

import mpmath as mp
import numpy as np
import pytest

from expected import reference
from rsl_engine import InputError


def gamma_survival(t):
    return mp.gammainc(2.5, t, mp.inf, regularized=True)


def lognormal_survival(t):
    return mp.ncdf(-2 * mp.log(t)) if t else mp.mpf(1)


# Each law at a scale of k: its parameters, its S for k = 1, and ages from young to far in the tail.
LAWS = {
    "weibull": (lambda k: {"scale": k, "shape": 2.5}, lambda t: mp.exp(-(t**2.5)), [0, 0.01, 1, 100]),
    "exponential": (lambda k: {"rate": 1 / k}, lambda t: mp.exp(-t), [0, 1, 1e5]),
    "rayleigh": (lambda k: {"sigma": k}, lambda t: mp.exp(-t * t / 2), [0, 1, 300]),
    "gamma": (lambda k: {"shape": 2.5, "scale": k}, gamma_survival, [0, 0.1, 3, 50, 5000]),
    "normal": (lambda k: {"mean": 3 * k, "sd": k}, lambda t: mp.ncdf(3 - t), [0, 3, 200]),
    "lognormal": (lambda k: {"mu": np.log(k), "sigma": 0.5}, lognormal_survival, [0, 0.1, 1, 1e10]),
    "loglogistic": (lambda k: {"scale": k, "shape": 3}, lambda t: 1 / (1 + t**3), [0, 1, 1e8]),
    "cosine": (lambda k: {"mean": k}, mp.cos, [0, 0.001, 1, 1.57]),
    "scipy.gamma": (lambda k: {"a": 2.5, "scale": k}, gamma_survival, [0, 3, 50, 5000]),
    "scipy.lognorm": (lambda k: {"s": 0.5, "scale": k}, lognormal_survival, [0, 1, 1e10]),
    "scipy.gompertz": (lambda k: {"c": 0.5, "scale": k}, lambda t: mp.exp(-mp.expm1(t) / 2), [0, 1, 9]),
}


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(40):
        yield


@pytest.mark.parametrize("k", [1e-3, 7e8])
@pytest.mark.parametrize("law", LAWS)
def test_residual_life_risk_and_hazard_hold_far_into_the_tail(engine, law, k):
    params, alive, ages = LAWS[law]
    model = engine.model(law, unit="km", params=params(k))
    for age in map(mp.mpf, ages):
        at = float(age) * k
        for gamma in (0.5, 0.99, 1 - 1e-9):
            span = engine.call("residual_life", model, at, gamma)
            risk = float(1 - alive(age + mp.mpf(span) / k) / alive(age))
            assert risk == pytest.approx(1 - gamma, rel=1e-7, abs=0)
            assert engine.call("failure_risk", model, at, span) == pytest.approx(risk, rel=1e-7, abs=0)
        assert engine.call("survival", model, at) == pytest.approx(float(alive(age)), rel=1e-9, abs=1e-300)
        if age:
            slope = -mp.diff(alive, age, h=age * 1e-15)
            assert engine.call("hazard", model, at) * k == pytest.approx(slope / alive(age), rel=1e-8, abs=0)
            assert engine.call("density", model, at) * k == pytest.approx(float(slope), rel=1e-8, abs=1e-290)


@pytest.mark.parametrize("law", LAWS)
def test_mean_lives_hold_for_lives_in_km(engine, law):
    params, alive, ages = LAWS[law]
    model = engine.model(law, unit="km", params=params(1e6))
    mp.mp.dps = 20
    for age in map(mp.mpf, (ages[0], ages[-1])):
        step = engine.call("residual_life", model, float(age) * 1e6, 0.5) / 1e6
        last = 11 if law == "loglogistic" else 3 if law == "scipy.gompertz" else 5
        cuts = (
            [age, mp.pi / 2] if law == "cosine" else [age + step * (2**i - 1) ** 2 for i in range(last + 1)]
        )
        cuts += [mp.inf] * (law == "loglogistic")
        sound = alive(age)
        area = mp.quad(lambda t, sound=sound: alive(t) / sound, cuts, maxdegree=4)
        assert engine.call("mean_residual_life", model, float(age) * 1e6) == pytest.approx(
            area * 1e6, rel=1e-7
        )
        if not age:
            assert engine.call("mean_life", model) == pytest.approx(3e6 if law == "normal" else area * 1e6)
    assert alive(mp.mpf(engine.call("percent_life", model, 0.9)) / 1e6) == pytest.approx(0.9, rel=1e-10)


def test_the_published_side_frame_figures(engine):
    published = reference("side_frame")["published"]
    model = engine.model("weibull", unit="months", params=published["params"])
    for row in published["residual_life"]:
        found = engine.call("residual_life", model, row["age"], row["gamma"])
        assert found == pytest.approx(row["value"], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("law", "params"),
    [("cosine", {"mean": 1}), ("scipy.uniform", {"scale": 1}), ("weibull", {"scale": 1, "shape": 2000})],
)
def test_a_part_past_the_end_has_no_life_left(engine, law, params):
    model = engine.model(law, unit="years", params=params)
    assert engine.call("residual_life", model, 2, 0.9) == 0
    assert engine.call("mean_residual_life", model, 2) == 0
    assert engine.call("failure_risk", model, 2, 0.1) == 1
    assert engine.call("density", model, 2) == 0


def test_a_heavy_tail_has_no_mean(engine):
    model = engine.model("loglogistic", unit="years", params={"scale": 1, "shape": 0.9})
    assert engine.call("mean_life", model) == engine.call("mean_residual_life", model, 3) == np.inf


def test_scipy_laws_without_a_mean_are_not_given_one(engine):
    assert engine.call("mean_life", engine.model("scipy.halfcauchy", unit="km", params={})) == np.inf
    assert engine.call("mean_life", engine.model("scipy.cauchy", unit="km", params={})) is None


def test_a_scipy_law_can_be_pickled(engine):
    law = engine.model("scipy.gamma", unit="km", params={"a": 2, "scale": 5}).single().law
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize(
    ("law", "params", "words"),
    [
        ("scipy.weibul_min", {}, "scipy.weibull_min"),
        ("scipy.poisson", {}, "no continuous distribution"),
        ("scipy.gamma", {"a": -1}, "greater than 0"),
        ("scipy.truncnorm", {"a": 2, "b": 1}, "not defined"),
    ],
)
def test_a_wrong_scipy_law_is_refused(engine, law, params, words):
    with pytest.raises(InputError, match=words):
        engine.model(law, unit="km", params=params)
