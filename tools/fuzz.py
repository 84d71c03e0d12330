"""Feeds our parsers with mutated text. Only the engine's own errors may come out, and quickly.

    python tools/fuzz.py SECONDS [expressions|units|cells|formats|policies]...

It is not run in CI. Keep each input that it finds as a test.
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import polars as pl

from rsl_engine import Engine, RslError
from rsl_engine.base.fields import Field
from rsl_engine.base.units import UNIT_NAMES, Quantity, convert
from rsl_engine.policy.loading.loader import compile_policy
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import PolicySource
from rsl_engine.tables.cells.cell_reader import read_cell
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.formats.workbooks import number_formats
from rsl_engine.tables.reader import read_table

SLOW = 2.0
"""Seconds of processor time for one input."""
_ODD = [
    *"0179.,;:-+*/^%_ ()[]{}\"'\\#°²٣\0\n\xa0\u0306é",
    "1e308",
    "1e-320",
    "9" * 30,
    "nan",
    "inf",
    "^9",
    "тыс.",
]
_FIELDS = [
    *(Field(type="number", unit=unit) for unit in (None, "months", "degC", "mm/km", "percent", "kg")),
    *(Field(type=kind) for kind in ("integer", "date", "bool", "text", "list")),
    Field(type="list", choices=("a", "b, c")),
]
_POLICY = """
rsl: 1
name: fuzzed
units: {RUB: {}, kRUB: {is: 1000 RUB}}
fields: {x: number, d: {type: number, unit: mm}, t: {type: number, unit: degC}, on: date, s: text, l: list}
parameters: {p: {dated: {2020-01-01: 1}}, ps: {dated: {2020-01-01: [a]}}, q: [1 mm, 2 m]}
tables:
  T: {keys: {s: text, d: {type: number, unit: mm, band: true}}, results: {f: number}, rows: [{s: a, f: 1}]}
groups: {g: {by: s, size: 2}}
models: {m: {law: weibull, unit: months, params: {scale: 30, shape: 2}}}
verdicts: [accept, reject]
rules: [{id: r, when: missing(v), verdict: reject, because: "{v}"}, {id: all, when: true, verdict: accept}]
values:
  v: |
    """
_RECORDS = [{"x": 1e300, "d": 0.3, "t": -5, "on": "2024", "s": "a", "l": "a; B"}, {"x": 0, "s": "a"}, {}]
SEEDS = {
    "expressions": [
        "max ( d , over = g ) - min ( d , over = g ) > 0.3 mm",
        "on + 1.5 years < as_of if whole_months ( on , as_of ) >= p else any ( x > 1 , over = g )",
        "on - min ( 1 year + p * 2 weeks , as_of - on if x / p > 5 percent else 3 months ) > as_of",
        'any_of ( l , [ "a" , s ] ) or "b" not in l and s in ps and count ( l ) == year ( on )',
        "round ( t - 20 degC , 0.5 K ) / 6 K + f ( s , d ) ** 2 // floor ( x ) % 3",
        "residual_life ( m , as_of - on , p / 2 ) * 10 percent * 2 kRUB / days",
        "d in q or mean ( x , over = g ) != sum ( d / 1 m , over = g ) or missing ( l )",
    ],
    "units": [
        "1.5 mm/thousand_km",
        "-40 degF",
        "0.01 / years",
        "3 kW*hours^2/m",
        "мм/1000 км",
        "тыс. об/мин",
    ],
    "cells": [
        "1 234,5 тыс. км",
        "5 лет 3 мес",
        "90 °C",
        "31.01.2026 12:00",
        "март 2005",
        '["a", 1]',
        "a; b, c",
    ],
    "formats": [
        '#,##0.0,"тыс. км";[Red]-0',
        "[$-419]d mmmm yyyy;@",
        "[h]:mm:ss",
        "0.00%",
        "[<10]000\\-00;0E+00",
    ],
}


@cache
def _engine() -> Engine:
    return Engine()


def _use(policy: Policy, parts: object) -> None:
    run = policy.evaluate(parts, as_of="2026-01-01")
    _ = run.table, run[0].explain("ru"), policy.check()


def expressions(text: str) -> None:
    source = PolicySource(_POLICY + text.replace("\n", " "), "fuzzed.yaml")
    _use(Policy(compile_policy(source, _engine()._registry)), _RECORDS)


def units(text: str) -> None:
    read_unit(text, "mm/s")
    amount = Quantity.parse(text)
    amount("ru")
    for unit in ("m/s", "degC", amount.unit and amount.unit.replace("mm", "inches").replace("hours", "s")):
        with suppress(RslError):
            convert(amount.value, amount.unit, unit)


def cells(text: str) -> None:
    """One cell and a column of them must agree, too."""
    for field in _FIELDS:
        column = read_table(pl.DataFrame({"a": [text]}), {"a": field}).columns["a"]
        value, fault = read_cell(text, field)
        assert fault == column.fault(0), field
        assert fault or value == column.cell(0), field


def formats(text: str) -> None:
    for number in (0.0, -1.5, 45000.25, 1e14, 1e-9):
        number_formats.number_cell(number, text)
    _ = number_formats.changes_meaning(text), number_formats.changes_text(text)


def policies(text: str) -> None:
    policy = _engine().load_policy("wheelset-repair")
    with tempfile.TemporaryDirectory() as folder:
        _engine().copy_policy("wheelset-repair", folder)
        Path(folder, "policy.yaml").write_text(text, "utf-8")
        _use(_engine().load_policy(folder), policy.path.with_name("parts.csv"))


def mutated(seeds: Sequence[str], chance: random.Random, by_word: bool) -> str:
    cut = (lambda text: text.split(" ")) if by_word else list
    pieces = cut(chance.choice(seeds))
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        at = chance.randrange(len(pieces) + 1)
        source = chance.choice([cut(chance.choice(seeds))] * 4 + [_ODD, list(UNIT_NAMES)])
        start = chance.randrange(len(source))
        new = source[start : start + chance.choice([0, 1, 1, 1, 3])] * chance.choice([1] * 30 + [2, 40, 2000])
        pieces[at : at + chance.choice([0, 1, 1, 2])] = new
    return (" " if by_word else "").join(pieces)


def fuzz(target: Callable[[str], None], seconds: float) -> int:
    """Prints each distinct finding, and gives their number."""
    chance, found, count, end = random.Random(), set(), 0, time.monotonic() + seconds
    seeds = SEEDS.get(target.__name__) or [_engine().load_policy("wheelset-repair").path.read_text("utf-8")]
    while time.monotonic() < end:
        start = time.process_time()
        text, finding, count = mutated(seeds, chance, target in (expressions, policies)), None, count + 1
        try:
            target(text)
        except RslError:
            pass
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            finding = f"{type(error).__name__} at {frame.filename}:{frame.lineno}: {str(error)[:50]}"
        finding = finding or ("slow" if time.process_time() - start > SLOW and count > 1 else None)
        if finding and finding not in found:
            found.add(finding)
            changed = [line for line in text.split("\n") if line not in seeds[0]] if len(seeds) == 1 else text
            print(f"{target.__name__}: {finding}\n    {repr(changed)[:300]}", flush=True)
    print(f"{target.__name__}: {count:,} inputs, {len(found)} findings", flush=True)
    return len(found)


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    targets = [
        each
        for each in (expressions, units, cells, formats, policies)
        if each.__name__ in (sys.argv[2:] or [each.__name__])
    ]
    sys.exit(min(sum(fuzz(target, float(sys.argv[1])) for target in targets), 1))
