"""Cells that can be read in two ways, and the evidence in a column that decides between them."""

import math
from collections.abc import Set
from enum import IntEnum
from typing import NamedTuple

from rsl_engine.tables.options import ReadOptions


class Notation(IntEnum):
    """How a number or a date is written, as far as that says something about its column."""

    PLAIN = 0
    POINT = 1  # 12.5
    COMMA = 2  # 12,5
    POINT_GROUPS = 3  # 1.234,5
    COMMA_GROUPS = 4  # 1,234.5
    POINT_AMBIGUOUS = 5  # 1.234
    COMMA_AMBIGUOUS = 6  # 1,234
    DOTTED_DAY = 7  # 20.05.2005
    DOTTED_MONTH = 8  # 05.20.2005
    DOTTED_AMBIGUOUS = 9  # 03.04.2005
    SLASHED_DAY = 10  # 20/05/2005
    SLASHED_MONTH = 11  # 05/20/2005
    SLASHED_AMBIGUOUS = 12  # 03/04/2005
    DASHED_SHORT = 13  # 20-05-21, where even the year may come first
    SERIAL = 14  # 38492


class Candidates(NamedTuple):
    """`first` takes a mark as decimal and the day as first; `second` the other way. NaN is no value."""

    first: float
    second: float
    notation: Notation

    @classmethod
    def only(cls, value: float, notation: Notation = Notation.PLAIN) -> "Candidates":
        return cls(value, value, notation)


NO_CANDIDATES = Candidates.only(math.nan)
FIRST, SECOND = 0, 1
AMBIGUOUS_NOTATIONS = frozenset(
    {
        Notation.POINT_AMBIGUOUS,
        Notation.COMMA_AMBIGUOUS,
        Notation.DOTTED_AMBIGUOUS,
        Notation.SLASHED_AMBIGUOUS,
    }
)
"""The notations whose value depends on the rest of the column."""
CONFIRMED_BY = {Notation.POINT_AMBIGUOUS: Notation.POINT, Notation.DOTTED_AMBIGUOUS: Notation.DOTTED_DAY}
"""One cell in the second notation is enough for the first notation to take its first candidate."""


def choose_candidate(
    notation: Notation, options: ReadOptions, seen: Set[Notation] = frozenset(), separator: str = ""
) -> int | None:
    """Which candidate a notation gets, or None if it cannot be told.

    `seen` are the notations in its column, and `separator` is that of a text file: where it is a semicolon,
    the file comes from a country in which a point may well group thousands.
    """
    if notation == Notation.POINT_AMBIGUOUS:
        return (
            _choose_for_point(seen, separator) if options.decimal is None else int(options.decimal != "point")
        )
    if notation == Notation.COMMA_AMBIGUOUS:
        return (
            _choose_for_comma(seen, separator) if options.decimal is None else int(options.decimal != "comma")
        )
    if options.date_order:
        return int(options.date_order == "mdy")
    if notation == Notation.DOTTED_AMBIGUOUS:
        return None if Notation.DOTTED_MONTH in seen and Notation.DOTTED_DAY not in seen else FIRST
    if notation == Notation.SLASHED_AMBIGUOUS:
        day, month = Notation.SLASHED_DAY in seen, Notation.SLASHED_MONTH in seen
        return None if day == month else int(month)
    return None if notation == Notation.DASHED_SHORT else int(notation == Notation.SLASHED_MONTH)


def _choose_for_point(seen: Set[Notation], separator: str) -> int | None:
    if Notation.POINT in seen or Notation.COMMA_GROUPS in seen:
        return FIRST
    if Notation.POINT_GROUPS in seen:
        return SECOND
    return None if Notation.COMMA in seen or separator == ";" else FIRST


def _choose_for_comma(seen: Set[Notation], separator: str) -> int | None:
    decimal = Notation.COMMA in seen or Notation.POINT_GROUPS in seen
    # In a sheet or a semicolon file, a 12.5 is too often a true number or a slip to say anything of commas.
    groups = Notation.COMMA_GROUPS in seen or (Notation.POINT in seen and separator not in ("", ";"))
    return None if decimal == groups else int(groups)
