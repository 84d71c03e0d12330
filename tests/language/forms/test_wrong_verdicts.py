"""Decimals, dates and texts, in the cases that once gave a wrong verdict. All data are invented."""

from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from rsl_engine import PolicyError
from trial_policies import FIELDS, policy_text, value_policy

SIZES = "fields: {left: {type: number, unit: mm}, right: {type: number, unit: mm}, n: integer, k: integer}\n"


def test_diameters_that_are_exactly_a_limit_apart_reach_it(load):
    policy = load(policy_text(SIZES, "values: {gap: left - right}\n", when="gap >= 0.3 mm and gap <= 0.3 mm"))
    rights = [Decimal(8500 + tenths) / 10 for tenths in range(1140)]
    run = policy.evaluate([{"left": str(right + Decimal("0.3")), "right": str(right)} for right in rights])
    assert run.counts["reject"] == 1140
    assert set(run.table["gap"]) == {0.3}


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("32.3 mm - 31.3 mm >= 1 mm", True),
        ("1024.1 - 1023.1", 1.0),
        ("0.1 + 0.2", 0.3),
        ("3 * 1.1", 3.3),
        ("0.3 / 0.1", 3.0),
        ("1000.7 % 0.1", 0.0),
        ("1.1 ** 2", 1.21),
        ("1 mm + 2.3 cm", 24.0),
        ("1 / 3", 1 / 3),
        ("600000000000001 == 600000000000002", False),
        ("9007199254740990 < 9007199254740991", True),
        ("600000000000002 - 600000000000001", 1.0),
        ("600000000000001 // 600000000000002", 0.0),
        ("round(2.675, 0.01)", 2.68),
        ("round(-0.25 mm, 0.1 mm)", -0.3),
        ("floor(0.3 mm, 0.1 mm)", 0.3),
        ("ceil(1.001 m, 1 cm)", 1.01),
        ("2025-01-01 + 1 year", date(2026, 1, 1)),
        ("2024-01-01 + 1 year", date(2025, 1, 1)),
        ("2025-01-31 + 1 month", date(2025, 2, 28)),
        ("2024-02-29 - 1 year", date(2023, 2, 28)),
        ("2025-02-01 + 0.5 months", date(2025, 2, 15)),
        ("2025-01-01 + 2 weeks", date(2025, 1, 15)),
        ("whole_months(2025-01-31, 2025-02-28)", 1.0),
        ("whole_years(1996-01-02, 2026-01-01)", 29.0),
        ("whole_years(1996-01-01, 2026-01-01) >= 30 years", True),
        ("(2026-01-01 - 2025-01-01) / 1 month", 365 / 30.4375),
        ("year(1969-12-31)", 1969.0),
    ],
)
def test_arithmetic_is_as_on_paper(load, expression, expected):
    assert load(value_policy(expression)).decide({}).values["result"] == expected


def test_long_integers_differ_or_are_called_too_large(load):
    policy = load(policy_text(SIZES, when="n != k", because="{n} {k}"))
    first, second = policy.evaluate(
        [{"n": "6000000000000001", "k": "6000000000000002"}, {"n": "9007199254740993", "k": "1"}]
    )
    assert (first.verdict, first.reason) == ("reject", "6000000000000001 6000000000000002")
    assert (second.verdict, "too large" in second.reason) == ("undetermined", True)


def test_a_date_moved_past_the_calendar_is_unknown(load):
    assert load(value_policy("built + span")).decide({"built": "2020-01-01", "span": 1e300}).values == {
        "result": None
    }


@pytest.mark.parametrize(
    "when",
    [
        'plant == "Алтай"',
        'not "Алтай" != plant',
        f"plant in {['Алтай', *'abcdefghi']}",
        'plant + "" in ["Алтай"]',
    ],
)
def test_text_has_one_form_and_a_near_miss_is_unknown(load, when):
    cells = {"Алтай": "reject", "Алтаи\u0306": "reject", "Урал": "accept"}
    cells |= dict.fromkeys(["АЛТАЙ", "Aлтай", "Ал тай", "Алт\xadай", "Αлтай"], "undetermined")
    policy = load(policy_text(FIELDS, when=when))
    run = policy.evaluate([{"plant": cell} for cell in cells])
    assert (
        [d.verdict for d in run] == [policy.decide({"plant": c}).verdict for c in cells] == [*cells.values()]
    )
    assert 'holds "АЛТАЙ", which differs' in run[3].reason


def test_texts_that_the_policy_tells_apart_are_no_near_miss(load):
    rules = """
    rules:
      - {id: small, when: plant == "a", verdict: reject}
      - {id: capital, when: plant == "A", verdict: review}
    """
    assert load(policy_text(FIELDS, rules)).decide({"plant": "A"}).verdict == "review"


def test_missing_does_not_excuse_a_near_miss(load):
    policy = load(policy_text(FIELDS, when='not missing(1 if plant == "a" else 2)'))
    assert policy.decide({"plant": "A"}).verdict == "undetermined"


@pytest.mark.parametrize(
    "cell", [["kink"], {"code": "kink"}, ("kink",), {"kink"}, np.array(["kink"]), "['kink']", []]
)
def test_a_list_in_a_text_field_is_unreadable(load, cell):
    policy = load(policy_text(FIELDS, when='plant == "kink"'))
    for decision in (policy.decide({"plant": cell}), policy.evaluate([{"plant": cell}, {"plant": "a"}])[0]):
        assert (decision.verdict, "a list or an object" in decision.reason) == ("undetermined", True)


