"""Python values as columns: records, and frames of other libraries."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import Rows
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, TranslatedText, tr
from rsl_engine.tables.cells.cell_reader import is_number
from rsl_engine.tables.cells.series_text import within_calendar
from rsl_engine.tables.cells.spelling import SPACES, cell_text
from rsl_engine.tables.formats.limits import MOST_CELLS, MOST_COLUMNS
from rsl_engine.tables.formats.raw_table import Chunk, RawTable, column_names, in_one_chunk

_NAME = "the table"
_TYPES = {str: pl.String, bool: pl.Boolean, int: pl.Int64, float: pl.Float64}
_ROW = tr("row {number}")
_TOO_MANY_KEYS = tr("{name} has {keys} different keys in {records} records, which is past the limit")


def open_in_memory(source: Any) -> RawTable:
    is_records = False
    if type(source).__module__.partition(".")[0] == "pandas" and hasattr(source, "columns"):
        headers, chunk = _from_pandas(source)
    elif isinstance(source, pl.DataFrame | pl.LazyFrame) or hasattr(source, "__arrow_c_stream__"):
        headers, chunk = from_columns({series.name: series for series in _as_polars(source)}.items())
    elif isinstance(source, Mapping) and is_by_column(source):
        headers, chunk = from_columns(source.items())
    elif (
        isinstance(source, Iterable)
        and not isinstance(source, Mapping | bytes | np.ndarray)
        and not hasattr(source, "read")
    ):
        records, is_records = list(map(as_record, source)), True
        if records and not any(isinstance(record, Mapping) for record in records):
            raise InputError(
                f"a record maps fields to values, but the first is a {type(records[0]).__name__}"
            )
        headers, chunk = from_records(_NAME, records, range(1, len(records) + 1))
    else:
        raise InputError(
            f"cannot read a {type(source).__name__} as a table. "
            "Give a path, a list of records, or a polars, pandas or Arrow table."
        )
    return RawTable(_NAME, headers, in_one_chunk(chunk), _place, is_records=is_records)


def as_record(row: Any) -> Any:
    """A row of a database driver, or a named tuple, as a mapping. Anything else is left as it is."""
    if type(row) is dict or isinstance(row, Mapping):
        return row
    if hasattr(row, "_asdict"):
        return row._asdict()
    if hasattr(row, "cursor_description"):
        return {column[0]: cell for column, cell in zip(row.cursor_description, row, strict=True)}
    return (
        dict(zip(row.keys(), row, strict=True))
        if type(row).__name__ == "Row" and hasattr(row, "keys")
        else row
    )


def _place(number: int) -> str:
    return TranslatedText(_ROW.format(number=number))


def is_by_column(source: Mapping[Any, Any]) -> bool:
    """Whether it maps headers to columns of one length."""
    columns = source.values()
    return (
        all(isinstance(c, list | tuple | np.ndarray | pl.Series) for c in columns)
        and len(set(map(len, columns))) == 1
    )


def from_records(name: str, records: Sequence[Any], lines: Rows | range) -> tuple[list[str], Chunk]:
    """The headers and the rows. Whatever is not a mapping is a broken row."""
    broken = np.array(
        [type(record) is not dict and not isinstance(record, Mapping) for record in records], bool
    )
    if broken.any():
        records = [{} if bad else record for record, bad in zip(records, broken, strict=True)]
    keys = list(
        dict.fromkeys(key for record_keys in dict.fromkeys(map(tuple, records)) for key in record_keys)
    )
    if len(keys) > MOST_COLUMNS or (len(keys) > 100 and len(keys) * len(records) > MOST_CELLS):
        raise InputError(_TOO_MANY_KEYS.format(name=name, keys=Count(len(keys)), records=Count(len(records))))
    headers, chunk = from_columns((key, [record.get(key) for record in records]) for key in keys)
    frame = chunk.frame if keys else pl.DataFrame(height=len(records))
    return headers, Chunk(
        frame, lines, broken=broken if broken.any() else None, number_texts=chunk.number_texts
    )


def mark_true_numbers(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """Where `numbers` is true, an exponent keeps 1.234 from being taken for thousands."""
    return (texts + "e0").zip_with(
        (numbers & texts.str.contains(r"^-?[0-9]+\.[0-9]+$")).fill_null(False), texts
    )


def _as_polars(source: Any) -> pl.DataFrame:
    try:
        return source.collect() if isinstance(source, pl.LazyFrame) else pl.DataFrame(source)
    except (pl.exceptions.PolarsError, ValueError, TypeError) as error:
        raise InputError(f"cannot read {_NAME}: {error}") from None


def from_columns(columns: Iterable[tuple[Any, Any]]) -> tuple[list[str], Chunk]:
    labels, cells = list(zip(*columns, strict=True)) or ((), ())
    headers = [str(label).encode(errors="replace").decode().strip(SPACES) for label in labels]
    series, number_texts = {}, {}
    for name, column in zip(column_names(headers), cells, strict=True):
        if isinstance(column, pl.Series) and column.dtype != pl.Object:
            series[name] = within_calendar(column)
        elif (typed := _of_one_type(column := list(column))) is not None:
            series[name] = typed
        else:
            series[name] = _texts([cell_text(cell) for cell in column])
            number_texts[name] = mark_true_numbers(
                series[name], pl.Series(list(map(is_number, column)), dtype=pl.Boolean)
            )
    frame = pl.DataFrame(series)
    return headers, Chunk(frame, range(1, frame.height + 1), number_texts=number_texts)


def _of_one_type(cells: list[Any]) -> pl.Series | None:
    types = set(map(type, cells)) - {type(None)} or {str}
    if types == {int, float} and all(type(cell) is not int or abs(cell) < 2**53 for cell in cells):
        types, cells = {float}, [cell if cell is None else float(cell) for cell in cells]
    try:
        return pl.Series(cells, dtype=_TYPES[types.pop()]) if len(types) == 1 else None
    except (KeyError, TypeError, OverflowError, UnicodeError):
        return None


def _texts(cells: list[str | None]) -> pl.Series:
    try:
        return pl.Series(cells, dtype=pl.String)
    except (UnicodeError, TypeError):
        return pl.Series([cell and cell.encode(errors="replace").decode() for cell in cells], dtype=pl.String)


def _from_pandas(frame: Any) -> tuple[list[str], Chunk]:
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    return from_columns((label, _pandas_column(column)) for label, column in frame.items())


def _pandas_column(column: Any) -> Any:
    if getattr(column.dtype, "tz", None) is not None:
        column = column.dt.tz_localize(None)
    if str(column.dtype) != "object":
        try:
            return pl.from_pandas(column.rename("").copy(deep=True))
        except (ImportError, TypeError, ValueError, pl.exceptions.PolarsError):
            pass  # Without pyarrow, polars takes only plain numbers; the rest goes cell by cell.
    return column.tolist()
