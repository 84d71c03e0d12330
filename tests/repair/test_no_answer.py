"""Where there is no ordinary answer, the result and the trace say which case it is."""

import itertools
import math

import numpy as np
import pytest

from rsl_repair import rsl_decisions

COSTS = "repair_cost=1, renewal_cost=3, failure_cost"


@pytest.mark.parametrize(
    ("name", "expression", "value", "words"),
    [
        ("exponential", "boundary_period(life, 0.1 years)", None, "does not age"),
        ("bare_exponential", "boundary_restored_age(life, 1 year)", None, "does not age"),
        ("falling", "limit_restored_age(life)", None, "does not age"),
        ("falling", "longest_period(life, 0 years, mtbf=1 year)", None, "does not age, and only large"),
        ("falling", "most_repairs(life, 1 year, 1 year, mtbf=1.3 years)", None, "only large"),
        ("lognormal", "boundary_period(life, 9 years)", math.inf, "never falls below"),
        ("lognormal", "longest_period(life, 2 years, mtbf=1.0 years)", None, "no single limit"),
        ("exponential", "longest_period(life, 0 years, mtbf=1 year)", math.inf, "does not age"),
        ("exponential", "shallowest_repair(life, 1 year, mtbf=2 years)", None, "reach: the law does not age"),
        ("gamma2", "boundary_period(life, 0.51 years)", None, "past the limit"),
        ("gamma2", "boundary_period(life, 0 years)", math.inf, "never falls below"),
        ("weibull", "boundary_period(life, 0 years)", math.inf, "never falls below"),
        ("gamma2", "longest_period(life, 0.1 years, failure_rate=2.1 / years)", math.inf, "however large"),
        ("gamma2", "shallowest_repair(life, 1 year, mtbf=0.49 years)", math.inf, "however large"),
        ("cosine", "mtbf(life, 2 years, 0 years)", 1, "period runs past the end"),
        ("cosine", "mean_failure_rate(life, 2 years, 0 years)", math.inf, "period runs past the end"),
        ("cosine", "mtbf(life, 1 year, 2 years)", 0, "fails at once"),
        ("cosine", "boundary_restored_age(life, 2 years)", 0, "period runs past the end"),
        ("cosine", "shallowest_repair(life, 2 years, failure_rate=9 / years)", None, "past the end"),
        ("cosine", "longest_period(life, 2 years, mtbf=1 year)", None, "fails at once"),
        ("cosine", "most_repairs(life, 2 years, 0 years, mtbf=1 year)", None, "past the end"),
        ("fixed", "mtbf(life, 0.5 years, 0 years)", math.inf, "no unit fails"),
        ("weibull", "longest_period(life, 0.5 years, mtbf=9 years)", None, "no period meets it"),
        ("weibull", "shallowest_repair(life, 1 year, mtbf=9 years)", None, "however deep"),
        ("weibull", "most_repairs(life, 1 year, 0.1 years, mtbf=9 years)", None, "even with a new unit"),
        ("weibull", "most_repairs(life, 0.1 years, 0.1 years, mtbf=1 year)", math.inf, "however large"),
        ("weibull", f"cheapest_period(life, 0.9 years, {COSTS}=30)", math.inf, "running to failure"),
        ("weibull", f"cheapest_period(life, 0 years, {COSTS}=0)", math.inf, "running to failure"),
        ("gamma2", f"cheapest_period(life, 0.3 years, 1, {COSTS}=0.5)", math.inf, "running to failure"),
        ("exponential", f"cheapest_period(life, 0 years, {COSTS}=99)", math.inf, "running to failure"),
        ("falling", f"cheapest_period(life, 0 years, {COSTS}=99)", math.inf, "running to failure"),
        ("weibull", f"cheapest_period(life, 0.5 years, 1, {COSTS}=99)", 0, "renew by the restored age"),
    ],
)
def test_the_trace_names_the_case(traced, name, expression, value, words):
    found, said = traced(name, expression)
    assert found == (value if value is None else pytest.approx(value, abs=1e-12))
    assert words in said


def test_the_trace_warns_that_a_hazard_which_turns_may_have_other_limits(traced):
    assert "first limit" in traced("lognormal", "boundary_period(life, 0.3 years)")[1]
    assert "fall short too" in traced("bathtub", "longest_period(life, 0.001 years, mtbf=2 years)")[1]


@pytest.mark.parametrize(
    ("name", "period", "age", "effect"),
    [
        ("cosine", 0.7, 0.4, "helps"),
        ("cosine", 0.8, 0.4, "wrong_period"),
        ("cosine", 1.2, 0.4, "past_end"),
        ("cosine", 0.01, 0.79, "past_limit"),
        ("bathtub", 1e-4, 0, "wrong_period"),
        ("exponential", 1, 0, "no_ageing"),
        ("falling", 1, 5, "no_ageing"),
    ],
)
def test_a_policy_can_tell_the_cases_apart(engine, laws, name, period, age, effect):
    assert engine.call("repair_effect", laws[name], period, age) == effect


def test_a_rule_on_a_missing_boundary_is_undetermined(load):
    policy = load("""
        rsl: 1
        name: boundary
        fields: {age: {type: number, unit: years}, repairs: {type: number}}
        models: {life: {law: cosine, unit: years, params: {mean: 1}}}
        verdicts: [accept, reject]
        rules:
          - {id: rare, when: "1 year > boundary_period(life, age)", verdict: reject}
          - {id: often, when: "mean_failure_rate(life, 1 year, age, repairs) > 9 / years", verdict: reject}
    """)
    for record, words in [
        ({"age": 0.1, "repairs": 0.5}, "not whole"),
        ({"age": -1, "repairs": 1}, "at least 0"),
    ]:
        decision = policy.decide(record)
        assert (decision.verdict, words in decision.reason) == ("undetermined", True)
    assert "past the limit" in policy.decide({"age": 0.8}).reason


@pytest.mark.parametrize("name", ["weibull", "gamma2", "cosine", "normal", "lognormal", "falling", "fixed"])
def test_every_unknown_has_a_cause(laws, name):
    spans = [0, 1e-9, 0.4, 1, 50, math.inf]
    period, age, target, repairs = np.array(
        [*itertools.product(spans, spans, [0, 2, math.inf], [0, math.inf])]
    ).T
    given = {"model": laws[name].single(), "period": period, "restored_age": age, "repairs": repairs}
    given |= {
        "repair_cost": np.minimum(target, 1),
        "renewal_cost": np.full_like(age, 2),
        "failure_cost": np.ones_like(age),
    }
    for function, goal in itertools.product(rsl_decisions(), ["mtbf", "failure_rate"]):
        names = {parameter.name for parameter in function.parameters}
        if "bound" in names or (goal == "failure_rate" and goal not in names):
            continue
        with np.errstate(all="ignore"):
            answer = function(
                **{key: value for key, value in {**given, goal: target}.items() if key in names}
            )
        values = answer.values
        gaps = np.isnan(values) if values.dtype == float else np.equal(values, None)
        for rows, _ in answer.notes:
            gaps &= ~rows
        assert not gaps.any(), (function.name, period[gaps], age[gaps], target[gaps], repairs[gaps])
