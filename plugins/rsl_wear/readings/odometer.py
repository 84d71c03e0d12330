"""Carries a part's usage on across a reset of its odometer."""

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.readings.paths import Paths, changes, steps

_LONGEST = 3.0
"""An odometer that shows more than this many expected runs did not start again from 0."""


def odometer_shifts(paths: Paths, resets: Mask, date: Array | None) -> Array:
    """What to add to each reading's usage so that it runs on.

    The run across a reset is unknown. It is taken from the days that passed, at the part's usual pace, or
    else is its usual run between readings; and it is at least what the odometer has counted since.
    """
    run = steps(paths.usage)
    days = np.ones(len(paths)) if date is None else np.maximum(steps(date), 1.0)
    sound = ~paths.begins & ~resets
    own_run, own_days = (np.bincount(paths.part, np.where(sound, each, 0.0)) for each in (run, days))
    # One usual step of the fleet's is added, for parts that have no other.
    count = max(np.count_nonzero(sound), 1)
    pace = (own_run + own_run.sum() / count) / (own_days + max(own_days.sum() / count, 1.0))
    expected = pace[paths.part] * days
    across = np.where(paths.usage <= _LONGEST * expected, np.maximum(paths.usage, expected), expected)
    total = np.cumsum(np.where(resets, across - run, 0.0))
    first = changes(paths.part)
    shifts: Array = total - total[first][np.cumsum(first) - 1]
    return shifts
