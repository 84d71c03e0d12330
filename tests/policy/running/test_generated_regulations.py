"""Generated policies with decimals, dates, texts, lists, a table, dated limits and a group."""

import json
import random
from collections import Counter
from datetime import date
from fractions import Fraction

import pytest

import plain_interpreter as plain
from trial_policies import policy_text

VERDICTS = ["accept", "review", "reject"]
DECIMALS = [-0.7, 0.0, 0.1, 0.2, 0.3, 0.35, 1.0, 1.1, 1.3, 2.2, 3.3, 31.3, 32.3, 1023.1, 1024.1]
DAYS = [date(2019, 12, 31), date(2024, 1, 31), date(2024, 2, 29), date(2025, 2, 28), date(2025, 3, 1)]
WORDS = ["kink", "rust", "слой"]
SPELT = [*WORDS, "Kink", "ru st", "сло\u0438\u0306", "dent"]
CELLS = {
    **dict.fromkeys(("x", "y", "d", "length"), DECIMALS),
    **dict.fromkeys(("built", "seen"), DAYS),
    "kind": ["depot", "current", "other"],
    "plant": SPELT,
    "flag": [True, False],
    "defects": [[], *([word] for word in SPELT), ["dent", "kink"], ["rust", "Kink", "dent"]],
}
KEYS = ("kind", "x_from", "x_to", "limit")
ROWS = [dict(zip(KEYS, [row[0] or "*", *row[1:]], strict=True)) for row in plain.TABLE]
HEAD = f"""
fields:
  serial: {{type: text, id: true}}
  pair: text
  x: number
  y: number
  d: {{type: number, unit: mm}}
  length: {{type: number, unit: m}}
  built: date
  seen: date
  kind: text
  plant: text
  flag: bool
  defects: list
parameters:
  most: {{dated: {json.dumps({str(day): float(value) for day, value in plain.DATED.items()})}}}
tables:
  limits:
    keys: {{kind: text, x: {{type: number, band: true}}}}
    results: {{limit: number}}
    rows: {json.dumps(ROWS)}
groups:
  pair: {{by: pair, size: {plain.GROUP_SIZE}}}
"""


def tree(sort, depth, pick):
    def of(other):
        return tree(other, depth - 1, pick)

    def constant(*units):
        return "constant", pick(DECIMALS), *([pick(units)] if units else [])

    def word():
        return "constant", pick(WORDS)

    def span():
        return "constant", pick([0.25, 0.5, 1.0, 1.5, 13.0]), pick(["months", "years"])

    defects, order, step = (
        ("field", "defects"),
        pick(["<", "<=", ">", ">=", "==", "!="]),
        pick([0.1, 0.25, 5.0]),
    )
    leaves = {
        "number": [("field", "x"), ("field", "y"), ("dated", "most"), ("count", defects)],
        "size": [("field", "d", "mm"), ("field", "length", "m")],
        "date": [("field", "built"), ("field", "seen"), ("as_of",)],
        "bool": [("field", "flag"), ("is", ("field", "plant"), word()), ("holds", word(), defects)],
    }
    branches = {
        "number": [
            lambda: (pick("+-"), of("number"), pick([of("number"), constant()])),
            lambda: ("*", of("number"), ("constant", pick([0.1, 3.0, 1.1]))),
            lambda: (pick(["round", "floor", "ceil"]), of("number"), ("constant", step)),
            lambda: ("limit", ("field", "kind"), of("number")),
            lambda: (pick(["whole_months", "whole_years"]), of("date"), of("date")),
            lambda: ("year", of("date")),
            lambda: ("over", pick(["max", "min", "sum", "mean"]), of("number")),
            lambda: ("over", "count", of("bool")),
        ],
        "size": [
            lambda: (pick("+-"), of("size"), pick([of("size"), constant("mm", "cm", "m")])),
            lambda: ("over", pick(["max", "min"]), of("size")),
        ],
        "date": [lambda: (pick(["later", "earlier"]), of("date"), span())],
        "bool": [
            lambda: (order, of("number"), pick([of("number"), constant()])),
            lambda: (order, of("size"), pick([of("size"), constant("mm", "m")])),
            lambda: (order, of("date"), of("date")),
            lambda: (pick(["and", "or"]), of("bool"), of("bool")),
            lambda: ("not", of("bool")),
            lambda: ("any_of", defects, word(), word()),
            lambda: ("over", pick(["any", "all"]), of("bool")),
        ],
    }
    return pick(branches[sort])() if depth > 0 else pick(leaves[sort])


