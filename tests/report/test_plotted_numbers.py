"""The lines and marks of each plot, read back from the figure and set against closed forms."""

import math
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from expected import reference

FRAMES = reference("side_frame")["per_frame"]
SCALE, SHAPE = FRAMES["params"]["scale"], FRAMES["params"]["shape"]
CAR = reference("passenger_car")["groups"]


def frame_life(age, risk):
    return SCALE * ((age / SCALE) ** SHAPE - np.log(1 - risk)) ** (1 / SHAPE) - age


def test_the_nomogram_has_the_policys_curve_its_bound_other_risks_and_the_parts(draw, shipped):
    drawn = draw("nomogram", *shipped("side-frame"))
    for gid, risk in (("policy", 0.01), ("risk 0.1%", 0.001), ("risk 5%", 0.05)):
        ages, lives = drawn.line(gid)
        assert_allclose(lives, frame_life(ages, risk), rtol=1e-6)
    for known in FRAMES["residual_life_99"][:4]:
        assert np.interp(known["age"], *drawn.line("bound")) == pytest.approx(known["lower_90"], rel=1e-3)
    age = (date(2026, 1, 1) - date(2019, 3, 1)).days / (365.25 / 12)
    assert drawn.parts["2290-14-2019"] == pytest.approx((age, frame_life(age, 0.01)))
    required = dict(zip(*drawn.line("asked"), strict=True))
    rejected_at, left = drawn.parts["7730-39-2011"]
    assert left < required[rejected_at] == 24
    assert len(drawn.parts) == 7
    assert "want of data: 1." in drawn.texts("caption")[0]
    assert (drawn.axes.get_xlabel(), drawn.axes.get_ylabel()) == ("Age, months", "Residual life, months")


@pytest.mark.parametrize(
    "when", ["residual_life(life, age, 0.95) < period", "failure_risk(life, age, period) > 0.05"]
)
def test_a_part_stands_at_its_life_over_what_is_asked_of_it_in_the_models_unit(draw, load, when):
    policy = load(f"""
        rsl: 1
        name: units
        fields:
          serial: {{type: text, id: true}}
          age: {{type: number, unit: years}}
          period: {{type: number, unit: years}}
        models:
          life: {{law: exponential, unit: months, params: {{rate: 0.001}}}}
        verdicts: [accept, reject]
        rules:
          - {{id: short, when: "{when}", verdict: reject, because: Short.}}
        """)
    drawn = draw("nomogram", policy, policy.decide({"serial": "a", "age": 3, "period": 2}))
    assert drawn.parts == {"a": pytest.approx((36, -1000 * math.log(0.95)))}
    assert list(drawn.line("asked")[1]) == [24, 24]
    assert_allclose(drawn.line("policy")[1], -1000 * math.log(0.95))


def test_the_staircase_adds_the_same_risk_at_each_step_from_the_parts_age(draw, shipped):
    policy, run = shipped("side-frame")
    part = run.decision("2290-14-2019")
    ages, failed = draw("staircase", policy, part).line("inspections")
    assert ages[0] == part.values["age"]
    assert_allclose(np.diff(ages), frame_life(ages[:-1], 0.01), rtol=1e-6)
    assert_allclose((100 - failed[1:]) / (100 - failed[:-1]), [0.99] * 10)


def test_the_surface_is_cut_at_the_policys_risk_and_rises_to_the_greatest(draw, shipped):
    drawn = draw("surface", *shipped("side-frame"))
    ages, risks, lives = drawn.all("policy")[0].get_data_3d()
    assert_allclose(risks, 1)
    assert_allclose(lives, frame_life(ages, 0.01), rtol=1e-6)
    assert drawn.axes.get_zlim()[1] == pytest.approx(frame_life(0, 0.05))


def test_the_distribution_and_its_hazard(draw, engine):
    drawn = draw("distribution", engine.model("rayleigh", unit="km", params={"sigma": 50}))
    ages, failed = drawn.line("distribution")
    assert_allclose(failed, 100 * (1 - np.exp(-(ages**2) / 5000)), atol=1e-9)
    assert_allclose(drawn.line("hazard")[1], ages / 2500)


