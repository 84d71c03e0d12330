import math

import numpy as np
import pytest
from scipy import stats

from systems.closed_forms import car_residual_life, car_survival
from systems.diagrams import given, policy_text, system

SIGMAS = {"pump": 10, "valve": 20, "motor": 25, "pipe": 40}
PLANT = {
    "top": system(series=["left", "right", "pipe"]),
    "left": system(series=["pump", "valve"]),
    "right": system(series=["pump", "motor"]),
} | {name: given("rayleigh", sigma=sigma) for name, sigma in SIGMAS.items()}


def plant_risk(**ages):
    return -math.expm1(-sum((2 * ages[name] + 1) / (2 * sigma**2) for name, sigma in SIGMAS.items()))


def test_mixed_ages_agree_with_a_simulation(engine, diagram):
    model = diagram(
        top=system(
            series=[{"at_least": 2, "of": ["body", "bogies", "brakes"]}, {"parallel": ["pump", "fan"]}]
        ),
        bogies=system(series=[{"copies": 2, "of": "frame"}]),
        brakes=system(series=["pump", "valve"]),
        body=given("weibull", scale=45, shape=3),
        frame=given("weibull", "months", scale=300, shape=2.2),
        pump=given("lognormal", mu=3, sigma=0.5),
        valve=given("gamma", shape=2, scale=20),
        fan=given("normal", mean=30, sd=8),
    )
    random, size = np.random.default_rng(2024), 400_000

    def remaining(law, age):
        return law.isf(law.sf(age) * random.uniform(size=size)) - age

    body, fan = remaining(stats.weibull_min(3, scale=45), 28), remaining(stats.norm(30, 8), 28)
    bogies = np.minimum(*(remaining(stats.weibull_min(2.2, scale=25), 5) for _ in range(2)))
    pump, valve = remaining(stats.lognorm(0.5, scale=math.exp(3)), 12), remaining(stats.gamma(2, scale=20), 2)
    life = np.minimum(np.median([body, bogies, np.minimum(pump, valve)], axis=0), np.maximum(pump, fan))
    ages = {"bogies": 5, "brakes": 2, "pump": 12}

    def agrees(risk, span):
        return abs(np.mean(life <= span) - risk) < 4 * math.sqrt(risk * (1 - risk) / size)

    for horizon in (1, 4, 12):
        assert agrees(engine.call("assembly_risk", model, 28, horizon, **ages), horizon)
    for gamma in (0.5, 0.9, 0.99):
        assert agrees(1 - gamma, engine.call("assembly_residual_life", model, 28, gamma, **ages))


@pytest.mark.parametrize(
    ("age", "bogies", "gamma"), [(28, 5, 0.99), (28, 28, 0.9), (3, 40, 0.5), (0, 0, 0.999)]
)
def test_the_car_agrees_with_its_closed_form(engine, car, age, bogies, gamma):
    life = engine.call("assembly_residual_life", car, age, gamma, C=bogies)
    assert life == pytest.approx(car_residual_life(gamma, A=age, C=bogies), rel=1e-10)
    risk = engine.call("assembly_risk", car, age, 5, C=bogies)
    assert risk == pytest.approx(float(1 - car_survival(5, A=age, C=bogies)), rel=1e-12)


def test_knowing_every_element_sound_matters_only_where_there_are_spares(engine, car, diagram):
    series = diagram(**PLANT)
    inspected, running = (
        engine.call(f, series, 28, 0.9) for f in ("assembly_residual_life", "residual_life")
    )
    assert inspected == pytest.approx(running, rel=1e-12)
    assert engine.call("assembly_residual_life", car, 28, 0.9) > 2 * engine.call(
        "residual_life", car, 28, 0.9
    )


@pytest.mark.parametrize(
    ("named", "ages"),
    [
        ({}, (30, 30, 30, 30)),
        ({"left": 5}, (5, 5, 30, 30)),
        ({"left": 5, "valve": 1}, (5, 1, 30, 30)),
        ({"valve": "12 months", "left": 5}, (5, 1, 30, 30)),
        ({"left": 5, "right": 7, "pump": 2}, (2, 5, 7, 30)),
        ({"left": 5, "valve": 1, "renewed": "right"}, (0, 1, 0, 30)),
        ({"valve": 1, "renewed": "left"}, (0, 0, 30, 30)),
        ({"renewed": "-"}, (30, 30, 30, 30)),
    ],
)
def test_an_element_takes_the_innermost_age_given(engine, diagram, named, ages):
    risk = plant_risk(**dict(zip(SIGMAS, ages, strict=True)))
    assert engine.call("assembly_risk", diagram(**PLANT), 30, 1, **named) == pytest.approx(risk, rel=1e-13)


def test_copies_take_separate_ages_through_groups_of_their_own(engine, diagram):
    one = system(series=[{"copies": 1, "of": "frame"}])
    model = diagram(
        top=system(parallel=["front", "rear"]), front=one, rear=one, frame=given("rayleigh", sigma=10)
    )
    risk = -math.expm1(-5 / 200) * -math.expm1(-19 / 200)
    assert engine.call("assembly_risk", model, 0, 1, front=2, rear=9) == pytest.approx(risk, rel=1e-13)


@pytest.mark.parametrize("sigma", [1e-9, 1, 1e12])
@pytest.mark.parametrize("gamma", [1e-200, 0.5, 1 - 1e-15])
def test_the_residual_life_is_found_at_any_scale(engine, diagram, sigma, gamma):
    model = diagram(top=system(series=["x"]), x=given("rayleigh", sigma=sigma))
    added = -2 * math.log(gamma)
    life = sigma * added / (3 + math.sqrt(9 + added))
    assert engine.call("assembly_residual_life", model, 3 * sigma, gamma) == pytest.approx(
        life, rel=1e-12, abs=0
    )


def test_a_bad_age_or_name_leaves_only_its_own_row_unknown(load):
    fields = {"id": {"type": "text", "id": True}, "wear": {"type": "number", "unit": "years"}, "swap": "text"}
    policy = load(
        policy_text(PLANT, fields, risk="assembly_risk(top, 30 years, 1 year, left=wear, renewed=swap)")
    )
    rows = [("1", 5, "pipe"), ("2", None, "pipe"), ("3", -1, "pipe"), ("4", 5, "piep")]
    run = policy.evaluate([dict(zip(fields, row, strict=True)) for row in rows])
    assert run.table["risk"].to_list() == [
        pytest.approx(plant_risk(pump=5, valve=5, motor=30, pipe=0)),
        *[None] * 3,
    ]
    assert "names no element or group" in run.decision("4").explain()
