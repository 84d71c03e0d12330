"""Parts that the policy rejects as they age, and parts of which too little is known. All are invented."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from rsl_engine import InputError, Ledger, forecast

DAY = "2026-01-01"
LASTING = "{law: exponential, unit: hours, params: {rate: 1e-12}}"
SOUND = ["sound: {type: bool}"]


def warned(found):
    return " ".join(map(str, found.warnings))


def frames(*built, **fields):
    fields = {"ndt_passed": True, "period": 24, **fields}
    return [{"serial": f"F{number}", "built": day, **fields} for number, day in enumerate(built)]


def test_no_part_both_fails_and_is_rejected(ahead):
    found = ahead([400] * 10, 1000, when="hours > 900 hours", after_failure="stop")
    assert found.rejected == pytest.approx(10 * np.exp(0.16 - 0.81), rel=1e-4)
    assert (found.expected + found.rejected, found.spares) == (pytest.approx(10), 10)


@pytest.mark.parametrize("after", ["renewed", "repaired"])
def test_replacements_age_into_rejection_too(ahead, after):
    found = ahead([950, 1200], 2500, LASTING, "hours >= 1000 hours", steps=5, after_failure=after)
    assert [step.spares for step in found.steps] == [2, 3, 4, 5, 6]
    assert (found.total.rejected_now, found.rejected) == (1, pytest.approx(6, abs=1e-3))


def test_rejections_are_those_that_the_policy_gives_on_each_later_day(engine):
    policy, parts = (
        engine.load_policy("side-frame"),
        frames(*(date(2010 + n // 12, n % 12 + 1, 9) for n in range(180))),
    )
    found = forecast(policy, parts, horizon="6 years", as_of=DAY, after_failure="stop")
    for step in found.steps:
        rejected = policy.evaluate(parts, as_of=step.day).counts["reject"]
        assert rejected - step.expected_so_far <= step.rejected_so_far <= rejected <= step.spares


def test_a_rule_that_comes_into_force_later_counts_from_then(load):
    policy = load("""
        rsl: 1
        name: dated
        fields: {built: {type: date}}
        parameters: {most: {dated: {2000-01-01: 30 years, 2029-06-01: 10 years}}}
        models: {life: {law: exponential, unit: years, params: {rate: 1e-9}}}
        values: {age: as_of - built}
        verdicts: [accept, reject]
        rules:
          - {id: old, when: age > most, verdict: reject, because: old}
          - {id: early, when: built < 2005-01-01, since: 2027-06-01, verdict: reject, because: early}
        """)
    found = forecast(policy, [{"built": "2003-01-01"}, {"built": "2012-01-01"}], horizon="5 years", as_of=DAY)
    assert [step.to_buy for step in found.steps] == [0, 1, 0, 1, 0]


def test_a_replacement_has_not_the_defect_of_the_old_part_but_still_ages(load):
    policy = load(f"""
        rsl: 1
        name: defects
        fields: {{hours: {{type: number, unit: hours}}, sound: {{type: bool}}}}
        models: {{life: {LASTING}}}
        values: {{wear: hours * 2}}
        verdicts: [accept, reject]
        rules:
          - {{id: defect, when: not sound, verdict: reject, because: defect}}
          - {{id: old, when: hours > 1000 hours, verdict: reject, because: old}}
        """)
    assert forecast(policy, [{"hours": None, "sound": False}], age="hours", horizon=2500).spares == 3
    for age, horizon in (("hours", 2500), ("wear", 5000)):
        found = forecast(policy, [{"hours": 10, "sound": False}], age=age, horizon=horizon)
        assert (found.spares, found.warnings) == (3, ())


def test_a_rule_that_rejects_even_a_new_part_is_named(ahead):
    found = ahead([10], 500, when="not sound and hours < 9e9 hours", fields=SOUND, columns={"sound": [False]})
    assert "`old` would reject even a new part" in warned(found)


def test_an_age_limit_in_the_same_rule_as_a_crack_holds_for_the_replacement(ahead):
    lasting = "{law: exponential, unit: hours, params: {rate: 1e-12}}"
    when = "hours > 1e9 hours or (not sound or hours > 100 hours)"
    found = ahead([10], 550, lasting, when, fields=SOUND, columns={"sound": [False]})
    assert (found.spares, warned(found)) == (1 + 5, "")


@pytest.mark.parametrize("blank", [None, -5.0])
def test_a_part_of_unknown_age_counts_as_an_average_one_of_its_group(ahead, blank):
    def with_ages(ages, depots):
        return ahead(ages, 500, when="hours > 1000 hours", columns={"depot": list(depots)}, group="depot")

    known, found = with_ages([100, 900], "ab"), with_ages([100, 900, blank, blank], "abbc")
    (a, b), means = known.groups, [g.figures()["expected"] for g in found.groups]
    assert means == pytest.approx([a.figures()["expected"], 2 * b.figures()["expected"], known.expected / 2])
    assert found.spares > known.spares
    assert found.summary()["doubts"] == {"no_age": 2}
    assert "its age is not known" in warned(found)


def test_an_unknown_rate_or_an_open_rule_is_told(ahead):
    columns = {"use": [10.0, None, 10.0], "sound": [True, True, None]}
    asked = {"fields": SOUND, "columns": columns, "rate": "use/day"}
    found = ahead([100] * 3, "30 days", when="not sound", **asked)
    assert found.expected == pytest.approx(ahead([100] * 3, 300).expected)
    assert found.summary()["doubts"] == {"no_rate": 1, "undetermined": 1}
    assert found.summary()["spares_with_doubt"] == found.spares + 2


def test_a_fleet_with_no_age_at_all_is_refused_and_an_empty_one_needs_nothing(ahead):
    with pytest.raises(InputError, match=r"no part can be forecast.*age is not known"):
        ahead([None, None], 500)
    assert ahead([], 500).spares == 0


def test_a_column_that_looks_like_a_count_is_not_passed_over(ahead):
    assert "--count Количество" in warned(ahead([100], 500, columns={"Количество": [50]}))
    with pytest.raises(InputError, match="whole number of parts"):
        ahead([100, 100], 500, columns={"n": [50, None]}, count="n")


def test_holds_and_earlier_rejections_count(engine, tmp_path):
    policy, parts = engine.load_policy("side-frame"), frames(*["2025-06-01"] * 4)
    plain = forecast(policy, parts, horizon="1 year", as_of=DAY)
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.record(policy.evaluate([*parts[:2], {**parts[2], "ndt_passed": False}], as_of=DAY))
        ledger.override("F0", "reject", name="Engineer", reason="crack")
        ledger.override("F1", "review", name="Engineer", reason="noise")
        found = forecast(policy, parts, horizon="1 year", as_of=DAY, ledger=ledger)
    assert (found.total.rejected_now, found.spares) == (1, plain.spares + 1)
    assert found.summary()["doubts"] == {"held": 1, "rejected_before": 1}


def test_further_verdicts_can_take_a_part_out(engine):
    policy, parts = engine.load_policy("side-frame"), frames(*(f"{year}-01-01" for year in range(2015, 2026)))
    counts = policy.evaluate(parts, as_of=DAY).counts
    found = forecast(policy, parts, horizon="1 year", as_of=DAY, reject=["review", "reject"])
    assert found.total.rejected_now == counts["review"] + counts["reject"] > counts["reject"]


@pytest.mark.parametrize(
    ("rate", "fields", "column"),
    [
        ("100 km/day", [], [0]),
        ("use/day", [], [100]),
        ("use/day", ["use: {type: number, unit: m}"], [100_000]),
        ("use", ["use: {type: number, unit: km/days}"], [100]),
    ],
)
def test_a_rate_can_be_given_in_several_ways(ahead, rate, fields, column):
    model, fields = (
        "{law: exponential, unit: km, params: {rate: 1e-5}}",
        ["km: {type: number, unit: km}", *fields],
    )
    asked = {"fields": fields, "columns": {"km": [0], "use": column}, "age": "km"}
    assert ahead([0], "1 year", model, rate=rate, **asked).expected == pytest.approx(0.36525, rel=1e-4)
    with pytest.raises(InputError, match="--rate"):
        ahead([0], "1 year", model, **asked)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": "0 hours"}, "above 0"),
        ({"horizon": "5 km"}, "--rate"),
        ({"age": "hour"}, "`hours`"),
        ({"steps": 0}, "--steps"),
        ({"confidence": 90}, "95% is 0.95"),
        ({"service_level": 1}, "--service-level"),
        ({"group": "depot"}, "--group"),
        ({"reject": "accept"}, "--reject"),
        ({"after_failure": "mended"}, "repaired"),
        ({"rate": "use", "columns": {"use": [3]}}, "use/day"),
        ({"rate": "use/day"}, "use"),
    ],
)
def test_a_wrong_question_is_refused(ahead, options, message):
    with pytest.raises(InputError, match=message):
        ahead([100], **{"horizon": 500, **options})


def test_an_age_by_the_calendar_takes_no_rate(engine):
    with pytest.raises(InputError, match="grows with the calendar"):
        forecast(engine.load_policy("side-frame"), pl.DataFrame(frames(DAY)), horizon="1 year", rate="2/day")


def test_replacements_are_held_to_a_limit_that_tightens(load):
    policy = load("""
        rsl: 1
        name: dated
        fields: {built: {type: date}}
        parameters: {most: {dated: {2000-01-01: 30 years, 2029-06-01: 2 years}}}
        models: {life: {law: exponential, unit: years, params: {rate: 1e-9}}}
        values: {age: as_of - built}
        verdicts: [accept, reject]
        rules: [{id: old, when: age > most, verdict: reject, because: old}]
        """)
    found = forecast(policy, [{"built": "2020-01-01"}], horizon="10 years", as_of=DAY)
    assert [step.to_buy for step in found.steps] == [0, 0, 0, 1, 0, 1, 0, 1, 0, 1]


def test_a_policy_may_reckon_the_usage_from_the_date_itself(ahead):
    fields = ["read_on: {type: date}", "duty: {type: number}"]
    asked = {"fields": fields, "columns": {"read_on": [DAY], "duty": [0.1]}, "age": "run", "as_of": DAY}
    more = "values: {run: hours + (as_of - read_on) * duty}"
    found = ahead([900], "3 years", LASTING, "run > 1000 hours", more=more, **asked)
    assert found.spares == (900 + 3 * 876.6) // 1000


def test_a_counter_that_is_not_moved_is_named(ahead):
    asked = {"fields": ["fitted_at: {type: number, unit: hours}"], "columns": {"fitted_at": [50]}}
    found = ahead(
        [100], 500, when="hours > 200 hours", more="values: {age: hours - fitted_at}", age="age", **asked
    )
    assert "`hours`, taken to stay as today" in " ".join(map(str, found.assumptions))
