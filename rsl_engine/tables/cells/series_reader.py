"""Reads a whole column at once. The usual forms are vectorised; the rest goes to `cells`, once each."""

from collections.abc import Callable, Set
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rsl_engine.base.columns import DTYPES, LAST_DAY, Array, Mask, Rows, Values, day_number
from rsl_engine.base.units import scale
from rsl_engine.tables.cells.ambiguity import NO_READING, SECOND, Form
from rsl_engine.tables.cells.cell_reader import CellReader
from rsl_engine.tables.cells.column import Column, Fault
from rsl_engine.tables.cells.dates import FIRST_YEAR, TIME, is_spreadsheet_zero
from rsl_engine.tables.cells.numbers import EITHER, GROUP_GAPS, SPACED
from rsl_engine.tables.cells.series_text import cell_texts
from rsl_engine.tables.cells.spelling import BLANKS, ERROR, ROUNDED, SPACES

Codes = NDArray[np.uint8]
_FIRST_DAY = day_number(date(FIRST_YEAR, 1, 1))
_SAMPLE = 256
_SPECIAL = "^(?:(?i:{})|{}|{})$".format("|".join(pl.escape_regex(word) for word in BLANKS), ERROR, ROUNDED)


@dataclass
class Sifted:
    """A column of numbers or dates before its doubts are settled, as in `doubts.Readings`."""

    first: Array
    forms: Codes
    blank: Mask
    second: Array | None = None

    def seen(self) -> set[Form]:
        return (
            {Form(code) for code in np.flatnonzero(np.bincount(self.forms)).tolist()}
            if self.forms.any()
            else set()
        )

    def set_second(self, rows: Rows, values: Array) -> None:
        if self.second is None:
            self.second = np.full(len(self.first), np.nan)
        self.second[rows] = values


def sift(
    cells: pl.Series, reader: CellReader, usual: Set[Form] = frozenset(), serial_shift: int = 0
) -> Sifted:
    """`usual` are the forms known to take their first reading, which need not be told from plain ones."""
    size, dtype = len(cells), cells.dtype
    if reader.kind == "number" and (dtype.is_float() or dtype.is_integer()):
        values = cells.cast(pl.Float64).to_numpy()
        return Sifted(
            scale(values, reader.factor) if reader.factor else values, _zeros(size), np.isnan(values)
        )
    if reader.kind == "date" and dtype in (pl.Date, pl.Datetime):
        days = cells if dtype == pl.Date else cells.dt.replace_time_zone(None).dt.date()
        return Sifted(_day_numbers(days), _zeros(size), _nulls(cells))
    texts = cell_texts(cells)
    sifted = Sifted(np.empty(0), _zeros(size), _nulls(texts))
    if reader.kind == "date":
        rows, texts = _sift_dates(texts, sifted, usual)
    else:
        rows, texts = _sift_numbers(texts, sifted, usual, exact=dtype.is_decimal())
        if reader.factor:
            sifted.first = scale(sifted.first, reader.factor)
            sifted.second = None if sifted.second is None else scale(sifted.second, reader.factor)
    if len(rows):
        distinct, index = _distinct(texts)
        read = [reader.readings(text, serial_shift) for text in distinct]
        table = np.array([readings or NO_READING for readings in read], np.float64)
        sifted.first[rows], sifted.forms[rows] = table[index, 0], table[:, 2].astype(np.uint8)[index]
        sifted.blank[rows] = np.array([readings is None for readings in read])[index]
        sifted.set_second(rows, table[index, 1])
    return sifted


