import math
from datetime import date

import pytest

from rsl_engine import PolicyError
from trial_policies import FIELDS, policy_text, value_policy

RECORD = {
    "x": 7,
    "y": -2,
    "flag": True,
    "plant": "14",
    "kind": "depot",
    "built": "2025-01-01",
    "age": 18,
    "span": 2,
    "run": 9000,
}


@pytest.fixture
def value(load):
    def value(expression, unit=None, **changes):
        policy = load(value_policy(expression, unit))
        return policy.decide(RECORD | changes, as_of="2026-01-01").values["result"]

    return value


@pytest.mark.parametrize(
    "expression",
    [
        "1 + 2 * x - y / 4",
        "-x ** 2",
        "2 ** -y ** 2",
        "(x - y) % 4 + x // y",
        "1e-3 * x + .5 + 1_000",
        "y < 0 < x <= 7",
        "y < x < 0",
        "not x > 1 or y < 0 and flag",
        "x in [1, 7] and y not in (1, 2)",
        "x in []",
        "x if y > 0 else y if flag else 0",
        "min(x, y, 3) + max(x, 8) + abs(y)",
        "plant == '14' != '15'",
        "flag == True",
    ],
)
def test_an_expression_means_what_it_does_in_python(value, expression):
    assert value(expression) == eval(expression, {}, RECORD)


def test_elementary_functions(value):
    assert value("sqrt(x) + exp(y) + log(x)") == pytest.approx(math.sqrt(7) + math.exp(-2) + math.log(7))


@pytest.mark.parametrize(
    ("expression", "unit", "expected"),
    [
        ("age + span", None, 42),
        ("span + age", None, 3.5),
        ("age", "years", 1.5),
        ("as_of - built", None, 365),
        ("as_of - built", "months", 365 / 30.4375),
        ("age / span", None, 0.75),
        ("age * (0.01 / years)", None, 0.015),
        ("run / age", "km/years", 6000),
        ("0.16 mm / 10000 km * run", "mm", 0.144),
        ("sqrt(age ** 2)", "years", 1.5),
        ("max(0, age - span)", "months", 0),
        ("min(age, span, 1 year)", None, 12),
        ("x * days", "hours", 168),
        ("residual_life(life, span, 0.99) - residual_life(gamma=0.99, model=life, age=24 months)", None, 0),
    ],
)
def test_units_follow_the_arithmetic(value, expression, unit, expected):
    assert value(expression, unit) == pytest.approx(expected, rel=1e-14)


def test_a_date_moves_by_a_time(value):
    assert value("built + 45 days") == date(2025, 2, 15)
    assert value("max(built, 2025-06-01) < as_of") is True


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("2 years", "24 months"),
        ("0.1 years", "1.2 months"),
        ("0.7 thousand_km", "700 km"),
        ("1.1 days", "26.4 hours"),
    ],
)
def test_equal_quantities_compare_equal(value, left, right):
    for a, b in ((left, right), (right, left)):
        assert value(f"{a} == {b} and {a} <= {b} and {a} >= {b}") is True
        assert value(f"{a} != {b} or {a} < {b} or {a} > {b}") is False


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("false and other", False),
        ("other and false", False),
        ("true and other", None),
        ("true or other", True),
        ("false or other", None),
        ("not other", None),
        ("1 if other else 1", None),
        ("1 if flag else x", 1),
        ("x ** 0", None),
        ("1 ** x", None),
        ("0 * x", None),
        ("min(x, 1)", None),
        ("x in [1, 2]", None),
        ("x not in [1, 2]", None),
        ("plant != 'a'", None),
        ("missing(x)", True),
        ("missing(y)", False),
        ("unlimited(x)", None),
        ("unlimited(y)", False),
        ("unlimited(mtbf(life, 0, 0))", True),
        ("missing(x + y)", True),
    ],
)
def test_unknown_spreads_unless_it_cannot_matter(value, expression, expected):
    assert value(expression, x=None, plant=None) == expected


@pytest.mark.parametrize(
    "expression", ["x / 0", "x % 0", "log(y)", "log(0 * x)", "sqrt(y)", "x ** 999", "y ** 0.5"]
)
def test_arithmetic_without_a_finite_answer_is_unknown(value, expression):
    assert value(expression) is None


@pytest.mark.parametrize("sign", ["<", "<=", ">", ">=", "==", "!="])
@pytest.mark.parametrize("nan", [math.nan, "NaN"])
def test_nan_passes_no_comparison(load, sign, nan):
    policy = load(policy_text(FIELDS, when=f"not x {sign} 6"))
    assert policy.decide({"x": nan}).verdict == "undetermined"
    assert policy.evaluate([{"x": nan}, {"x": nan}]).counts["undetermined"] == 2


