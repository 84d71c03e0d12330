"""A sheet as a grid of text, whatever its format."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, tr
from rsl_engine.tables.cells.numbers import AMBIGUOUS_NUMBER
from rsl_engine.tables.cells.spelling import float_text
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.formats.limits import MOST_CELLS

EXACT_BELOW = 1e15
"""A spreadsheet keeps 15 digits of a number."""
SHIFT_1904 = 1462
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result."""
_PADDED = re.compile("00+")
_SUFFIXED = re.compile(r"(?:General|[0#][0#,. ]*+) *(.+)", re.IGNORECASE)
_TOO_MANY_CELLS = tr(
    "{name} spans {rows} rows and {columns} columns, past the limit of {limit} cells. Delete any stray "
    "cell far from the table, or save it as CSV."
)


class Cell(NamedTuple):
    text: str | None
    is_number: bool = False
    """It is stored as a number, not as text that looks like one."""


EMPTY_CELL = Cell(None)


@dataclass(frozen=True)
class Grid:
    """Every row from the first. `numbers` has the shape of `texts`, and marks the true numbers."""

    texts: pl.DataFrame
    numbers: pl.DataFrame

    @classmethod
    def of(cls, rows: Sequence[Sequence[Cell]]) -> "Grid":
        texts, numbers = {}, {}
        for column in range(max(map(len, rows), default=0)):
            cells = [row[column] if column < len(row) else EMPTY_CELL for row in rows]
            texts[str(column)] = pl.Series([cell.text or None for cell in cells], dtype=pl.String)
            numbers[str(column)] = pl.Series([cell.is_number for cell in cells], dtype=pl.Boolean)
        return cls(pl.DataFrame(texts), pl.DataFrame(numbers))


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    load: Callable[[], Grid] = field(repr=False)
    serial_shift: int = 0


def check_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            _TOO_MANY_CELLS.format(
                name=name, rows=Count(rows), columns=Count(columns), limit=Count(MOST_CELLS)
            )
        )


def changes_meaning(number_format: str) -> bool:
    """Whether a number reads differently as it is shown: as a percentage, with zeros or a unit."""
    return _is_percentage(number_format) or bool(_unit(number_format) or _PADDED.fullmatch(number_format))


def number_cell(number: float, number_format: str = "") -> Cell:
    if _is_percentage(number_format):
        return Cell(f"{number * 100:.13g}%")
    text = float_text(number, EXACT_BELOW)
    if unit := _unit(number_format):
        # A last zero keeps 1.234 from being taken for thousands.
        return Cell(f"{text}0 {unit}" if re.fullmatch(AMBIGUOUS_NUMBER, text) else f"{text} {unit}")
    if text.isdigit() and _PADDED.fullmatch(number_format):
        text = text.zfill(len(number_format))
    return Cell(text, is_number=True)


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str:
    """That of `0.00" months"`. After a number, `г.` marks a year of the calendar."""
    match = _SUFFIXED.fullmatch(re.sub(r'["\\]', "", number_format.partition(";")[0]))
    return match[1].strip() if match and read_unit(match[1]) and match[1].strip(". ") != "г" else ""


def _is_percentage(number_format: str) -> bool:
    return "%" in number_format and "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
