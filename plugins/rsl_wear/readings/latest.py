"""Each part's latest reading, as a record to decide on."""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.readings.columns import Rows
from rsl_wear.readings.history import WearHistory


@dataclass(frozen=True)
class LatestReadings:
    """One part an element. A part with no usable reading is kept, with NaN, so that it cannot go unjudged."""

    part: list[str]
    usage: Array
    """As the odometer showed it."""
    reading: Array
    row: Rows
    """In the source; -1 where there is none."""
    outdated: Mask
    """The part was turned or replaced after this reading, or has a later row that could not be used."""


def latest_readings(history: WearHistory, date_by_row: Array | None = None) -> LatestReadings:
    """`history` is what `trace_history` gives. Without dates, any unusable row may be a part's latest."""
    paths, count = history.paths, len(history.names)
    last = paths.last[paths.latest]
    usage, reading, row = np.full(count, np.nan), np.full(count, np.nan), np.full(count, -1)
    part = paths.part[last]
    usage[part] = paths.usage[last] - [history.shifts.get(history.names[each], 0.0) for each in part]
    # Going to wear and back must not move a reading off its limit.
    reading[part], row[part] = history.wear_range.reading(paths.wear[last]).round(10), paths.row[last]
    outdated = np.isin(history.names, history.repaired_since)
    for event in history.events:
        if event.cause in ("no_usage", "negative_usage", "no_date"):
            later = np.ones(len(event.row), bool)
            if date_by_row is not None:
                later = ~(date_by_row[event.row] < date_by_row[row[event.part]])
            outdated[event.part[later]] = True
    return LatestReadings(history.names, usage, reading, row, outdated)
