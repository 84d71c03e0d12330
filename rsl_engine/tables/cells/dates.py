"""Dates as people and spreadsheets write them. Of a date with a time, the date counts as written."""

import math
import re
from calendar import monthrange
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

from rsl_engine.base.columns import day_number, to_date
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.ambiguity import NO_CANDIDATES, Candidates, Notation
from rsl_engine.tables.cells.spelling import fold

FIRST_YEAR = 1850
"""Earlier dates are the zeros of databases, or slips of the hand."""
CENTURY_PIVOT = 50
"""A two-digit year from here on is of the twentieth century."""
TIME = (
    r"(?:,? +|[Tt])(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-6][0-9](?:[.,][0-9]+)?)?(?: ?[AaPp][Mm])?"
    r"(?: ?(?:[Zz]|UTC|GMT|MSK|МСК))?(?: ?[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
_SERIAL_ZERO = day_number(date(1899, 12, 30))
YEAR_1900 = day_number(date(1900, 1, 1)), day_number(date(1900, 12, 31))
TYPED_YEARS = range(1900, 2100)
"""A date cell takes such a number for a count of days, and shows a day of 1905."""
_SERIALS = range(18264, 73051)
"""1950 to 2099. A year alone, or an age, is not taken for a serial number."""

_MONTH_NAMES = (
    "january январь января januar jänner",
    "february февраль февраля februar",
    "march март марта märz",
    "april апрель апреля",
    "may май мая mai",
    "june июнь июня juni",
    "july июль июля juli",
    "august август августа",
    "september сентябрь сентября",
    "october октябрь октября oktober",
    "november ноябрь ноября",
    "december декабрь декабря dezember",
)
_MONTHS = {
    fold(name[:length]): month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_TIME = re.compile(TIME)
_EXTRA_WORDS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +|[«»\"]| ?(?:г\.? ?в\.?|г\.?|года?)$|(?<=[0-9])\.$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(
    r"([0-9]{4})([-./]) ?([0-9]{1,2})\2 ?([0-9]{1,2})|((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})"
)
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-./]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_SERIAL = re.compile(r"([0-9]{5})(?:[.,][0-9]+)?")
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[^\W\d]+)"
_WITH_MONTH_NAME = [
    re.compile(rf"{_DAY}[-./ ]*{_MONTH}[-./, ]*(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"{_MONTH}[-./ ]*{_DAY}[-./, ]+(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"(?P<year>[0-9]{{4}})[-./ ]*{_MONTH}[-./ ]*{_DAY}"),
]
_MONTHS_ALONE = [
    re.compile(r"(?P<year>[0-9]{4})[-./ ](?P<month>[0-9]{1,2})"),
    re.compile(r"(?P<year>(?:19|20)[0-9]{2})(?P<month>[0-9]{2})"),
    re.compile(r"(?P<month>[0-9]{1,2})[-./ ](?P<year>[0-9]{4})"),
    re.compile(rf"{_MONTH}[-./, ]*(?P<year>[0-9]{{4}})"),
    re.compile(rf"{_MONTH}[-.](?P<year>[0-9]{{2}})"),  # as a spreadsheet shows it: Mar-22
    re.compile(rf"(?P<year>[0-9]{{4}})[-./ ]*{_MONTH}"),
]


def is_spreadsheet_zero(days: Any, field: Field) -> Any:
    """Whether a day, or each of an array, is how a spreadsheet shows an empty date or a small number.

    A field whose `min` is before those days is for things so old, and takes the year 1900 as written.
    For other fields, the days that a year typed into a date cell becomes count too.
    """
    takes_1900 = field.low is not None and field.low < _SERIAL_ZERO
    if takes_1900:
        return (days >= _SERIAL_ZERO) & (days < YEAR_1900[0])
    return ((days >= _SERIAL_ZERO) & (days <= YEAR_1900[1])) | is_typed_year(days)


def is_typed_year(days: Any) -> Any:
    return (days >= _SERIAL_ZERO + TYPED_YEARS.start) & (days < _SERIAL_ZERO + TYPED_YEARS.stop)


def serial_number(moment: str) -> float:
    """A spreadsheet's number for a date and time in ISO form."""
    return (datetime.fromisoformat(moment).replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)


@lru_cache(maxsize=4096)
def read_period(text: str) -> range | None:
    """The days, since 1970, of a year or a month that is written without a day."""
    text = _EXTRA_WORDS.sub("", " ".join(text[:80].split()))
    if year := re.fullmatch(r"(18[5-9][0-9]|(?:19|20)[0-9]{2})(?:[.,]0)?", text):
        return range(int(_day(year[1], 1, "1")), int(_day(year[1], 12, "31")) + 1)
    # 2011.1 may be January, October without its zero, or a tenth of the year.
    if re.fullmatch(r"[0-9]{4}\.[0-9]", text) or math.isnan(first := read_month(text)):
        return None
    start = to_date(first)
    return range(int(first), int(first) + monthrange(start.year, start.month)[1])


def read_month(text: str) -> float:
    """The first day of a month that is written without a day, as days since 1970; NaN for any other text."""
    folded = fold(_EXTRA_WORDS.sub("", " ".join(text.split())))
    for pattern in _MONTHS_ALONE:
        if match := pattern.fullmatch(folded):
            return _day(match["year"], _MONTHS.get(match["month"], match["month"]), "1")
    return math.nan


def read_date(text: str, serial_shift: int = 0) -> Candidates:
    """As days since 1970. `serial_shift` is 1462 for a workbook that counts its days from 1904."""
    if len(text) > 80:
        return NO_CANDIDATES
    candidates = _read_without_time(_TIME.sub("", text) if ":" in text else text)
    return (
        Candidates.only(candidates.first + serial_shift, Notation.SERIAL)
        if candidates.notation == Notation.SERIAL
        else candidates
    )


@lru_cache(maxsize=1 << 16)
def _read_without_time(text: str) -> Candidates:
    if match := _YEAR_FIRST.fullmatch(text):
        return Candidates.only(_day(*(match.group(1, 3, 4) if match[1] else match.group(5, 6, 7))))
    if match := _YEAR_LAST.fullmatch(text):
        return _in_both_orders(*match.groups())
    if match := _SERIAL.fullmatch(text):
        return (
            Candidates.only(int(match[1]) + _SERIAL_ZERO, Notation.SERIAL)
            if int(match[1]) in _SERIALS
            else NO_CANDIDATES
        )
    if (trimmed := _EXTRA_WORDS.sub("", " ".join(text.split()))) != text:
        return _read_without_time(trimmed)
    for pattern in _WITH_MONTH_NAME:
        if (match := pattern.fullmatch(fold(text))) and match["month"] in _MONTHS:
            return Candidates.only(_day(match["year"], _MONTHS[match["month"]], match["day"]))
    return NO_CANDIDATES


def _in_both_orders(left: str, mark: str, middle: str, year: str) -> Candidates:
    day_first, month_first = _day(year, middle, left), _day(year, left, middle)
    if math.isnan(day_first) and math.isnan(month_first):
        return NO_CANDIDATES
    if mark == "-" and len(year) == 2:
        notation = Notation.DASHED_SHORT
    elif day_first == month_first:
        notation = Notation.PLAIN
    elif math.isnan(month_first):
        notation = Notation.DOTTED_DAY if mark == "." else Notation.SLASHED_DAY
    elif math.isnan(day_first):
        notation = Notation.DOTTED_MONTH if mark == "." else Notation.SLASHED_MONTH
    else:
        notation = Notation.DOTTED_AMBIGUOUS if mark == "." else Notation.SLASHED_AMBIGUOUS
    return Candidates(day_first, month_first, notation)


def _day(year: str, month: str | int, day: str) -> float:
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= CENTURY_PIVOT else 2000)
    try:
        return day_number(date(full, int(month), int(day))) if full >= FIRST_YEAR else math.nan
    except ValueError:
        return math.nan