def settle(
    sifted: Sifted, reader: CellReader, choose: Callable[[Form], int | None], raw: pl.Series
) -> Column:
    """Give each form its reading, then hold the values to the field's limits."""
    values, field = sifted.first, reader.field
    marks: list[tuple[Mask, Fault]] = []
    for form in sorted(sifted.seen()):
        if (chosen := choose(form)) is None:
            marks.append((sifted.forms == form, Fault.AMBIGUOUS))
        elif chosen == SECOND and form >= Form.POINT_EITHER and sifted.second is not None:
            values = np.where(sifted.forms == form, sifted.second, values)
    if reader.factor is None:
        marks.insert(0, (~sifted.blank, Fault.UNIT))
    with np.errstate(invalid="ignore"):
        marks += [(sifted.blank, reader.blank[1]), (~np.isfinite(values), Fault.UNREADABLE)]
        if field.type == "integer":
            marks.append(((values != np.floor(values)) | (np.abs(values) >= 2**53), Fault.UNREADABLE))
    if reader.kind == "date":
        marks.append((is_spreadsheet_zero(values, field), Fault.UNREADABLE))
    if field.low is not None:
        marks.append((values < field.low, Fault.BELOW))
    if field.high is not None:
        marks.append((values > field.high, Fault.ABOVE))
    if field.choices:
        marks.append((~np.isin(values, field.allowed), Fault.NOT_A_CHOICE))
    if not (marks := [mark for mark in marks if mark[0].any()]):
        return Column(values, None, raw)
    faults = _zeros(len(values))
    for mask, fault in reversed(marks):
        faults[mask] = fault
    values = np.where(faults, np.nan, values)
    values[sifted.blank] = reader.blank[0]
    return Column(values, faults, raw)


def read_words(cells: pl.Series, reader: CellReader) -> Column:
    """A column of text or of truth values."""
    field = reader.field
    if cells.dtype == pl.Boolean and reader.kind == "bool":
        distinct, index = ["false", "true", ""], cells.cast(pl.UInt8).fill_null(2).to_numpy()
    elif reader.kind == "text" and not (field.choices or field.spellings):
        return _free_text(cells, reader)
    else:
        distinct, index = _distinct(cell_texts(cells))
    values, faults = _read_each(distinct, index, reader)
    return Column(values, faults, cells)


def _read_each(
    distinct: list[str], index: Rows, reader: CellReader
) -> tuple[Values | pl.Series, Codes | None]:
    read = [reader(text) for text in distinct]
    values, codes = [value for value, _ in read], np.array([fault for _, fault in read], np.uint8)
    faults = codes.take(index) if codes.any() else codes[:0]
    if reader.kind == "text":
        return pl.Series(values, dtype=pl.String).gather(index), faults if faults.any() else None
    return np.array(values, DTYPES[reader.kind]).take(index), faults if faults.any() else None


def _free_text(cells: pl.Series, reader: CellReader) -> Column:
    """Text stays a series, and only the cells that may be padded, blank or damaged are looked at."""
    texts = cell_texts(cells)
    rows = np.flatnonzero(_nulls(cells) if cells.dtype.is_integer() else ~_ordinary(texts))
    if not len(rows):
        return Column(texts, None, cells)
    odd = texts.gather(rows).str.strip_chars(SPACES).fill_null("")
    special = np.flatnonzero(odd.str.contains(_SPECIAL).to_numpy())
    values, codes = _read_each(*_distinct(odd.gather(special)), reader)
    texts = texts.clone().scatter(rows, odd.scatter(special, values))
    if codes is None:
        return Column(texts, None, cells)
    faults = _zeros(len(cells))
    faults[rows[special]] = codes
    return Column(texts, faults, cells)


def _ordinary(texts: pl.Series) -> Mask:
    """Text that is surely a value: no space at either end, no exponent, no start like `n/a` or `Err:`."""
    data = pl.first().cast(pl.Binary).bin
    first, last, third_last = (data.get(at, null_on_oob=True).fill_null(0) for at in (0, -1, -3))
    ends = texts.to_frame().select(first=first, last=last, third_last=third_last)
    start, end, sign = (series.to_numpy() for series in ends)
    plain_start = (start >= ord("0")) & (start <= ord("z")) & (start | 32 != ord("n")) & (start != ord("E"))
    ordinary: Mask = plain_start & (end >= ord("0")) & (end <= ord("z")) & (sign != ord("+"))
    return ordinary