def generated(load, seed):
    chance = random.Random(seed)
    pick = chance.choice
    values = {f"{sort}{depth}": tree(sort, depth, pick) for sort in ("number", "date") for depth in (1, 2, 3)}
    rules = [
        (
            f"r{n}",
            tree("bool", pick([1, 2, 3]), pick),
            pick(VERDICTS),
            *pick([(), (), sorted(chance.sample(DAYS, 2))]),
        )
        for n in range(4)
    ]
    entries = [
        {"id": id, "when": plain.text(when), "verdict": verdict}
        | dict(zip(("since", "until"), map(str, days), strict=False))
        for id, when, verdict, *days in rules
    ]
    texts = {name: plain.text(value) for name, value in values.items()}
    sections = f"values: {json.dumps(texts)}\nrules: {json.dumps(entries)}\n"
    records = [
        {"serial": str(n), "pair": pair}
        | {name: pick(cells) if chance.random() < 0.9 else None for name, cells in CELLS.items()}
        for n, pair in enumerate(chance.sample([*"aabbccddeefggg", None], 15))
    ]
    return load(policy_text(HEAD, sections)), rules, plain.World(values, pick(DAYS), records)


@pytest.mark.parametrize("seeds", [range(n, n + 30) for n in (0, 30, 60)], ids=str)
def test_every_form_agrees_with_exact_decimals_and_the_calendar(load, seeds):
    for seed in seeds:
        policy, rules, world = generated(load, seed)
        run = policy.evaluate(world.records, as_of=world.as_of, all_rules=True)
        for record, row in zip(world.records, run.table.iter_rows(named=True), strict=True):
            assert (row["verdict"], row["rule"]) == plain.decide(rules, VERDICTS, record, world), seed
            fired = [rule[0] for rule in rules if plain.fires(rule, record, world)]
            assert row["fired"] == ("; ".join(fired) or None), seed
            for name, value in world.values.items():
                expected = plain.evaluate(value, record, world)
                assert row[name] == (float(expected) if isinstance(expected, Fraction) else expected), seed
        assert run[0].reason == run.table["reason"][0]
        assert run[0].reason in run[0].explain()


def test_blanking_a_cell_never_makes_any_verdict_milder(load):
    """But for the key of a row in a group that is too large: without it, the row has left the group."""
    for seed in range(100, 120):
        policy, _, world = generated(load, seed)
        sizes = Counter(record["pair"] for record in world.records)
        cells = [
            (row, name)
            for row, record in enumerate(world.records)
            for name in record
            if name != "pair" or sizes[record["pair"]] <= plain.GROUP_SIZE
        ]
        copies = [
            record
            | {"serial": f"{copy}/{row}", "pair": record["pair"] and f"{copy}/{record['pair']}"}
            | ({name: None} if row == blanked else {})
            for copy, (blanked, name) in enumerate(cells)
            for row, record in enumerate(world.records)
        ]
        before = policy.evaluate(world.records, as_of=world.as_of).table["verdict"].to_list()
        after = policy.evaluate(copies, as_of=world.as_of).table["verdict"]
        assert all(
            now in (was, "undetermined") for was, now in zip(before * len(cells), after, strict=True)
        ), seed


def test_the_order_of_rows_changes_no_verdict_reason_or_value(load):
    for seed in range(200, 220):
        policy, _, world = generated(load, seed)
        tables = [
            policy.evaluate(records, as_of=world.as_of).table.sort("serial")
            for records in (world.records, sorted(world.records, key=lambda record: record["pair"] or ""))
        ]
        assert tables[0].equals(tables[1]), seed
