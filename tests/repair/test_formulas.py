"""The five functions of the method, against references, closed forms and a simulation."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from expected import reference

REFERENCE = reference("repair")
PERIODS, AGES = np.array([0.01, 0.2, 0.6, 1.0]), np.array([0.05, 0.4, 0.3, 0.2])


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_values_are_met(engine, name):
    case = REFERENCE[name]
    model = engine.model(case["law"], unit="years", params=case["params"])
    assert engine.call("limit_restored_age", model) == pytest.approx(case["limit_restored_age"], rel=1e-8)
    for function in ("mtbf", "mean_failure_rate", "boundary_period", "boundary_restored_age"):
        for row in case[function]:
            arguments = {key: value for key, value in row.items() if key != "value"}
            assert engine.call(function, model, **arguments) == pytest.approx(row["value"], rel=1e-8)


def test_a_law_given_only_as_h_meets_the_reference(engine):
    case = REFERENCE["weibull"]
    model = engine.model("test_bare_weibull", unit="years", params=case["params"])
    assert engine.call("limit_restored_age", model) == pytest.approx(case["limit_restored_age"], rel=1e-8)
    for row in case["boundary_period"]:
        assert engine.call("boundary_period", model, row["restored_age"]) == pytest.approx(row["value"], 1e-8)


def test_the_cosine_closed_forms(engine, laws):
    model, ages = laws["cosine"], np.array([0, 1e-3, 0.4, 0.78])
    assert_allclose(engine.call("mtbf", model, PERIODS, AGES), 1 / np.tan(AGES + PERIODS / 2), rtol=1e-12)
    assert_allclose(engine.call("boundary_period", model, ages), np.pi / 2 - 2 * ages, rtol=1e-10)
    assert_allclose(engine.call("boundary_restored_age", model, PERIODS), np.pi / 4 - PERIODS / 2, rtol=1e-10)
    assert engine.call("limit_restored_age", model) == pytest.approx(math.pi / 4, rel=1e-12)


def test_the_gamma_closed_form(engine, laws):
    periods = np.array([1e-6, 0.01, 0.5, 2, 5])
    found = engine.call("boundary_restored_age", laws["gamma2"], periods)
    assert_allclose(found, periods / np.expm1(2 * periods), rtol=1e-8)


@pytest.mark.parametrize("name", ["exponential", "bare_exponential"])
def test_without_ageing_the_mtbf_is_the_mean_life(engine, laws, name):
    assert_allclose(engine.call("mtbf", laws[name], PERIODS, AGES), 1, rtol=1e-10)
    assert_allclose(engine.call("mean_failure_rate", laws[name], PERIODS, AGES, 3), 1, rtol=1e-10)


def test_a_fixed_lifetime_never_fails_if_swapped_in_time(engine, laws):
    model = laws["fixed"]
    assert engine.call("mtbf", model, 0.5, 0.3) == math.inf
    assert engine.call("mean_failure_rate", model, 0.5, 0.3, 2) == 0
    assert engine.call("mtbf", model, 0.8, 0.3) == pytest.approx(0.7)
    assert engine.call("boundary_period", model, 0.3) == pytest.approx(0.7)
    assert engine.call("boundary_restored_age", model, 0.4) == pytest.approx(0.6)


@pytest.mark.parametrize("function", ["mtbf", "mean_failure_rate"])
@pytest.mark.parametrize("period", [0, 1e-13])
def test_a_vanishing_period_leaves_the_hazard_at_the_restored_age(engine, laws, function, period):
    value = engine.call(function, laws["weibull"], period, 0.4)
    assert (1 / value if function == "mtbf" else value) == pytest.approx(2.5 * 0.4**1.5, rel=1e-10)


def test_an_unlimited_period_on_new_units_gives_the_mean_life(engine, laws):
    assert engine.call("mtbf", laws["weibull"], math.inf, 0) == pytest.approx(math.gamma(1.4), rel=1e-10)


def test_very_many_repairs_are_as_never_renewing(engine, laws):
    never = ((AGES + PERIODS) ** 2.5 - AGES**2.5) / PERIODS
    for repairs in ([], [1e14], [math.inf]):
        found = engine.call("mean_failure_rate", laws["weibull"], PERIODS, AGES, *repairs)
        assert_allclose(found, never, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("weibull", lambda t: t**2.5),
        ("falling", lambda t: t**0.7),
        ("bathtub", lambda t: 0.2 * mpmath.sqrt(t) + t**4),
        ("gamma2", lambda t: 2 * t - mpmath.log1p(2 * t)),
    ],
)
def test_the_mtbf_keeps_its_digits_for_short_periods_and_old_units(engine, laws, name, level):
    for period, age in [(1e-7, 0), (1e-9, 1), (2e-3, 1), (0.7, 1e-5), (1.3, 0.6), (0.5, 4), (9, 0.1)]:
        with mpmath.workdps(30):
            start = mpmath.mpf(age)
            ages = [start + period * share for share in (0, 0.01, 0.1, 0.3, 1)]
            served = mpmath.quad(lambda t, start=start: mpmath.exp(level(start) - level(t)), ages)
            exact = float(served / -mpmath.expm1(level(start) - level(ages[-1])))
        assert engine.call("mtbf", laws[name], period, age) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("weibull", stats.weibull_min(2.5)),
        ("gamma2", stats.gamma(2, scale=0.5)),
        ("lognormal", stats.lognorm(0.7)),
    ],
)
def test_the_mtbf_is_that_of_a_simulated_post(engine, laws, name, law):
    period, age, random = 0.5, 0.3, np.random.default_rng(7)
    lives = law.rvs(600_000, random_state=random)
    lives = lives[lives > age] - age
    failures = np.count_nonzero(lives < period)
    simulated = np.minimum(lives, period).sum() / failures
    assert engine.call("mtbf", laws[name], period, age) == pytest.approx(simulated, rel=4 / failures**0.5)


@pytest.mark.parametrize(
    ("law", "scale", "shape"), [("weibull", 10, 2.5), ("gamma", 3, 4), ("loglogistic", 10, 3)]
)
def test_hours_and_years_give_the_same_results(engine, law, scale, shape):
    def results(unit, year):
        model = engine.model(law, unit=unit, params={"scale": scale * year, "shape": shape})
        period, age = "4 years", "2 years"
        costs = {"repair_cost": 1, "renewal_cost": 4, "failure_cost": 60}
        spans = [
            engine.call("mtbf", model, period, age),
            1 / engine.call("mean_failure_rate", model, period, age, 3),
            engine.call("boundary_period", model, age),
            engine.call("boundary_restored_age", model, period),
            engine.call("limit_restored_age", model),
            engine.call("longest_period", model, age, mtbf="25 years"),
            engine.call("shallowest_repair", model, period, 3, failure_rate="0.05 / years"),
            engine.call("cheapest_period", model, age, 3, **costs),
        ]
        return np.array(spans) / year

    in_years = results("years", 1)
    assert np.isfinite(in_years).all()
    assert_allclose(results("hours", 8766), in_years, rtol=1e-9)


@pytest.mark.parametrize("name", ["weibull", "gamma2", "cosine", "lognormal", "bathtub"])
def test_a_row_gets_the_same_bits_alone_and_in_a_batch(engine, laws, name):
    random, model = np.random.default_rng(3), laws[name]
    periods, ages = random.uniform(0, 2, 67), random.uniform(0, 0.7, 67)
    costs = {"repair_cost": 1, "renewal_cost": 3, "failure_cost": 20}
    for function, columns, keywords in [
        ("mtbf", (periods, ages), {}),
        ("mean_failure_rate", (periods, ages), {"repairs": 2}),
        ("boundary_period", (ages,), {}),
        ("boundary_restored_age", (periods,), {}),
        ("longest_period", (ages,), {"failure_rate": 0.9}),
        ("cheapest_period", (ages,), costs),
    ]:
        together = engine.call(function, model, *columns, **keywords)
        for rows in (slice(0, 1), slice(66, 67), slice(40, 9, -3)):
            apart = engine.call(function, model, *(column[rows] for column in columns), **keywords)
            assert apart.tobytes() == together[rows].tobytes(), function
