"""Typed columns as text, for formats that have no such types."""

import polars as pl

from rsl_engine.base.json_text import to_json


def as_text(series: pl.Series) -> pl.Series:
    """Any column as text. Lists and records become JSON, and bytes hexadecimal."""
    if series.dtype == pl.Binary:
        return series.bin.encode("hex")
    if series.dtype.is_nested() or series.dtype in (pl.Object, pl.Duration):
        cells = series.to_list()
        texts = [
            to_json(c, None) if isinstance(c, list | dict) else c if c is None else str(c) for c in cells
        ]
        return pl.Series(series.name, texts, pl.String)
    return series.cast(pl.String)


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Numbers, truth values and dates keep their types; all else becomes text."""
    return frame.with_columns(
        as_text(series)
        for series in frame
        if not (series.dtype.is_numeric() or series.dtype in (pl.String, pl.Boolean, pl.Date, pl.Datetime))
    )