def test_the_probability_plot_has_the_failures_the_line_and_greenwoods_band(draw, shipped):
    drawn = draw("probability", *shipped("side-frame"))
    times, heights = drawn.line("data")
    assert_allclose(times, reference("side_frame")["failures"])
    assert_allclose(heights, np.log(-np.log1p(-(np.arange(9) + 0.5) / 15852)))
    ages, fitted = drawn.line("law")
    assert_allclose(fitted, SHAPE * np.log(ages / SCALE), rtol=1e-6)
    # After the first failure, ln H has a standard error of all but exactly 1.
    corners = drawn.all("band")[0].get_paths()[0].vertices
    first = corners[corners[:, 0] == 5, 1]
    assert (first.min(), first.max()) == pytest.approx(-math.log(15852) + np.array([-1.96, 1.96]), abs=1e-3)
    labels = [label.get_text() for label in drawn.axes.get_yticklabels()]
    assert drawn.axes.get_yticks()[labels.index("0.01")] == pytest.approx(math.log(-math.log(0.9999)))


def test_failures_known_only_by_interval_are_plotted_at_its_end(draw, engine):
    counts = {(5, 10): 2, (10, 20): 5, (20, 30): 2}
    rows = [{"time": a, "time_upper": b, "status": "interval", "count": n} for (a, b), n in counts.items()]
    rows.append({"time": 30, "time_upper": None, "status": "censored", "count": 1})
    times, heights = draw("probability", engine.fit(rows, law="weibull", unit="days")).line("data")
    assert_allclose([times, 1 - np.exp(-np.exp(heights))], [[10, 20, 30], [0.2, 0.7, 0.9]], rtol=1e-6)


@pytest.fixture
def cosine(load):
    policy = load("""
        rsl: 1
        name: cosine
        fields:
          serial: {type: text, id: true}
          period: {type: number, unit: years}
          depth: {type: number, unit: years}
        models:
          life: {law: cosine, unit: years, params: {mean: 1}}
        verdicts: [keep, change]
        rules:
          - id: often
            when: mean_failure_rate(life, period, depth, 3) > 1 / years
            verdict: change
            because: Fails too often.
        """)
    return policy, policy.decide({"serial": "r", "period": 0.2, "depth": 0.4})


def test_mtbf_curves_are_cotangents_under_the_cosine_law(draw, cosine):
    drawn = draw("mtbf", *cosine)
    for depth in (0, 0.4):
        periods, mtbf = drawn.line(f"restored {depth}")
        assert_allclose(mtbf, 1 / np.tan(depth + periods / 2), rtol=1e-8)
    assert drawn.parts["r"] == pytest.approx((0.2, 1 / math.tan(0.5)))
    assert_allclose(drawn.line("mean")[1], 1)


def test_the_boundary_is_straight_under_the_cosine_law_and_the_ground_under_it_is_shaded(draw, cosine):
    drawn = draw("boundary", *cosine)
    periods, depths = drawn.line("boundary")
    inside = periods < math.pi / 2
    assert_allclose(depths[inside], math.pi / 4 - periods[inside] / 2, atol=1e-8)
    ground = drawn.all("helps")[0].get_paths()[0]
    assert ground.contains_point((0.6, 0.46))
    assert not ground.contains_point((0.6, 0.51))
    assert drawn.parts == {"r": (0.2, 0.4)}


def test_the_sawtooth_falls_back_to_the_restored_age_at_each_repair(draw, cosine):
    drawn = draw("sawtooth", *cosine)
    times, rates = drawn.line("sawtooth")
    falls = np.flatnonzero(np.diff(rates) < 0)
    assert_allclose(times[falls], [0.6, 0.8, 1.0])
    assert_allclose([rates[falls], rates[falls + 1]], [[math.tan(0.6)] * 3, [math.tan(0.4)] * 3])
    assert_allclose(drawn.line("mean")[1], (-4 * math.log(math.cos(0.6)) + 3 * math.log(math.cos(0.4))) / 1.2)


def test_survival_by_group_follows_the_papers_formula(draw, shipped):
    drawn = draw("groups", *shipped("passenger-car"))
    t, whole = drawn.line("whole")
    a, c = (np.exp(-sum(t**2 / (2 * sigma**2) for sigma in CAR[group]["sigma"])) for group in "AC")
    b = np.exp(-sum(CAR["B"]["rate"]) * t)
    d, e = (1 - np.prod([1 - np.exp(-rate * t) for rate in CAR[group]["rate"]], axis=0) for group in "DE")
    assert_allclose([drawn.line(f"group {group}")[1] for group in "ABCDE"], [a, b, c, d, e])
    assert_allclose(whole, (a * b + a * c + b * c - 2 * a * b * c) * (d + e - d * e))


