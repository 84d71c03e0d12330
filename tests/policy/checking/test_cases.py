"""Tests in a policy that outlive a new fit: ranges, and values that are taken as given."""

import pytest

POLICY = """
    rsl: 1
    name: invented
    fields:
      age: {type: number, unit: months}
    parameters: {least: 24 months}
    models:
      life: {law: exponential, unit: months, params: {rate: 0.01}}
    values:
      mean: mean_life(life)
      left: mean - age
      same: age
      old: age > 12 months
    verdicts: [accept, reject]
    rules:
      - {id: short, when: left < least, verdict: reject, because: "Only {left}."}
    tests:
      - {name: tried, record: {age: 40}, CASE}
      - {name: plain, record: {age: 40}, expect: {verdict: accept, values: {left: 60}}}
"""


@pytest.fixture
def failures(load):
    def failures(case):
        tried, plain = load(POLICY.replace("CASE", case)).check().tests
        assert plain.passed
        return " ".join(tried.failures)

    return failures


@pytest.mark.parametrize("bounds", ["50..70", "60..60", "-1 .. 60.5", "4..6 years", "4 years..61 months"])
def test_a_range_is_met_by_a_number_within_it(failures, bounds):
    assert not failures(f"expect: {{values: {{left: {bounds}}}}}")


@pytest.mark.parametrize(
    "bounds", ["60.1..70", "1..59.9", "70..50", "50..70 years", "50..70 km", "50..", "a..b"]
)
def test_a_range_is_met_by_nothing_else(failures, bounds):
    assert f"expected left = {bounds}" in failures(f"expect: {{values: {{left: {bounds}}}}}")


@pytest.mark.parametrize("given", ["left: 23", "mean: 63", "mean: 5.25 years", "left: 23, least: 30 months"])
def test_what_is_computed_from_a_given_value_follows_it(failures, given):
    assert not failures(
        f"set: {{{given}}}, expect: {{verdict: reject, reason: Only 23, values: {{left: 23}}}}"
    )
    assert "but got reject" in failures(f"set: {{{given}}}, expect: {{verdict: accept}}")


@pytest.mark.parametrize("given", ["left: 5 km", "left: much", "old: 1", "same: 3"])
def test_a_value_that_cannot_be_given_fails_its_test(failures, given):
    assert "cannot set" in failures(f"set: {{{given}}}, expect: {{verdict: accept}}")
