"""How a column of each type is held, gaps included.

| Type | Array | Unknown |
|---|---|---|
| number, integer | float64 | NaN |
| date | float64, days since 1970-01-01 | NaN |
| bool | int8: 1 true, -1 false | 0 |
| text | object, `str` | None |
| list | object, its items in one `str`, parted by `BETWEEN_ITEMS` | None |

With truth held so, `not` is negation, `and` the minimum and `or` the maximum.
"""

import math
from datetime import date
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
Values = NDArray[Any]
"""A column of any type."""

Kind = Literal["number", "date", "bool", "text"]
Plain = float | bool | str | date | None

TRUE, FALSE, UNDECIDED = 1, -1, 0
DTYPES: dict[Kind, Any] = {"number": np.float64, "date": np.float64, "bool": np.int8, "text": object}
GAPS: dict[Kind, Any] = {"number": math.nan, "date": math.nan, "bool": UNDECIDED, "text": None}
BETWEEN_ITEMS = "; "
_EPOCH = date(1970, 1, 1).toordinal()


def day_number(day: date) -> float:
    return float(day.toordinal() - _EPOCH)


FIRST_DAY, LAST_DAY = day_number(date.min), day_number(date.max)


def to_date(day: float) -> date:
    return date.fromordinal(math.floor(day) + _EPOCH)


def unknown(values: Values) -> Mask:
    gaps: Mask
    if values.dtype == np.float64:
        gaps = np.isnan(values)
    else:
        gaps = values == (UNDECIDED if values.dtype == np.int8 else None)
    return gaps


def blank(kind: Kind, size: int) -> Values:
    return np.full(size, GAPS[kind], DTYPES[kind])


def truth(mask: Mask) -> Values:
    """Two-valued truth as a bool column."""
    return mask.view(np.int8) * np.int8(2) - np.int8(1)


def to_cell(value: Plain) -> Any:
    """A known Python value as its column holds it."""
    if isinstance(value, bool):
        return TRUE if value else FALSE
    return day_number(value) if isinstance(value, date) else value


def to_plain(cell: Any, kind: Kind) -> Plain:
    """One element of a column as a Python value; None where unknown."""
    if kind == "text":
        return None if cell is None else str(cell)
    if kind == "bool":
        return None if cell == UNDECIDED else bool(cell == TRUE)
    if math.isnan(cell):
        return None
    return to_date(cell) if kind == "date" else float(cell)
