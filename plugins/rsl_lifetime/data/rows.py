"""Life data row by row, for fits in which it matters whose each age is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Data, Mask
from rsl_lifetime.data.reading import Statuses
from rsl_lifetime.data.sample import AgeCounts, Intervals, Sample


class LifeRows(NamedTuple):
    """Each row was watched from `entry`, and is known to have lived to `time`."""

    entry: Array
    time: Array
    upper: Array
    """The age by which it had failed, where only that is known; otherwise NaN."""
    failed: Mask
    """It failed at `time`."""
    counts: Array

    @classmethod
    def read(cls, data: Data, statuses: Statuses) -> "LifeRows":
        """Of data that `read_lives` has checked."""
        time, upper = data["time"], np.full(len(data), np.nan)
        if statuses.interval is not None and statuses.interval.any():
            upper = np.where(statuses.interval, data["time_upper"], upper)
        if statuses.left is not None:
            time, upper = np.where(statuses.left, data["entry"], time), np.where(statuses.left, time, upper)
        return cls(data["entry"], time, upper, statuses.failed, data["count"])

    @property
    def between(self) -> Mask:
        """It failed after `time`, and by `upper`."""
        return self.upper > 0

    @property
    def failures(self) -> Array:
        return self.counts * (self.failed | self.between)

    def take(self, rows: Mask | NDArray[np.intp] | slice) -> "LifeRows":
        return LifeRows(*(column[rows] for column in self))  # type: ignore[arg-type]

    def shrunk(self, stretch: Array) -> "LifeRows":
        return self._replace(entry=self.entry / stretch, time=self.time / stretch, upper=self.upper / stretch)

    def sample(self) -> Sample:
        def ages(times: Array, rows: Mask) -> AgeCounts:
            index = np.flatnonzero(rows & (times > 0))
            return AgeCounts(times.take(index), self.counts.take(index))

        between = self.between
        return Sample(
            ages(self.time, self.failed),
            ages(self.time, ~self.failed & ~between),
            Intervals(self.time[between], self.upper[between], self.counts[between]),
            ages(self.entry, self.entry > 0),
        )
