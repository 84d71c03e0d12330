"""The inverse questions, fed back into their forward functions and checked against brute force."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rsl_engine import InputError

AGEING = ["weibull", "gamma2", "cosine", "normal", "lognormal", "bare_weibull", "bathtub"]
AGES, PERIODS = np.array([0.05, 0.1, 0.2]), np.array([0.3, 0.35, 0.4])
TARGETS = [("mtbf", "mtbf", {}), ("failure_rate", "mean_failure_rate", {})]
TARGETS += [("failure_rate", "mean_failure_rate", {"repairs": 4})]


@pytest.mark.parametrize("name", AGEING)
@pytest.mark.parametrize(("key", "forward", "cycle"), TARGETS)
def test_an_inverse_just_meets_its_target(engine, laws, name, key, forward, cycle):
    model, target, sign = laws[name], *((1.6, 1) if key == "mtbf" else (0.6, -1))
    period = engine.call("longest_period", model, AGES, **cycle, **{key: target})
    age = engine.call("shallowest_repair", model, PERIODS, **cycle, **{key: target})
    for at, beyond in [((period, AGES), (period * 1.001, AGES)), ((PERIODS, age), (PERIODS, age * 1.001))]:
        reached = engine.call(forward, model, *at, **cycle)
        assert_allclose(reached, target, rtol=1e-9)
        assert (sign * (reached - target) >= 0).all()
        assert (sign * (engine.call(forward, model, *beyond, **cycle) - target) < 0).all()


@pytest.mark.parametrize("name", ["weibull", "gamma2", "cosine", "lognormal", "bare_weibull"])
def test_the_most_repairs_are_the_last_that_meet_the_target(engine, laws, name):
    counts = np.arange(30)
    rates = engine.call("mean_failure_rate", laws[name], 0.2, 0.3, counts)
    for allowed in (rates[:-1], (rates[:-1] + rates[1:]) / 2, rates[1:] * (1 - 1e-9)):
        assert (engine.call("most_repairs", laws[name], 0.2, 0.3, failure_rate=allowed) == counts[:-1]).all()
        assert (engine.call("most_repairs", laws[name], 0.2, 0.3, mtbf=1 / allowed) == counts[:-1]).all()


def test_where_repairs_are_counted_an_mtbf_stands_for_a_rate(engine, laws):
    period = engine.call("longest_period", laws["weibull"], 0.2, 3, mtbf=2)
    assert (4 * (0.2 + period) ** 2.5 - 3 * 0.2**2.5) / (0.2 + 4 * period) == pytest.approx(0.5, rel=1e-10)


def test_a_limit_far_beyond_any_real_life_is_still_found(engine):
    model = engine.model("weibull", unit="years", params={"scale": 1, "shape": 1.05})
    assert engine.call("longest_period", model, 0, failure_rate=5) == pytest.approx(5.0**20, rel=1e-9)


def test_a_narrow_dip_below_the_target_is_not_stepped_over(engine, laws):
    model, grid = laws["lognormal"], np.linspace(0.01, 6, 6000)
    for function, curve in [
        ("longest_period", engine.call("mtbf", model, grid, 0.9)),
        ("shallowest_repair", engine.call("mtbf", model, 0.9, grid)),
    ]:
        target = curve.min() * (1 + 1e-5)
        assert curve[-1] > target
        first = grid[np.argmax(curve < target)]
        assert engine.call(function, model, 0.9, mtbf=target) == pytest.approx(first, abs=1e-3)


def test_a_narrow_window_that_meets_the_target_is_found(engine, laws):
    grid = np.linspace(0.01, 1.5, 3000)
    curve = engine.call("mtbf", laws["bathtub"], grid, 0.01)
    target = curve.max() * (1 - 1e-5)
    found = engine.call("longest_period", laws["bathtub"], 0.01, mtbf=target)
    assert found == pytest.approx(grid[curve >= target][-1], abs=5e-4)


def test_the_cheapest_period_of_the_cosine_law_has_its_closed_form(engine, laws):
    failure = np.array([0.1, 30, 3e4])
    costs = {"repair_cost": 2, "renewal_cost": 9, "failure_cost": failure}
    found = engine.call("cheapest_period", laws["cosine"], 0, **costs)
    assert_allclose(found, np.arccos(failure / (2 + failure)), rtol=1e-10)


def test_running_to_failure_is_cheapest_until_a_failure_is_dear_enough(engine, laws):
    """For this law the hazard tends to 2 / T, so swapping pays just when a failure costs more than a swap."""
    costs = {"repair_cost": 1, "renewal_cost": 1, "failure_cost": np.array([0.99, 1.2])}
    assert np.isinf(engine.call("cheapest_period", laws["gamma2"], 0, **costs)).tolist() == [True, False]


def test_the_cost_rate_is_that_of_simulated_cycles(engine, laws):
    costs = {"repair_cost": 2, "renewal_cost": 9, "failure_cost": 30}
    start = np.array([0, 0.2, 0.2, 0.2])
    ends = (start**2.5 + np.random.default_rng(5).exponential(size=(300_000, 4))) ** 0.4
    simulated = (9 + 3 * 2 + 30 * (ends < 0.7).sum(1)).sum() / (np.minimum(ends, 0.7) - start).sum()
    assert engine.call("cost_rate", laws["weibull"], 0.5, 0.2, 3, **costs) == pytest.approx(simulated, 4e-3)


def test_running_to_failure_takes_the_cheaper_of_new_and_repaired_units(engine, laws):
    costs = {"repair_cost": 2, "renewal_cost": 9, "failure_cost": 30}
    ages = np.array([0.05, 1])
    found = engine.call("cost_rate", laws["cosine"], math.inf, ages, **costs)
    assert_allclose(found, [32 / np.tan(np.pi / 4 - 0.05 / 2), 39], rtol=1e-12)


@pytest.mark.parametrize("name", AGEING)
@pytest.mark.parametrize("cycle", [{}, {"repairs": 0}, {"repairs": 5}, {"failure_cost": 2}])
def test_no_other_period_is_cheaper(engine, laws, name, cycle):
    given = {"restored_age": 0.05, "repair_cost": 1, "renewal_cost": 3, "failure_cost": 60, **cycle}
    grid = np.append(np.geomspace(1e-3, 5, 2000), math.inf)
    curve = engine.call("cost_rate", laws[name], grid, **given)
    period = engine.call("cheapest_period", laws[name], **given)
    assert period == pytest.approx(grid[curve.argmin()], rel=5e-3)
    assert engine.call("cost_rate", laws[name], period, **given) <= curve.min()


def test_past_the_peak_of_the_hazard_the_cheapest_plan_can_be_to_use_no_repaired_unit(engine):
    model = engine.model("loglogistic", unit="years", params={"scale": 1, "shape": 4})
    given = {"restored_age": 1.37, "repairs": 2, "repair_cost": 1, "renewal_cost": 3, "failure_cost": 42}
    assert engine.call("cost_rate", model, np.append(np.linspace(0, 9, 900), math.inf), **given).argmin() == 0
    assert engine.call("cheapest_period", model, **given) == 0


def test_a_fixed_lifetime_is_cheapest_swapped_just_before_it_ends(engine, laws):
    given = {"restored_age": 0.3, "repair_cost": 1, "renewal_cost": 3, "failure_cost": 60}
    period = engine.call("cheapest_period", laws["fixed"], **given)
    assert period == pytest.approx(0.7)
    assert engine.call("cost_rate", laws["fixed"], period, **given) == pytest.approx(1 / 0.7)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "give one target"),
        ({"mtbf": 2, "failure_rate": 0.5}, "give one target"),
        ({"mtbf": 2, "repairs": 1.5}, "whole number"),
        ({"mtbf": -2}, "at least 0"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(engine, laws, keywords, message):
    with pytest.raises(InputError, match=message):
        engine.call("longest_period", laws["weibull"], 0.1, **keywords)
