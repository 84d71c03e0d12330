"""Months and years of the calendar, on columns of day numbers."""

import numpy as np

from rsl_engine.base import decimals
from rsl_engine.base.columns import FIRST_DAY, LAST_DAY, Array, Rows

_MOST_MONTHS = 120_000
_MANY = 4096


def within_calendar(days: Array) -> Array:
    return np.where((days >= FIRST_DAY) & (days <= LAST_DAY), days, np.nan)


def add_months(days: Array, months: Array) -> Array:
    """A day that the month lacks becomes its last. A fraction is that share of the next, in whole days."""
    if (
        len(months) == 1
        and len(days) > _MANY
        and np.fmax.reduce(days) - np.fmin.reduce(days) < len(days) // 2
    ):
        # There are far fewer days than parts, so each day is moved once.
        first, last = np.floor(np.fmin.reduce(days)), np.floor(np.fmax.reduce(days))
        each = add_months(np.append(np.arange(first, last + 1), np.nan), months)
        positions: Rows = np.fmin(days - first, len(each) - 1).astype(np.intp)
        return each.take(positions)
    months = np.where(np.abs(months) < _MOST_MONTHS, months, np.nan)
    whole = decimals.floor_divide(months, np.ones(1))
    moved, share = _anniversary(days, whole), decimals.subtract(months, whole)
    if (share > 0).any():
        length = _anniversary(days, whole + 1) - moved
        moved = moved + np.floor(share * length + 1e-9)
    return within_calendar(moved)


def whole_months(start: Array, end: Array) -> Array:
    """How many monthly anniversaries of `start` have come by `end`; below 0 where `end` is the earlier."""
    months = _month(end) - _month(start)
    reached, end = _anniversary(start, months), np.floor(end)
    result: Array = months - ((months > 0) & (reached > end)) + ((months < 0) & (reached < end))
    return result


def whole_years(start: Array, end: Array) -> Array:
    return np.trunc(whole_months(start, end) / 12) + 0.0


def year(days: Array) -> Array:
    return np.floor(_month(days) / 12) + 1970


def _anniversary(days: Array, months: Array) -> Array:
    own = _month(days)
    day = _first_day(own + months) + np.floor(days) - _first_day(own)
    return np.minimum(day, _first_day(own + months + 1) - 1)


def _month(days: Array) -> Array:
    """Counted from January 1970."""
    return _recounted(np.floor(days), "D", "M")


def _first_day(months: Array) -> Array:
    return _recounted(months, "M", "D")


def _recounted(counts: Array, unit: str, to: str) -> Array:
    gaps = np.isnan(counts)
    whole = np.where(gaps, 0, counts).astype(np.int64)
    return np.where(gaps, np.nan, whole.view(f"M8[{unit}]").astype(f"M8[{to}]").view(np.int64))
