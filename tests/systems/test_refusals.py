import pytest

from rsl_engine import InputError, PolicyError
from systems.diagrams import failing, netted_models, policy_text, system, tangled_models

POLICY = """\
rsl: 1
name: faults
models:
  top: {law: system, unit: years, params: PARAMS}
  left: {law: system, unit: years, params: {series: [pump, valve]}}
  right: {law: system, unit: years, params: {series: [pump, motor]}}
  pump: {law: rayleigh, unit: years, params: {sigma: 10}}
  valve: {law: rayleigh, unit: years, params: {sigma: 20}}
  motor: {law: rayleigh, unit: months, params: {sigma: 300}}
  tyre: {law: rayleigh, unit: km, params: {sigma: 900000}}
values:
  answer: CALL
verdicts: [accept, reject]
rules: [{id: never, when: 1 > 2, verdict: reject}]
"""


@pytest.fixture
def problems(load):
    def problems(params="{parallel: [left, right]}", call="1"):
        with pytest.raises(PolicyError) as refusal:
            load(POLICY.replace("PARAMS", params).replace("CALL", call))
        return refusal.value.problems

    return problems


def marked(problem):
    return problem.source[problem.column - 1 :][: problem.width]


def test_each_unknown_name_is_marked_where_it_stands(problems):
    first, second = problems("{series: [pump, {at_least: 1, of: [valve, vlave]}, {copies: 2, of: moter}]}")
    assert (first.line, marked(first), first.hint) == (4, "vlave", "Did you mean `valve`?")
    assert (second.line, marked(second), second.hint) == (4, "moter", "Did you mean `motor`?")


def test_a_cycle_is_reported_once_at_the_name_that_closes_it(load):
    with pytest.raises(PolicyError) as refusal:
        load(POLICY.replace("PARAMS", "{series: [left]}").replace("valve]", "top]").replace("CALL", "1"))
    (problem,) = refusal.value.problems
    assert (problem.line, marked(problem)) == (5, "top")
    assert "top -> left -> top" in problem.message


@pytest.mark.parametrize(
    ("params", "place", "message"),
    [
        ("{series: [pump, top]}", "top", "top -> top"),
        ("{series: [pump, tyre]}", "tyre", "is in km, which cannot be converted to years"),
        ("{}", "params", "does not say how"),
        ("{series: []}", "series", "one entry or more"),
        ("{series: pump}", "pump", "should be a list"),
        ("{series: [pump, [valve]]}", "[", "name of a model, or a block"),
        ("{series: [pump, null]}", "null", "name of a model, or a block"),
        ("{series: [{paralel: [pump]}]}", "paralel", "unknown key `paralel`"),
        ("{series: [pump], parallel: [valve]}", "parallel", "both `series` and `parallel`"),
        ("{series: [pump], of: [valve]}", "of", "takes no `of`"),
        ("{at_least: 2}", "2", "needs `of`"),
        ("{at_least: 3, of: [pump, valve]}", "3", "has only 2"),
        ("{at_least: 0, of: [pump]}", "0", "whole number, 1 or more"),
        ("{series: [{copies: 1.5, of: pump}]}", "1.5", "whole number, 1 or more"),
        ("{copies: 2, of: pump}", "2", "only in a list"),
    ],
)
def test_a_malformed_diagram_is_refused_at_the_fault(problems, params, place, message):
    (problem,) = problems(params)
    assert message in problem.message
    assert marked(problem) == place


