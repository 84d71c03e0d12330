"""What one cell means. Every faster way of reading a column must agree with this."""

import math
import re
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from rsl_engine.base.columns import DTYPES, FALSE, GAPS, TRUE, day_number
from rsl_engine.base.fields import Field
from rsl_engine.tables.column import Column, Fault

_BLANKS = {"", "-", "n/a", "nan"}
_TRUTH = {**dict.fromkeys(("true", "yes", "1"), TRUE), **dict.fromkeys(("false", "no", "0"), FALSE)}
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def read_cell(cell: Any, field: Field) -> tuple[Any, Fault]:
    """The value as a column holds it, and what was wrong with the cell."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, str):
        cell = cell.strip()
    if cell is None or cell != cell or (isinstance(cell, str) and cell.casefold() in _BLANKS):
        return (GAPS[field.kind], Fault.BLANK) if field.default is None else (field.fallback, Fault.DEFAULTED)
    try:
        value = _READERS[field.type](cell)
    except (ValueError, KeyError, TypeError, OverflowError):
        return GAPS[field.kind], Fault.UNREADABLE
    if field.low is not None and value < field.low:
        return math.nan, Fault.BELOW
    if field.high is not None and value > field.high:
        return math.nan, Fault.ABOVE
    if field.choices and value not in field.allowed:
        return GAPS[field.kind], Fault.NOT_A_CHOICE
    return value, Fault.NONE


def read_record(record: Mapping[str, Any], fields: Mapping[str, Field]) -> dict[str, Column]:
    """One record as columns of one row, without polars. An absent key is a blank cell."""
    columns = {}
    for name, field in fields.items():
        cell = record.get(name)
        if cell is None:
            cell = next((record[alias] for alias in field.aliases if alias in record), None)
        value, fault = read_cell(cell, field)
        faults = np.array([fault], np.uint8) if fault else None
        columns[name] = Column(np.array([value], DTYPES[field.kind]), faults, (cell,))
    return columns


def _number(cell: Any) -> float:
    readable = _NUMBER.fullmatch(cell) if isinstance(cell, str) else isinstance(cell, Real | Decimal)
    if not readable or isinstance(cell, bool) or not math.isfinite(value := float(cell)):
        raise ValueError
    return value


def _integer(cell: Any) -> float:
    if (value := _number(cell)) % 1:
        raise ValueError
    return value


def _date(cell: Any) -> float:
    if isinstance(cell, date):
        return day_number(cell)
    return day_number(datetime.strptime(cell, "%d.%m.%Y") if "." in cell else date.fromisoformat(cell))


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


_READERS: dict[str, Any] = {
    "number": _number,
    "integer": _integer,
    "date": _date,
    "bool": lambda cell: _TRUTH[_text(cell).casefold()],
    "text": _text,
}
