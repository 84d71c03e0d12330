import itertools
import math
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from expected import reference
from systems.closed_forms import GROUPS, car_survival
from systems.diagrams import failing, given, policy_text, system

CAR = reference("passenger_car")


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("row", CAR["at_age"], ids=lambda row: str(row["age"]))
def test_the_car_matches_the_reference(engine, car, row):
    age = row["age"]
    for function in ("survival", "density", "mean_residual_life"):
        assert engine.call(function, car, age) == close(row[function], 1e-8)
    assert engine.call("residual_life", car, age, 0.9) == close(row["residual_life_90"], 1e-8)
    assert engine.call("mean_life", car) - age == close(row["mean_life_minus_age"], 1e-8)


@pytest.mark.parametrize(
    ("unit", "per_year", "element_units"),
    [
        ("years", 1, {"years": 1}),
        ("hours", 8766, {"hours": 8766}),
        ("hours", 8766, {"years": 1, "months": 12, "days": 365.25}),
        ("km", 200_000, {"km": 200_000}),
        ("km", 200_000, {"thousand_km": 200, "miles": 200_000 / 1.609344}),
    ],
)
def test_the_mean_life_is_the_same_in_any_unit(engine, diagram, unit, per_year, element_units):
    models, units = {}, itertools.cycle(element_units.items())
    for name, group in GROUPS.items():
        key, power = ("sigma", 1) if group["law"] == "rayleigh" else ("rate", -1)
        for i, (value, (own, scale)) in enumerate(zip(group[key], units, strict=False)):
            models[f"{name}{i}"] = given(group["law"], own, **{key: value * scale**power})
        members = [f"{name}{i}" for i in range(len(group[key]))]
        models[name] = system(next(units)[0], **{"series" if name in "ABC" else "parallel": members})
    car = diagram(
        top=system(unit, series=[{"at_least": 2, "of": list("ABC")}, {"parallel": list("DE")}]), **models
    )
    assert engine.call("mean_life", car) / per_year == close(CAR["mean_life"], 1e-10)
    at_28 = CAR["at_age"][1]
    assert engine.call("density", car, 28 * per_year) * per_year == close(at_28["density"], 1e-10)
    assert engine.call("assembly_risk", car, 0, 28 * per_year) == close(1 - at_28["survival"], 1e-10)


@pytest.mark.parametrize("age", [1e-9, 1e-6, 1e-3, 1, 30, 70, 85, 200, 2000, 1e5])
def test_hazards_keep_their_digits_from_the_first_moment_to_beyond_underflow(car, age):
    with mp.workdps(1200):
        step = mp.mpf(10) ** -40
        before, total = (-mp.log(car_survival(mp.mpf(age) + shift)) for shift in (-step, 0))
        rate = (total - before) / step
    law = car.single().law
    with np.errstate(all="ignore"):
        assert law.cumulative_hazard(np.array([age]))[0] == close(float(total), 1e-13)
        assert law.hazard(np.array([age]))[0] == close(float(rate), 1e-11)
        assert law.age_at(np.array([float(total)]))[0] == close(age, 1e-11)


@pytest.mark.parametrize("q", [1e-3, 1e-8, 1e-15])
@pytest.mark.parametrize(("need", "count"), [(5, 5), (2, 3), (3, 7), (1, 4), (45, 50)])
def test_tiny_failure_probabilities_keep_full_relative_precision(engine, diagram, q, need, count):
    model = diagram(top=system(at_least=need, of=[{"copies": count, "of": "x"}]), x=failing(q))
    risk = stats.binom.sf(count - need, count, q)
    assert engine.call("failure_risk", model, 0, 1) == close(risk, 1e-13)
    assert engine.call("assembly_risk", model, 7, 1) == close(risk, 1e-13)


@pytest.mark.parametrize(
    ("params", "survival"),
    [
        ({"parallel": ["x", "x"]}, 0.9),
        ({"series": ["pair", "x"]}, 0.9),
        ({"series": ["pair", "pair"]}, 0.98),
        ({"parallel": [{"copies": 2, "of": "x"}]}, 0.99),
        ({"series": ["x", {"copies": 2, "of": "x"}]}, 0.9**3),
        ({"series": [{"copies": 2, "of": "pair"}]}, 0.98**2),
        (
            {"series": [{"copies": 2, "of": {"series": ["x", "x", {"copies": 3, "of": "y"}]}}]},
            0.9**2 * 0.8**6,
        ),
    ],
)
def test_a_repeated_name_is_one_element_and_copies_are_separate(engine, diagram, params, survival):
    model = diagram(top=system(**params), pair=system(parallel=["x", "y"]), x=failing(0.1), y=failing(0.2))
    assert engine.call("survival", model, 1) == close(survival, 1e-14)


