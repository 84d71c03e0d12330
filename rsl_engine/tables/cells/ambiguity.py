"""Cells that can be read in two ways, and the evidence in a column that settles them."""

import math
from collections.abc import Set
from enum import IntEnum
from typing import NamedTuple

from rsl_engine.tables.options import ReadOptions


class Form(IntEnum):
    """How a number or a date is written, as far as that says something about its column."""

    PLAIN = 0
    POINT = 1  # 12.5
    COMMA = 2  # 12,5
    POINT_GROUPS = 3  # 1.234,5
    COMMA_GROUPS = 4  # 1,234.5
    POINT_EITHER = 5  # 1.234
    COMMA_EITHER = 6  # 1,234
    DOTTED_DAY = 7  # 20.05.2005
    DOTTED_MONTH = 8  # 05.20.2005
    DOTTED_EITHER = 9  # 03.04.2005
    SLASHED_DAY = 10  # 20/05/2005
    SLASHED_MONTH = 11  # 05/20/2005
    SLASHED_EITHER = 12  # 03/04/2005
    DASHED_SHORT = 13  # 20-05-21, where even the year may come first
    SERIAL = 14  # 38492


class Readings(NamedTuple):
    """`first` takes a mark as decimal and the day as first; `second` the other way. NaN is no reading."""

    first: float
    second: float
    form: Form

    @classmethod
    def only(cls, value: float, form: Form = Form.PLAIN) -> "Readings":
        return cls(value, value, form)


NO_READING = Readings.only(math.nan)
FIRST, SECOND = 0, 1
IN_DOUBT = frozenset({Form.POINT_EITHER, Form.COMMA_EITHER, Form.DOTTED_EITHER, Form.SLASHED_EITHER})
"""The forms whose reading depends on the rest of the column."""
VOUCHED_BY = {Form.POINT_EITHER: Form.POINT, Form.DOTTED_EITHER: Form.DOTTED_DAY}
"""One cell of the second form is enough for the first to have its usual reading."""


def choose(
    form: Form, options: ReadOptions, seen: Set[Form] = frozenset(), separator: str = ""
) -> int | None:
    """Which reading a form gets, or None if it cannot be told.

    `seen` are the forms in its column, and `separator` is that of a text file: where it is a semicolon,
    the file comes from a country in which a point may well group thousands.
    """
    if form == Form.POINT_EITHER:
        return _point(seen, separator) if options.decimal is None else int(options.decimal != "point")
    if form == Form.COMMA_EITHER:
        return _comma(seen, separator) if options.decimal is None else int(options.decimal != "comma")
    if options.date_order:
        return int(options.date_order == "mdy")
    if form == Form.DOTTED_EITHER:
        return None if Form.DOTTED_MONTH in seen and Form.DOTTED_DAY not in seen else FIRST
    if form == Form.SLASHED_EITHER:
        day, month = Form.SLASHED_DAY in seen, Form.SLASHED_MONTH in seen
        return None if day == month else int(month)
    return None if form == Form.DASHED_SHORT else int(form == Form.SLASHED_MONTH)


def _point(seen: Set[Form], separator: str) -> int | None:
    if Form.POINT in seen or Form.COMMA_GROUPS in seen:
        return FIRST
    if Form.POINT_GROUPS in seen:
        return SECOND
    return None if Form.COMMA in seen or separator == ";" else FIRST


def _comma(seen: Set[Form], separator: str) -> int | None:
    decimal = Form.COMMA in seen or Form.POINT_GROUPS in seen
    # In a sheet or a semicolon file, a 12.5 is too often a true number or a slip to say anything of commas.
    groups = Form.COMMA_GROUPS in seen or (Form.POINT in seen and separator not in ("", ";"))
    return None if decimal == groups else int(groups)
