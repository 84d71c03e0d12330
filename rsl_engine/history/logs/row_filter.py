"""The account of a table's rows: each is used, or set aside for a reason."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsl_engine.base.columns import Mask, Rows
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.formats.raw_table import about_rows
from rsl_engine.tables.reader import Table

REPEATED = tr("repeat an earlier row")
_UNREADABLE = tr("have an unreadable `{name}`")
_BLANK = tr("have a blank or unreadable `{name}`")
_EXAMPLES = 5


@dataclass(frozen=True)
class SetAside:
    """Rows that were not used for one reason, and where the first few stand."""

    reason: str
    count: int
    examples: tuple[str, ...]


@dataclass(frozen=True)
class Tally:
    """`used` and the counts of `set_aside` add up to `rows`."""

    source: str
    rows: int
    used: int
    set_aside: tuple[SetAside, ...]


class Dropped(NamedTuple):
    reason: Words
    rows: Rows
    faulty: bool
    """The data are at fault, and it is not that the rows lie outside what was asked for."""


class RowFilter:
    """The rows of a table that are still in use, with the reason for each that has been dropped."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept: Mask = np.ones(table.frame.height, bool)
        self.dropped: list[Dropped] = []
        self.first_unusable: list[Words] = []
        """For each field that cost some rows, the first cell and what is wrong with it."""

    def drop(self, which: Mask, reason: Words, *, faulty: bool = True) -> Rows:
        """Gives the rows that it drops: those of `which` that were still in use."""
        rows = np.flatnonzero(which & self.kept)
        if len(rows):
            self.kept[rows] = False
            self.dropped.append(Dropped(reason, rows, faulty))
        return rows

    def drop_unusable(self, name: str, which: Mask) -> None:
        rows = self.drop(
            which, (_UNREADABLE if self.table.fields[name].optional else _BLANK).format(name=name)
        )
        for row in rows[:1].tolist():
            self.first_unusable.append(
                about_rows(self.table.place(row), self.table.cause(name, row), len(rows))
            )

    def mask(self, rows: Rows) -> Mask:
        chosen = np.zeros(len(self.kept), bool)
        chosen[rows] = True
        return chosen

    def tally(self, lang: str = "en") -> Tally:
        groups = tuple(
            SetAside(reason(lang), len(rows), tuple(map(self.table.place, rows[:_EXAMPLES].tolist())))
            for reason, rows, _ in self.dropped
        )
        return Tally(self.table.name, len(self.kept), int(np.count_nonzero(self.kept)), groups)