LISTS = """
fields:
  found: {type: list, choices: [kink, "rust, deep"], spellings: {kink: [перегиб]}}
  free: list
  usual: {type: list, default: []}
"""


@pytest.mark.parametrize(
    ("cell", "verdict"),
    [
        *((cell, "reject") for cell in ("kink", "rust, deep; KINK", ["перегиб"], '["kink"]', "kink,\nkink")),
        *((cell, "accept") for cell in ("rust, deep", [], "[]", "none", "нет")),
        *(
            (cell, "undetermined")
            for cell in ("", None, "-", ";", "knik", "kink; what", [None], [["kink"]], "[kink")
        ),
    ],
)
def test_a_list_is_read_whole_or_not_at_all(load, cell, verdict):
    policy = load(policy_text(LISTS, when='"kink" in found or count(usual) > 0'))
    assert policy.decide({"found": cell}).verdict == policy.evaluate([{"found": cell}])[0].verdict == verdict


def test_a_list_without_choices_doubts_near_misses(load):
    frame = pl.DataFrame({"free": [["a", "kink"], ["Kink"], ["kink/rust"], ["kinked"], []]})
    run = load(
        policy_text(LISTS.replace("found: {", "found: {optional: true, "), when='any_of(free, ["kink"])')
    ).evaluate(frame)
    assert [d.verdict for d in run] == ["reject", "undetermined", "undetermined", "accept", "accept"]


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ('found == "kink"', "cannot compare a list"),
        ('found in ["kink"]', "cannot compare a list"),
        ('"knik" in found', "Did you mean `kink`"),
        ('"a, b" in free', "cells are parted"),
        ("count(1) > 0", "count\\(LIST\\)"),
        ("round(1 mm) > 0", "round\\(x, 0.1 mm\\)"),
    ],
)
def test_a_misused_form_is_refused_at_load(load, when, message):
    with pytest.raises(PolicyError, match=message):
        load(policy_text(LISTS, when=when))


def test_numbers_too_large_to_tell_apart_are_not_called_equal(load):
    policy = load(policy_text(FIELDS, when="x != y"))
    decision = policy.decide({"x": "9007199254740993", "y": "9007199254740992"})
    assert (decision.verdict, "too large to tell apart" in decision.reason) == ("undetermined", True)


def test_a_difference_is_explained_with_its_readings_as_written(load):
    policy = load(policy_text(SIZES, "values: {gap: left - right}\n"))
    assert "1024.1 mm - 1023.4 mm = 0.7 mm" in policy.decide({"left": 1024.1, "right": 1023.4}).explain()


def test_a_long_column_gives_what_its_cells_give_alone(load):
    odd = ["Алтай", "АЛТАЙ", "Aл тaй", "Алтаи\u0306", "Ａ-1", "a - 1", "A-1", "А-1", "A-11", "é", None]
    values = 'values: {listed: \'plant in ["Алтай", "A-1"]\', due: built - 1.1 years, gap: x * 3 - 0.1}\n'
    policy = load(policy_text(FIELDS, values))
    parts = [
        {"plant": plant, "built": plant and date(2024, 2, 20 + n % 10), "x": n / 10}
        for n, plant in enumerate(odd)
    ]
    alone = [policy.decide(part).values for part in parts]
    for others in ([{"plant": f"W{n}"} for n in range(9000)], parts * 900):
        run = policy.evaluate(others + parts)
        assert [run[row].values for row in range(-len(parts), 0)] == alone


@pytest.mark.parametrize(
    ("moved", "expected"),
    [
        ("+ (1 year if flag else 30 days)", date(2025, 1, 31)),
        ("+ (1 year if not flag else 30 days)", date(2024, 3, 1)),
        ("+ (30 days if not flag else 1 year)", date(2025, 1, 31)),
        ("+ min(1 year, 45 days)", date(2024, 3, 16)),
        ("+ min(400 days, span)", date(2025, 1, 31)),
        ("- min(1 year, 45 days)", date(2023, 12, 17)),
        ("- max(45 days, 1 year)", date(2023, 1, 31)),
        ("+ (1 month + 10 days)", date(2024, 3, 10)),
        ("- (1 year - 2 weeks)", date(2023, 2, 14)),
        ("+ (1 year - 1 month)", date(2024, 12, 31)),
        ("+ (1 year if other else 30 days)", None),
        ("+ period", date(2024, 3, 1)),
    ],
)
def test_each_piece_of_a_time_moves_a_date_in_its_own_unit(load, moved, expected):
    period = "parameters: {period: {dated: {2020-01-01: 1 year, 2025-01-01: 30 days}}}\n"
    policy = load(value_policy(f"built {moved}") + period)
    decision = policy.decide({"built": "2024-01-31", "flag": True, "span": 1}, as_of="2026-01-01")
    assert decision.values["result"] == expected


def test_an_expression_cut_at_its_comma_is_explained(load):
    with pytest.raises(PolicyError, match="Put the whole expression in quotes"):
        load(policy_text(FIELDS, "rules:\n  - {id: a, when: max(x, y) > 1, verdict: reject}\n"))


@pytest.mark.parametrize("cell", ["kink (2)", "«kink»", "kink?", "rust\tkink", "rust，kink", "B–1", "B‑1"])
def test_signs_around_or_within_an_item_do_not_hide_it(load, cell):
    policy = load(policy_text("fields: {defects: list}\n", when='any_of(defects, ["kink", "B-1"])'))
    assert policy.decide({"defects": cell}).verdict == "undetermined"
    assert policy.decide({"defects": "rust (2); B-2"}).verdict == "accept"
