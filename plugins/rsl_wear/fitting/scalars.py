"""Lets one formula serve a column and, ten times quicker, the scalar of a single part, to the same last bit.

Such a formula squares by multiplying: on a scalar, `**` is the C library's, which may round otherwise.
"""

from typing import Any

import numpy as np

from rsl_engine.plugin import Array

_FEW = 128


def unboxed(column: Array) -> Any:
    """The column, or its element if it has just one."""
    return column[0] if len(column) == 1 else column


def at_least(value: Any, floor: Any) -> Any:
    if isinstance(value, float):
        return np.float64(floor) if value < floor else value
    return np.maximum(value, floor)


def at_most(value: Any, ceiling: Any) -> Any:
    if isinstance(value, float):
        return np.float64(ceiling) if value > ceiling else value
    return np.minimum(value, ceiling)


def between(value: Any, floor: float, ceiling: float) -> Any:
    if isinstance(value, float):
        return np.float64(floor) if value < floor else np.float64(ceiling) if value > ceiling else value
    return np.minimum(np.maximum(value, floor), ceiling)


def sum_of_rows(table: Array) -> Any:
    """They are added in order. numpy's own sum would change its order with the number of columns."""
    return np.add.accumulate(table)[-1] if table.size <= _FEW * len(table) else sum(table)
