import json
from fractions import Fraction
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plain_interpreter as plain
import rsl_lifetime
import rsl_railway
from rsl_engine import Engine
from trial_policies import FIELDS, policy_text

VERDICTS = ["accept", "review", "reject"]
AMOUNTS = st.sampled_from([-2.0, 0.0, 0.5, 1.0, 2.0, 3.0, 12.0, 24.0])
LABELS = st.sampled_from(["a", "b", "0205"])
ORDER = st.sampled_from(["<", "<=", ">", ">=", "==", "!="])


def node(*parts):
    return st.tuples(*(st.just(part) if isinstance(part, str) else part for part in parts))


@cache
def trees(sort, depth, *, named, missing):
    """Constants stand only where they cannot make a division by zero, which is an error at load."""
    numbers, truths = [("field", "x"), ("field", "y")], [("field", "flag"), ("field", "other")]
    if named:
        numbers.append(("value", "score"))
        truths.append(("value", "worn"))
    leaves = {
        "number": st.sampled_from(numbers),
        "time": st.sampled_from([("field", "age", "months"), ("field", "span", "years")]),
        "bool": st.sampled_from(truths),
    }[sort]
    if not depth:
        return leaves
    number, time, truth = (
        trees(s, depth - 1, named=named, missing=missing) for s in ("number", "time", "bool")
    )
    amount, span = node("constant", AMOUNTS), node("constant", AMOUNTS, st.sampled_from(["months", "years"]))
    label, plant = node("constant", LABELS), st.just(("field", "plant"))
    if sort == "bool":
        branches = [
            node(ORDER, number, number | amount),
            node(ORDER, time, time | span),
            node("between", amount, number, number),
            node("in", number, amount, number),
            node("in", plant, label, label),
            node("!=", plant, label),
            node(st.sampled_from(["and", "or", "=="]), truth, truth),
            node("not", truth),
            node("if", truth, truth, truth),
        ]
        if missing:
            branches.append(node("missing", number | truth | plant))
    else:
        same, constant = (number, amount) if sort == "number" else (time, span)
        branches = [
            node(st.sampled_from(["+", "-", "min", "max"]), same, same | constant),
            node("abs", same),
            node("if", truth, same, same | constant),
        ]
        if sort == "number":
            branches.append(node(st.sampled_from("*/"), number, number | amount))
    return st.one_of(*branches, leaves)


def policies(*, missing):
    values = st.fixed_dictionaries(
        {
            name: trees(sort, 2, named=False, missing=missing)
            for name, sort in (("score", "number"), ("worn", "bool"))
        }
    )
    rule = st.tuples(trees("bool", 3, named=True, missing=missing), st.sampled_from(VERDICTS))
    rules = st.lists(rule, min_size=1, max_size=5).map(
        lambda found: [(f"r{n}", *r) for n, r in enumerate(found)]
    )
    return st.tuples(values, rules)


CELLS = {"x": AMOUNTS, "y": AMOUNTS, "age": AMOUNTS, "span": AMOUNTS, "plant": LABELS}
CELLS |= {"flag": st.booleans(), "other": st.booleans()}
RECORDS = st.lists(
    st.fixed_dictionaries({name: st.one_of(cell, cell, cell, st.none()) for name, cell in CELLS.items()}),
    min_size=1,
    max_size=8,
)


@pytest.fixture(scope="module")
def build(engine, tmp_path_factory):
    path = tmp_path_factory.mktemp("generated") / "policy.yaml"

    def build(values, rules):
        entries = [
            {"id": name, "when": plain.text(when), "verdict": verdict} for name, when, verdict in rules
        ]
        texts = {name: plain.text(tree) for name, tree in values.items()}
        path.write_text(policy_text(FIELDS, f"values: {json.dumps(texts)}\nrules: {json.dumps(entries)}\n"))
        return engine.load_policy(path)

    return build


@settings(max_examples=150)
@given(policies(missing=True), RECORDS)
def test_the_engine_agrees_with_a_plain_interpreter(build, generated, records):
    values, rules = generated
    policy, world = build(values, rules), plain.World(values)
    for record, row in zip(records, policy.evaluate(records).table.iter_rows(named=True), strict=True):
        alone = policy.decide(record)
        assert (row["verdict"], row["rule"]) == plain.decide(rules, VERDICTS, record, world)
        assert (alone.verdict, alone.rule, alone.reason) == (row["verdict"], row["rule"], row["reason"])
        for name, tree in values.items():
            exact = plain.evaluate(tree, record, world)
            expected = pytest.approx(float(exact), rel=2e-15) if isinstance(exact, Fraction) else exact
            assert row[name] == alone.values[name] == expected  # a third has no float
        outcomes = {True: "fired", False: "clear", None: "unknown"}
        expected = [outcomes[plain.evaluate(when, record, world)] for _, when, _ in rules]
        assert [rule["outcome"] for rule in alone.trace["rules"]] == expected


@settings(max_examples=60)
@given(policies(missing=False), RECORDS)
def test_blanking_a_field_never_makes_a_verdict_milder(build, generated, records):
    policy = build(*generated)
    for record in records:
        before = policy.decide(record).verdict
        for name in record:
            assert policy.decide(record | {name: None}).verdict in (before, "undetermined")


@settings(max_examples=40)
@given(policies(missing=True), RECORDS, st.randoms(use_true_random=False))
def test_the_order_of_rows_rules_and_values_changes_no_verdict(build, generated, records, random):
    values, rules = generated
    order = random.sample(range(len(records)), len(records))
    before = build(values, rules).evaluate(records).table["verdict"]
    shuffled = build(dict(reversed(values.items())), random.sample(rules, len(rules)))
    assert shuffled.evaluate([records[row] for row in order]).table["verdict"].equals(before[order])


@settings(max_examples=4)
@given(st.permutations([rsl_lifetime, rsl_railway]))
def test_the_order_of_plugins_changes_no_verdict(engine, plugins):
    expected = engine.load_policy("side-frame")
    parts = expected.path.with_name("parts.csv")
    actual = Engine(plugins, installed=False).load_policy("side-frame").evaluate(parts, as_of="2026-01-01")
    assert actual.table.equals(expected.evaluate(parts, as_of="2026-01-01").table)


@given(st.lists(st.tuples(st.floats(), st.floats(-1e-3, 1e-3)), min_size=2, max_size=20))
def test_a_number_reads_the_same_alone_and_in_a_batch(numbers, pairs):
    records = [{"x": x, "y": x * (1 + gap), "age": x} for x, gap in pairs]
    assert numbers.evaluate(records).table["reason"].to_list() == [numbers.decide(r).reason for r in records]


@pytest.fixture(scope="module")
def numbers(engine, tmp_path_factory):
    path = tmp_path_factory.mktemp("numbers") / "policy.yaml"
    path.write_text(policy_text(FIELDS, when="x < y or true", because="{x} {y} {age}"))
    return engine.load_policy(path)
