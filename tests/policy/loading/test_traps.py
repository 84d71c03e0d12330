"""Slips that would pass a part in silence, or make an explanation false."""

import pickle
from types import SimpleNamespace

import pandas as pd
import polars as pl
import pytest

from rsl_engine import Engine, InputError, PolicyError
from rsl_engine.plugin import Check, Field, Flag, PartType, Words, decision, hook
from trial_policies import FIELDS, MODEL, policy_text

BANNED = policy_text(
    FIELDS, 'parameters: {banned: ["05"], one: "07"}\n', when="plant in banned or plant == one"
)


@pytest.mark.parametrize(
    ("rule", "hint"),
    [
        ("when: ! flag", "write `not`"),
        ("when: flag\n    because: Act #5", "in quotes"),
        ("when: x =< 1", "`<=`"),
    ],
)
def test_what_yaml_or_habit_would_turn_round_or_cut_is_refused(load, rule, hint):
    with pytest.raises(PolicyError, match=hint):
        load(policy_text(FIELDS, f"\nrules:\n  - id: a\n    verdict: reject\n    {rule}\n"))


@pytest.mark.parametrize(
    "given", [{"banned": '["14", "12"]'}, {"banned": "12, 14"}, {"banned": [14]}, {"one": '"14"'}]
)
def test_an_override_may_be_written_as_in_the_policy(load, given):
    assert load(BANNED, parameters=given).decide({"plant": "14"}).verdict == "reject"


@pytest.mark.parametrize("text", ["12;14", "12 14", "[12, [14]]", "[12"])
def test_a_list_that_would_match_nothing_is_refused(load, text):
    with pytest.raises(InputError, match="write a list"):
        load(BANNED, parameters={"banned": text})


def test_overrides_survive_pickling_whatever_becomes_of_the_callers_objects(load):
    banned, rate = ["14"], "parameters: {most: 0.01 / years}\n"
    policy = load(BANNED, parameters={"banned": banned})
    banned.clear()
    assert pickle.loads(pickle.dumps(policy)).decide({"plant": "14"}).verdict == "reject"
    policy = load(policy_text(rate, when="most > 0.015 / years"), parameters={"most": "0.02 / years"})
    assert pickle.loads(pickle.dumps(policy)).decide({}).verdict == "reject"


@pytest.mark.parametrize("entry", ["{unit: month}", "{unit: years}", "{type: integer}"])
def test_restating_a_part_types_field_keeps_its_limits(load, entry):
    policy = load(policy_text(f"part: side_frame\nfields: {{period: {entry}}}\n", when="period > 9 years"))
    assert [policy.decide({"period": period}).verdict for period in (-2, 2)] == ["undetermined", "accept"]


@pytest.mark.parametrize(
    "when", ["a >= b", "a / b >= 1", "a - b >= 0", "a // b >= 1", "a % b == 0", "b - a <= 0"]
)
def test_no_conversion_tips_a_comparison_at_its_limit(load, when):
    fields = "fields: {a: {type: number, unit: km}, b: {type: number, unit: thousand_km}}\n"
    parts = pl.DataFrame({"a": range(100, 300_000, 100), "b": [n / 10 for n in range(1, 3000)]})
    assert load(policy_text(fields, when=when)).evaluate(parts).counts["reject"] == 2999


def test_a_check_that_cannot_be_made_passes_no_part(write):
    fields = {"size": Field(type="number"), "new": Field(type="number")}
    part = PartType("tyre", fields, [Check("size", "size <= new", Words("is more than when new"))])
    engine = Engine([SimpleNamespace(rsl_part_types=hook(lambda: [part]))], installed=False)
    policy = engine.load_policy(write("p.yaml", policy_text("part: tyre\n", when="size < 45")))
    assert [policy.decide({"size": 440, "new": new}).verdict for new in (80, "", 500)] == [
        "undetermined"
    ] * 2 + ["accept"]
    assert policy.decide({"size": 440}).reason.endswith("new is missing.")


def test_missing_excuses_neither_an_argument_out_of_range_nor_an_unknown_cohort(load, write):
    write("lives.csv", "time,status,plant\n5,failure,a\n7,failure,a\n9,censored,a\n")
    sections = """
    models: {life: {law: weibull, unit: months, fit: {data: lives.csv, by: plant}}}
    values: {left: "residual_life(life, age, 0.99)"}
    """
    policy = load(policy_text(FIELDS, sections, when="not missing(left) and left < 0"))
    parts = [{"plant": "a", "age": -500}, {"plant": "b", "age": 1}, {"plant": "a"}]
    assert [decision.verdict for decision in policy.evaluate(parts)] == [
        "undetermined",
        "undetermined",
        "accept",
    ]


def test_an_unlimited_value_over_zero_is_unknown(load):
    assert (
        load(policy_text(FIELDS, MODEL, when="mtbf(life, 0, 0) / x < age")).decide({"x": 0, "age": 1}).verdict
        == "undetermined"
    )


def test_a_direct_call_does_not_take_the_text_false_for_true():
    @decision(returns=Flag, formula="")
    def same(flag: Flag):
        return flag

    engine = Engine([SimpleNamespace(rsl_decisions=hook(lambda: [same]))], installed=False)
    assert pl.Series(engine.call("same", ["false", "yes", None])).fill_nan(None).to_list() == [0, 1, None]


def test_a_run_keeps_its_inputs_when_the_callers_frame_changes(load):
    frame = pd.DataFrame({"serial": ["a"], "x": [12.0]})
    policy = load(policy_text(FIELDS, when="x > 1", because="{x}"))
    run = policy.evaluate(frame)
    frame.loc[0, "x"] = 99.0
    assert (run[0].reason, policy.decide(frame.iloc[0]).reason) == ("12", "99")


@pytest.mark.parametrize("when", ["short", "y - x > 0"])
def test_a_reason_stays_true_wherever_the_comparison_is_made(load, when):
    policy = load(policy_text(FIELDS, "values: {short: x < y}\n", when=when, because="{x} is under {y}"))
    assert policy.decide({"x": 23.9999, "y": 24}).reason == "23.9999 is under 24"


def test_a_long_list_is_one_step(load):
    recalled = f"parameters: {{recalled: {[f'S{n}' for n in range(2000)]}}}\n"
    policy = load(policy_text(FIELDS, recalled, when='serial + "" not in recalled'))
    run = policy.evaluate([{"serial": "S1999"}, {"serial": "S2000"}, {}])
    assert [decision.verdict for decision in run] == ["accept", "reject", "undetermined"]
    assert len(run[0].explain()) < 500


@pytest.mark.parametrize("serial", ["sim-03r", "SIM-3R", "SIМ-03R"])
def test_a_wheel_does_not_escape_its_history_by_another_spelling(engine, serial):
    sizes = {"mileage": 328000, "thickness": 72.8, "flange": 27.5, "tread_wear": 2.2}
    decision = engine.load_policy("wheel-tyre").decide(
        {"serial": serial, **sizes, "renewed": False, "distance": 1e5}
    )
    assert (decision.verdict, "nearly this name" in decision.reason) == ("undetermined", True)