@pytest.mark.parametrize(("kind", "end"), [("series", 1), ("parallel", 3)])
def test_life_ends_where_the_elements_lives_do(engine, diagram, kind, end):
    model = diagram(top=system(**{kind: ["a", "b"]}), a=given("cosine", mean=1), b=given("cosine", mean=3))
    end *= math.pi / 2

    def survival(t):
        a, b = math.cos(min(t, math.pi / 2)), math.cos(t / 3)
        return a * b if kind == "series" else a + b - a * b

    assert model.single().law.support() == pytest.approx((0, end))
    assert engine.call("residual_life", model, end + 0.1, 0.9) == 0
    assert engine.call("assembly_residual_life", model, end + 0.1, 0.9) == 0
    assert engine.call("assembly_risk", model, end + 0.1, 1) == 1
    assert engine.call("mean_life", model) == close(
        integrate.quad(survival, 0, end, points=[math.pi / 2])[0], 1e-9
    )


def test_a_spare_carries_the_hazard_alone_once_the_other_has_ended(engine, diagram):
    model = diagram(
        top=system(parallel=["a", "b"]), a=given("cosine", mean=1), b=given("exponential", rate=0.3)
    )
    assert engine.call("hazard", model, 2) == close(0.3, 1e-14)


def test_a_normal_element_can_stand_beside_one_that_starts_at_zero(engine, diagram):
    model = diagram(
        top=system(series=["a", "b"]), a=given("normal", mean=2, sd=1), b=given("weibull", scale=3, shape=1.5)
    )
    after = integrate.quad(lambda t: stats.norm.sf(t, 2) * math.exp(-((t / 3) ** 1.5)), 0, 20)[0]
    before = integrate.quad(lambda t: stats.norm.cdf(t, 2), -20, 0)[0]
    assert engine.call("mean_life", model) == close(after - before, 1e-8)
    assert engine.call("mean_residual_life", model, 0) == close(after / stats.norm.sf(0, 2), 1e-8)


@pytest.mark.parametrize(("shape", "hazard"), [(0.3, math.inf), (0.5, 1), (0.8, 0), (2, 0)])
def test_the_first_hazard_of_two_spares_is_the_limit(engine, diagram, shape, hazard):
    model = diagram(top=system(parallel=[{"copies": 2, "of": "x"}]), x=given("weibull", scale=1, shape=shape))
    assert engine.call("hazard", model, 0) == pytest.approx(hazard, rel=1e-3)


def test_a_row_is_the_same_to_the_bit_alone_and_in_a_batch(engine, car):
    random = np.random.default_rng(5)
    age, bogies = 10 ** random.uniform(-3, 3, (2, 12_000))
    calls = [
        lambda rows: engine.call("residual_life", car, age[rows], 0.9),
        lambda rows: engine.call("hazard", car, age[rows]),
        lambda rows: engine.call("assembly_residual_life", car, age[rows], 0.99, C=bogies[rows]),
        lambda rows: engine.call("assembly_risk", car, age[rows], 3, C=bogies[rows]),
        lambda rows: engine.call("renew_first", car, age[rows], 3, C=bogies[rows]),
    ]
    for call in calls:
        batch = call(slice(None))
        assert (call(slice(None, None, -1)) == batch[::-1]).all()
        assert [call(row) for row in range(0, 12_000, 997)] == batch[::997].tolist()


def test_the_parameters_are_the_diagram_as_written(load):
    params = {"at_least": 2, "of": ["x", {"copies": 2, "of": {"parallel": ["x"]}}]}
    decision = load(policy_text({"top": system(**params), "x": failing(0.1)})).decide({})
    assert decision.trace["models"][0]["params"] == params


def test_importing_the_plugin_loads_no_heavy_library():
    code = "import sys, rsl_systems; sys.exit(bool({'scipy', 'oxidd'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
