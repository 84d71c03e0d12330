"""Gives the input's dates and numbers, which were read as text, their types back for writing."""

import numpy as np
import polars as pl

from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.cells.numbers import AMBIGUOUS_NUMBER
from rsl_engine.tables.table import Table

TYPED, TEXT = "typed cell", "text cell"
"""The fields of a mixed column, in which a cell that was not read stays the text that it was."""
_BARE_NUMBER = r"^[-+−]?[0-9.,][0-9.,\s'’]*(?:[eE][+-]?[0-9]+)?$"
_PLAIN_NUMBER = r"^-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?$"


def is_mixed(series: pl.Series) -> bool:
    return series.dtype == pl.Struct and series.struct.fields == [TYPED, TEXT]


def typed_columns(table: Table) -> dict[str, pl.Series]:
    """Each column of text that has dates or numbers, as a mixed column. Numbers keep their unit."""
    fields = {header: name for name, header in table.headers.items()}
    columns = {}
    for texts in (series for series in table.frame if series.dtype == pl.String):
        name = fields.get(texts.name)
        typed = _unread_column(texts, table.is_sheet) if name is None else _field_column(texts, table, name)
        if typed is not None and typed.count():
            cells = {TYPED: typed, TEXT: texts.set(typed.is_not_null(), None)}
            columns[texts.name] = pl.DataFrame(cells).to_struct(texts.name)
    return columns


def _field_column(texts: pl.Series, table: Table, name: str) -> pl.Series | None:
    column, kind = table.columns[name], table.fields[name].kind
    if kind not in ("number", "date") or (factor := table.factors.get(name)) is None:
        return None
    values = (
        column.values
        if column.faults is None
        else np.where(column.faults == Fault.NONE, column.values, np.nan)
    )
    numbers = pl.Series(values, nan_to_null=True)
    if kind == "date":
        timed = texts.str.contains(":").fill_null(False)
        return _iso_dates(texts) if timed.any() else numbers.cast(pl.Int32).cast(pl.Date)
    if factor != 1:
        numbers = (numbers / float(factor)).round_sig_figs(15)
    return numbers.set(~texts.str.strip_chars().str.contains(_BARE_NUMBER).fill_null(False), None)


def _unread_column(texts: pl.Series, is_sheet: bool) -> pl.Series:
    """Only what can mean nothing else: no leading zero, and in a text file no 1.234."""
    if (dates := _iso_dates(texts)).count():
        return dates
    plain = texts.str.contains(_PLAIN_NUMBER)
    if not is_sheet:
        plain &= ~texts.str.contains(rf"^{AMBIGUOUS_NUMBER}$|\..*0$")
        plain &= bool((plain | ~texts.str.contains("[0-9]")).all())
    return texts.set(~plain.fill_null(False), None).cast(pl.Float64)


def _iso_dates(texts: pl.Series) -> pl.Series:
    iso = texts.str.extract(r"^((?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9]{2}:[0-9]{2})?)$")
    if not iso.str.contains(":").any():
        return iso.str.to_date("%Y-%m-%d", strict=False)
    return (
        (iso + " 00:00:00")
        .str.head(19)
        .str.replace("T", " ")
        .str.to_datetime("%Y-%m-%d %H:%M:%S", strict=False)
    )
