"""Typed columns as text."""

import polars as pl

from rsl_engine.base.columns import FIRST_DAY, LAST_DAY
from rsl_engine.tables.cells.spelling import cell_text, float_text


def series_as_text(series: pl.Series) -> pl.Series:
    """Any column as text, for a format that lacks its type. Lists and records become JSON."""
    if series.dtype.is_nested() or series.dtype in (pl.Object, pl.Duration, pl.Binary):
        return cell_texts(series)
    return series.cast(pl.String)


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Numbers, truth values and dates keep their types; all else becomes text."""
    return frame.with_columns(
        series_as_text(series)
        for series in frame
        if not (series.dtype.is_numeric() or series.dtype in (pl.String, pl.Boolean, pl.Date, pl.Datetime))
    )


def within_calendar(series: pl.Series) -> pl.Series:
    """Dates become text if one is past the calendar, as a database's `infinity` is; that one an error."""
    if series.dtype not in (pl.Date, pl.Datetime):
        return series
    outside = ~series.cast(pl.Date).to_physical().is_between(int(FIRST_DAY), int(LAST_DAY)).fill_null(True)
    return cell_texts(series.set(outside, None)).set(outside, "#NUM!") if outside.any() else series


def cell_texts(series: pl.Series) -> pl.Series:
    """`spelling.cell_text` of each cell."""
    dtype = series.dtype
    if dtype.is_float():
        exact_below = 2**24 if dtype == pl.Float32 else 2**53
        return float_texts(series.cast(pl.Float64), exact_below)
    if dtype.is_integer() or dtype in (pl.String, pl.Boolean, pl.Date, pl.Categorical, pl.Enum, pl.Null):
        return series.cast(pl.String)
    if dtype.is_decimal():
        return series.cast(pl.String).str.replace(r"\.0+$", "")
    return pl.Series(series.name, [cell_text(cell) for cell in series.to_list()], pl.String)


def float_texts(numbers: pl.Series, exact_below: float) -> pl.Series:
    """`spelling.float_text` of each number."""
    numbers = numbers.fill_nan(None)
    whole = ((numbers == numbers.floor()) & (numbers.abs() < exact_below)).fill_null(True)
    texts = numbers.cast(pl.Int64, strict=False).cast(pl.String)
    if len(rows := (~whole).arg_true()):
        texts.scatter(rows, pl.Series([float_text(number, exact_below) for number in numbers.gather(rows)]))
    return texts
