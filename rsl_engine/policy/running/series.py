"""Columns as polars series."""

import numpy as np
import polars as pl

from rsl_engine.base.columns import Kind, Values


def to_series(values: Values, kind: Kind) -> pl.Series:
    if kind == "text":
        return pl.Series(values.tolist(), dtype=pl.String)
    if kind == "bool":
        return pl.Series([False, None, True]).gather(values + np.int8(1))
    numbers = pl.Series(values, nan_to_null=True)
    return numbers.floor().cast(pl.Int32).cast(pl.Date) if kind == "date" else numbers