@pytest.mark.parametrize(
    ("call", "place", "message"),
    [
        ("assembly_risk(pump, 1 year, 1 year)", "pump", "needs a `system`"),
        ("assembly_risk(top, 1 year, 1 year, lfet=2 years)", "2 years", "`lfet` is not an element or group"),
        ("assembly_risk(top, 1 year, 1 year, tyre=2 years)", "2 years", "`tyre` is not an element or group"),
        ("assembly_risk(top, 1 year, 1 year, left=5 km)", "5 km", "needs a time"),
        (
            "assembly_risk(top, 1 year, 1 year, left=2 years, right=3 years)",
            "3 years",
            "`pump` belongs to both",
        ),
        ("assembly_residual_life(top, 1 year, 0.9, renewed='pmup')", "'pmup'", "`pmup` is not an element"),
        ("assembly_residual_life(top, 1 year, 0.9, confidence=0.9)", "0.9", "confidence"),
        (
            "renew_first(top, 1 year, 1 year, among='left, rihgt')",
            "'left, rihgt'",
            "`rihgt` is not an element",
        ),
    ],
)
def test_a_wrong_call_is_refused_at_load(problems, call, place, message):
    (problem,) = problems(call=call)
    assert message in problem.message
    assert marked(problem) == place


def nested(depth):
    groups = {f"g{level + 1}": system(series=[f"g{level}"]) for level in range(depth)}
    return {"g0": failing(0.1)} | groups


def doubling(times):
    groups = {f"g{level + 1}": system(parallel=[{"copies": 2, "of": f"g{level}"}]) for level in range(times)}
    return {"g0": failing(0.1)} | groups


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"top": system(series=[{"copies": 10**15, "of": "x"}]), "x": failing(0.1)}, "5,000 entries"),
        (doubling(60), "5,000 entries"),
        (nested(101), "more than 100 deep"),
        (netted_models(151), "100,000 decision nodes"),
        ({"top": system(at_least=500, of=[{"copies": 999, "of": "x"}]), "x": failing(0.1)}, "decision nodes"),
    ],
)
def test_a_diagram_past_a_limit_is_refused_with_a_way_forward(load, models, message):
    with pytest.raises(PolicyError) as refusal:
        load(policy_text(models))
    (problem,) = refusal.value.problems
    assert message in problem.message
    assert problem.hint


@pytest.mark.parametrize("pairs", [17, 60])
def test_another_order_of_variables_is_tried_before_a_refusal(engine, load, pairs):
    top = load(policy_text(tangled_models(pairs))).models["top"]
    works = (1 - 0.01**2) ** pairs - (0.01 * 0.99) ** pairs  # less the case that only the y work
    assert engine.call("survival", top, 1) == pytest.approx(works, rel=1e-12)


def test_diagrams_at_the_limits_are_solved(engine, load, diagram):
    assert engine.call("survival", load(policy_text(nested(100))).models["g100"], 1) == pytest.approx(0.9)
    wide = diagram(top=system(parallel=[{"copies": 5000, "of": "x"}]), x=failing(0.999))
    assert engine.call("failure_risk", wide, 0, 1) == pytest.approx(0.999**5000, rel=1e-10)


def test_the_deepest_decision_diagram_fits_the_librarys_stack(engine, diagram):
    half = {"parallel": [{"copies": 2490, "of": "x"}]}
    model = diagram(top=system(series=[half, half]), x=failing(0.999))
    assert engine.call("survival", model, 1) == pytest.approx((1 - 0.999**2490) ** 2, rel=1e-10)


def test_the_advice_on_order_mends_a_tangled_diagram(engine, diagram):
    models = tangled_models(60)
    models["top"]["params"]["series"].reverse()
    assert engine.call("survival", diagram(**models), 1) == pytest.approx((1 - 0.01**2) ** 60, rel=1e-12)


def test_one_name_cannot_stand_for_two_models(engine):
    weak, strong = (engine.model("rayleigh", unit="years", params={"sigma": sigma}) for sigma in (1, 9))
    group = engine.model("system", unit="years", params={"series": ["x"]}, elements={"x": weak})
    with pytest.raises(InputError, match="`x` stands for two different models"):
        engine.model(
            "system", unit="years", params={"series": ["g", "x"]}, elements={"g": group, "x": strong}
        )


def test_a_system_cannot_come_from_a_model_file(engine, car, tmp_path):
    car.save(tmp_path / "car.json")
    with pytest.raises(InputError, match="made of other models"):
        engine.load_model(tmp_path / "car.json")