def _sift_numbers(
    texts: pl.Series, sifted: Sifted, usual: Set[Form], *, exact: bool
) -> tuple[Rows, pl.Series]:
    """Fill in the numbers in figures, and give the rows and texts that are left."""
    if (
        (sample := texts.head(_SAMPLE)).n_unique() < len(sample) // 4
        and _has(sample, ",").any()
        and not exact
    ):
        # A few values over and over, such as repair periods, are quicker read once each.
        sifted.first = np.empty(len(texts))
        return np.arange(len(texts)), texts
    sifted.first = texts.cast(pl.Float64, strict=False).to_numpy(writable=True)
    read = np.isfinite(sifted.first)
    if not exact and Form.POINT_EITHER not in usual:
        _mark(np.flatnonzero(read & _has(texts, ".")), texts, sifted, ".")
    rows = np.flatnonzero(~(read | sifted.blank))
    if not len(rows):
        return rows, texts.clear()
    left = _gathered(texts, rows)
    for spaced in (False, True):
        figures = left
        if spaced:
            figures = left.str.replace_many(list(GROUP_GAPS), [""]).set(
                ~left.str.contains(f"^{SPACED}$"), None
            )
        values = figures.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
        read = np.isfinite(values)
        sifted.first[rows[read]] = values[read]
        for mark in ",." if spaced else ",":
            _mark(rows[read & _has(figures, mark)] if spaced else rows[read], texts, sifted, mark)
        rows, left = rows[~read], left.filter(~read)
    return rows, left


def _mark(rows: Rows, texts: pl.Series, sifted: Sifted, mark: str) -> None:
    """Note the form of numbers that hold this mark."""
    if not len(rows):
        return
    marked = _gathered(texts, rows)
    clear, either = (Form.POINT, Form.POINT_EITHER) if mark == "." else (Form.COMMA, Form.COMMA_EITHER)
    sifted.forms[rows] = clear
    sifted.forms[rows[_mask(marked.str.contains("[eE]"))]] = Form.PLAIN
    doubtful = np.flatnonzero(_mask(marked.str.contains(f"^{EITHER}$")))
    rows, marked = rows[doubtful], marked.gather(doubtful)
    sifted.forms[rows] = either
    if len(rows):
        sifted.set_second(rows, marked.str.replace(mark, "", literal=True).cast(pl.Float64).to_numpy())


def _sift_dates(texts: pl.Series, sifted: Sifted, usual: Set[Form]) -> tuple[Rows, pl.Series]:
    sample = texts.head(_SAMPLE)
    if _has(sample, ":").any():
        untimed = texts.str.replace(TIME, "")
        texts = untimed.zip_with(untimed.str.contains("^[0-9][0-9./-]+$").fill_null(False), texts)
    dotted = Form.DOTTED_EITHER in usual and _has(sample, ".").any()
    sifted.first = _day_numbers(
        texts.str.to_date("%d.%m.%Y" if dotted else "%Y-%m-%d", strict=False, cache=False)
    )
    # The parser of polars is more lenient than ours about signs and spaces, which make a date longer.
    sifted.first[(texts.str.len_bytes() != 10).fill_null(False).to_numpy() | _mask(texts < "0")] = np.nan
    rows = np.flatnonzero(np.isnan(sifted.first) & ~sifted.blank)
    return rows, _gathered(texts, rows)


def _day_numbers(dates: pl.Series) -> Array:
    days: Array = dates.to_physical().to_numpy().astype(np.float64)
    days[(days < _FIRST_DAY) | (days > LAST_DAY)] = np.nan
    return days


def _distinct(texts: pl.Series) -> tuple[list[str], Rows]:
    """The distinct texts, and each cell's position among them. The first rows usually have them all."""
    texts = texts.fill_null("") if texts.has_nulls() else texts
    distinct = texts.head(_SAMPLE).unique()
    codes = texts.cast(pl.Enum(distinct), strict=False) if len(distinct) < _SAMPLE // 4 else None
    if codes is None or codes.has_nulls():
        distinct = texts.unique()
        codes = texts.cast(pl.Enum(distinct))
    return distinct.to_list(), codes.to_physical().to_numpy()


def _gathered(texts: pl.Series, rows: Rows) -> pl.Series:
    return texts if len(rows) == len(texts) else texts.gather(rows)


def _mask(truths: pl.Series) -> Mask:
    return truths.fill_null(False).to_numpy()


def _has(texts: pl.Series, mark: str) -> Mask:
    return _mask(texts.str.contains(mark, literal=True))


def _nulls(cells: pl.Series) -> Mask:
    return cells.is_null().to_numpy(writable=True) if cells.has_nulls() else np.zeros(len(cells), bool)


def _zeros(size: int) -> Codes:
    return np.zeros(size, np.uint8)
