"""Life data as statistical packages write them: a survivor is an interval that ends at infinity."""

import re
from collections.abc import Mapping

import numpy as np

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Column, Fault

_INFINITY = re.compile(r"\s*\+?(?:inf|infinity|∞)\s*", re.IGNORECASE)


def with_open_intervals(columns: dict[str, Column], fields: Mapping[str, Field]) -> dict[str, Column]:
    """Such a row becomes `censored`, with a blank `time_upper`. Elsewhere `inf` is unreadable."""
    upper, status = columns.get("time_upper"), columns.get("status")
    if (
        not (upper and status and {"interval", "censored"} <= set(fields["status"].choices))
        or upper.faults is None
    ):
        return columns
    rows = [
        row
        for row in np.flatnonzero(upper.faults == Fault.UNREADABLE).tolist()
        if _INFINITY.fullmatch(upper.held(row)) and status.cell(row) in ("interval", "censored")
    ]
    if not rows:
        return columns
    faults = upper.faults.copy()
    faults[rows] = Fault.BLANK
    return columns | {
        "time_upper": Column(upper.data, faults, upper.raw),
        "status": Column(status.series().clone().scatter(rows, "censored"), status.faults, status.raw),
    }