def test_missing_does_not_excuse_a_garbled_cell(load):
    policy = load(policy_text(FIELDS, when="not missing(x) and x > 2"))
    assert policy.decide({"x": ""}).verdict == "accept"
    garbled = policy.decide({"x": "3..5"})
    assert (garbled.verdict, '"3..5"' in garbled.reason) == ("undetermined", True)


@pytest.mark.parametrize(
    ("expression", "message", "hint"),
    [
        ("age > 160000 km", "cannot compare months with km", "Use a time"),
        ("age > 24", "cannot compare months with a bare number", "`24 months`"),
        ("run + 45 mm", "cannot add km with mm", "distance"),
        ("built > '2020-01-01'", "cannot compare a date with text", "without quotes"),
        ("built + 3", "cannot compute a date + a number", "6 months"),
        ("plant == 14", "cannot compare text with a number", "in quotes"),
        ("plant < 'a'", "text has no order", "=="),
        ("kind == 'depto'", 'is never "depto"', "`depot`"),
        ("flag + 1", "needs a number", ""),
        ("x and flag", "needs a yes/no value", "Compare it"),
        ("aeg", "unknown name `aeg`", "`age`"),
        ("age > months", "unknown name `months`", "24 months"),
        ("24 monts", "unknown unit `monts`", "`months`"),
        ("residual_lif(life, age, 0.9)", "unknown function", "`residual_life`"),
        ("residual_life(life, age)", "needs `gamma`", "residual_life(model, age, gamma"),
        ("residual_life(life, run, 0.9)", "needs a time, but `run` is in km", "model `life`"),
        ("residual_life(life, age, 99)", "must be above 0 and below 1", "0.99"),
        ("residual_life(life, age, gama=0.9)", "has no argument `gama`", "`gamma`"),
        ("residual_life(age, life, 0.9)", "needs a model", "The call is"),
        ("life", "cannot be a model", "function"),
        ("log(age)", "needs a bare number", "Divide"),
        ("age ** x", "fixed whole power", "Divide"),
        ("x = 1", "found `=`", "`==`"),
        ("x > 1,5", "found `,`", "decimal point"),
        ("flag && other", "`&` is not allowed", "`and`"),
        ("plant == 0205", "cannot start with 0", '"0205"'),
        ("(x + 1", "expected `)`", ""),
        ("2026-02-30", "is not a date", ""),
    ],
)
def test_a_wrong_expression_is_refused_at_load_with_a_fix(load, expression, message, hint):
    with pytest.raises(PolicyError) as refusal:
        load(value_policy(expression))
    (problem,) = refusal.value.problems
    assert message in problem.message
    assert hint in problem.hint


@pytest.mark.parametrize(
    "expression",
    [
        "__import__('os').mkdir('made')",
        "open('made', 'w')",
        "eval('1')",
        "life.scale",
        "plant.__class__",
        "plant[0]",
        "[c for c in plant]",
        "(lambda: 1)()",
        "f'{x}'",
        "x; y",
        "(z := 1)",
    ],
)
def test_a_policy_runs_no_code_and_reads_no_attribute(load, tmp_path, monkeypatch, expression):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(PolicyError):
        load(value_policy(expression))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "message", ["{x.__class__}", "{x!r}", "{x:>999999999}", "{plant[0]}", "{0}", "{", "{life}"]
)
def test_a_message_reads_no_attribute(load, message):
    with pytest.raises(PolicyError):
        load(policy_text(FIELDS, because=message))


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("9**9**9", "has no finite value"),
        ("1 / 0", "has no finite value"),
        ("9" * 400, "too large"),
        ("(" * 33 + "x" + ")" * 33, "nested more than 32 deep"),
        ("-" * 5000 + "x", "nested more than 32 deep"),
        ("not " * 4000 + "flag", "nested more than 32 deep"),
        ("x**" * 5000 + "x", "nested more than 32 deep"),
        ("abs(" * 3000 + "x" + ")" * 3000, "nested more than 32 deep"),
        ("x+" * 20000 + "x", "over 20,000 characters"),
    ],
    ids=lambda text: text[:12],
)
def test_a_runaway_expression_gets_a_clear_answer(load, expression, message):
    with pytest.raises(PolicyError, match=message):
        load(value_policy(expression))


def test_long_and_deep_expressions_within_the_limits_work(value):
    assert value("x+" * 3000 + "x") == 7 * 3001
    assert value("abs(1 + " * 32 + "x" + ")" * 32) == 39
