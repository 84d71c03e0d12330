"""A sheet as a grid of text, whatever its format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from rsl_engine.base.columns import Rows
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, Words, tr
from rsl_engine.tables.formats.limits import MOST_CELLS
from rsl_engine.tables.layout.merges import Merge

EXACT_BELOW = 1e15
"""A spreadsheet keeps 15 digits of a number."""
SHIFT_1904 = 1462
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result."""
_TOO_MANY_CELLS = tr(
    "{name} spans {rows} rows and {columns} columns, past the limit of {limit} cells. Delete any stray "
    "cell far from the table, or save it as CSV."
)
_SCATTERED = tr(
    "{name} has {cells} cells scattered over {rows} rows and {columns} columns, which is not a table"
)


class Cell(NamedTuple):
    text: str | None
    is_number: bool = False
    """It is stored as a number, not as text that looks like one."""


@dataclass
class Marks:
    """What a sheet shows beside its values. Lines count from 1, and columns from 0."""

    merges: list[Merge] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    """The lines that are hidden or filtered out."""
    struck: set[tuple[int, int]] = field(default_factory=set)
    """The line and column of each cell that is struck through, in whole or in part."""
    hidden_columns: set[int] = field(default_factory=set)
    text_formats: dict[tuple[int, int], str] = field(default_factory=dict)
    """By line and column, the formats that show a cell of text as other than it is."""
    conditional: bool = False
    """Some conditional format strikes cells through, or changes what their numbers mean."""


@dataclass(frozen=True)
class Grid:
    """Empty rows and columns may be left out: a column is named by its number, and `lines` number the rows.

    `numbers` has the shape of `texts`, and marks the true numbers.
    """

    texts: pl.DataFrame
    numbers: pl.DataFrame
    lines: Rows
    marks: Marks

    @classmethod
    def of(cls, rows: Mapping[int, Mapping[int, Cell]], marks: Marks, name: str) -> "Grid":
        """From the cells of each line, by column."""
        filled = {line: {c: cell for c, cell in rows[line].items() if cell.text} for line in sorted(rows)}
        filled = {line: cells for line, cells in filled.items() if cells}
        columns = sorted({column for cells in filled.values() for column in cells})
        check_size(name, len(filled), len(columns), sum(map(len, filled.values())))
        texts, numbers, empty = {}, {}, Cell(None)
        for column in columns:
            cells = [row.get(column, empty) for row in filled.values()]
            texts[str(column)] = pl.Series([cell.text for cell in cells], dtype=pl.String)
            numbers[str(column)] = pl.Series([cell.is_number for cell in cells], dtype=pl.Boolean)
        return cls(pl.DataFrame(texts), pl.DataFrame(numbers), np.array(list(filled), np.intp), marks)

    @property
    def columns(self) -> Sequence[int]:
        return [int(name) for name in self.texts.columns]


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    load: Callable[[], Grid] = field(repr=False)
    serial_shift: int = 0
    warnings: Sequence[Words] = ()


def check_size(name: str, rows: int, columns: int, filled: int | None = None) -> None:
    """Of the rows and columns that hold something, `filled` cells in all."""
    sizes = {"rows": Count(rows), "columns": Count(columns)}
    if rows * columns > MOST_CELLS:
        raise InputError(_TOO_MANY_CELLS.format(name=name, limit=Count(MOST_CELLS), **sizes))
    if filled is not None and rows * columns > 1_000_000 + 100 * filled:
        raise InputError(_SCATTERED.format(name=name, cells=Count(filled), **sizes))