def test_a_car_stands_at_its_residual_life_with_a_tick_at_its_period(draw, shipped):
    policy, run = shipped("passenger-car")
    car = run.decision("01723550")
    drawn = draw("assemblies", policy, car)
    assert drawn.parts == {"01723550": (car.values["age"], car.values["rsl"])}
    assert drawn.line("asked")[1] == [3]


@pytest.fixture(scope="module")
def system(engine):
    rates = {"a": 1, "b": 3} | {f"spare{number}": 1 for number in range(60)}
    known = {name: engine.model("exponential", unit="years", params={"rate": r}) for name, r in rates.items()}
    return lambda **params: engine.model("system", unit="years", params=params, elements=known)


def test_elements_in_series_share_the_risk_as_their_rates_do(draw, system):
    model = system(series=["a", "b"])
    drawn = draw("importance", model)
    assert [label.get_text() for label in drawn.axes.get_yticklabels()] == ["b", "a"]
    assert_allclose([bar.get_width() for bar in drawn.all("share")], [75, 25], rtol=1e-5)
    assert_allclose([bar.get_width() for bar in drawn.all("birnbaum")], [0.9**0.25, 0.9**0.75])
    assert_allclose(draw("assemblies", model).line("policy")[1], -math.log(0.99) / 4)


def test_the_cars_diagram_has_every_element_in_its_place(draw, shipped):
    drawn = draw("diagram", *shipped("passenger-car"))
    boxes = {text.get_text(): text.get_position() for text in drawn.all("element")}
    assert len(boxes) == 18
    assert drawn.texts("vote") == ["2/3"]
    assert boxes["Walls"][1] == boxes["Roof"][1] > boxes["Distributor"][1] > boxes["Springs"][1]
    assert boxes["Generator"][0] == boxes["Battery"][0] > boxes["Draft gear"][0]


def test_a_diagram_marks_what_is_shared_and_counts_what_does_not_fit(draw, system):
    shared = draw(
        "diagram", system(parallel=[{"series": ["a", "b"]}, {"series": ["a", {"copies": 9, "of": "b"}]}])
    )
    assert (shared.texts("element"), shared.texts("closed")) == (["a*", "b", "a*"], ["b × 9"])
    long = draw("diagram", system(series=[f"spare{number}" for number in range(60)]))
    assert long.texts("closed") == [f"{60 - len(long.all('element'))} more"]


def even_wear():
    """Invented: five tyres that lose exactly 0.8 to 1.2 mm in each 1,000 km."""
    return [
        {"part": f"w{rate}", "usage": 1000 * step, "reading": 90 - rate / 10 * step}
        for rate in range(8, 13)
        for step in range(20)
    ]


def test_the_bins_lie_on_their_lines_which_run_to_the_limit(draw, engine):
    options = {"nominal": "90 mm", "limit": "45 mm", "width": "1000 km", "min_count": 5}
    model = engine.fit(even_wear(), unit="km", estimator="wear_by_usage", options=options)
    drawn = draw("bins", model)
    (usage, means), (_, spreads) = (line.get_xydata().T for line in drawn.all("bins"))
    assert_allclose(means, 90 - usage / 1000)
    assert_allclose(spreads, usage / 1000 * math.sqrt(0.025), atol=1e-9)
    assert_allclose(drawn.line("line"), [[0, 45000], [90, 45]], atol=1e-6)
    paths = draw("paths", model)
    assert_allclose(
        sorted(path.get_ydata()[-1] for path in paths.all("path")), 90 - 1.9 * np.arange(12, 7, -1)
    )
    assert_allclose(paths.line("limit")[1], 45)


def test_a_wheels_forecast_runs_from_its_reading_to_the_limit_that_decided_it(draw, shipped):
    policy, run = shipped("wheel-tyre")
    wheel = run.decision("SIM-03R")
    drawn = draw("forecast", policy, wheel)
    assert drawn.texts("subtitle") == ["Model: Tread wear"]
    assert_allclose(drawn.line("run"), [[328000, 328000 + wheel.values["tread_left"]], [6.2, 7]])
    assert drawn.line("asked")[0] == [428000]
    assert len(drawn.line("own")[0]) == 18
    assert draw("forecast", policy, wheel, model="flanges").line("asked")[0] == [428000]
