"""A system's H and the area under its survival curve at some hundreds of ages, worked out once.

H of a diagram is dear, and a search or an integral from scratch asks for it hundreds of times a part. From
the nearest age of this table a few times are enough. Nothing is interpolated: each answer ends on H itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Distribution, Mask, find_roots

_LEVELS = np.concatenate([np.geomspace(1e-9, 1, 250, endpoint=False), np.linspace(1, 30, 250)])
_INNER_NODES = (1 + np.array([[-1.0], [1.0]]) / np.sqrt(5)) / 2
"""Of Lobatto's rule of four points. It has both ends too, so a sudden drop cannot hide beside them."""
_TOLERANCE = 1e-11
"""Of one panel's area, as a share of all that lies beyond its start."""
Rows = NDArray[np.intp]
CumulativeHazard = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class HazardTable:
    """Rising ages, and H at each."""

    cumulative_hazard: CumulativeHazard
    ages: Array
    levels: Array

    @classmethod
    def of(cls, law: Distribution) -> "HazardTable":
        start, end = law.support()
        ages = np.unique(np.append(Distribution.age_at(law, _LEVELS), start))
        ages = ages[np.isfinite(ages) & (ages < end)]
        levels = law.cumulative_hazard(ages)
        sound = np.logical_and.accumulate(np.isfinite(levels) & (np.diff(levels, prepend=0.0) >= 0))
        return cls(law.cumulative_hazard, ages[sound], levels[sound])

    def age_at(self, level: Array) -> Array:
        """NaN outside the table."""

        def excess(age: Array, rows: Rows) -> Array:
            return self.cumulative_hazard(age) / level[rows] - 1

        above, result = self.levels.searchsorted(level), np.full(len(level), np.nan)
        if len(rows := np.flatnonzero((above > 1) & (above < len(self.levels)))):
            ends = above[rows] - 1, above[rows]
            low, high = (self.levels[end] / level[rows] - 1 for end in ends)
            bracket = self.ages[ends[0]], self.ages[ends[1]]
            result[rows] = find_roots(excess, rows, bracket, (low, high), of_value=1e-15).x
        return result


@dataclass(frozen=True, eq=False)
class AreaTable:
    """The integral of S from each age of a `HazardTable` on."""

    table: HazardTable
    beyond: Array
    smooth: Mask
    """By the age at its end: whether one rule of four points is accurate over a panel."""

    @classmethod
    def of(cls, law: Distribution, table: HazardTable) -> "AreaTable":
        ages, alive = table.ages, np.exp(-table.levels)
        middles = (ages[:-1] + ages[1:]) / 2
        whole, _ = _area(law.cumulative_hazard, ages[:-1], ages[1:], alive[1:])
        late, alive_midway = _area(law.cumulative_hazard, middles, ages[1:], alive[1:])
        areas = _area(law.cumulative_hazard, ages[:-1], middles, alive_midway)[0] + late
        smooth = np.abs(whole - areas) <= _TOLERANCE * np.cumsum(areas[::-1])[::-1]
        rough = np.flatnonzero(~smooth)
        areas[rough] = alive[rough] * Distribution.time_alive(law, ages[rough], np.diff(ages)[rough])
        tail = alive[-1:] * Distribution.time_alive(law, ages[-1:], np.full_like(ages[-1:], np.inf))
        beyond = np.cumsum(np.append(areas, tail)[::-1])[::-1]
        return cls(table, beyond, np.concatenate([[False], smooth, [False]]))

    def mean_residual_life(self, age: Array) -> Array:
        """NaN outside the table, and in its rough panels."""
        table, result = self.table, np.full(len(age), np.nan)
        ends = table.ages.searchsorted(age, side="right")
        if len(rows := np.flatnonzero(self.smooth[ends])):
            ends = ends[rows]
            area, alive = _area(
                table.cumulative_hazard, age[rows], table.ages[ends], np.exp(-table.levels[ends])
            )
            result[rows] = (area + self.beyond[ends]) / alive
        return result


def _area(
    cumulative_hazard: CumulativeHazard, start: Array, end: Array, alive_at_end: Array
) -> tuple[Array, Array]:
    """The integral of S from `start` to `end`, and S at the start."""
    width = end - start
    alive, early, late = np.exp(-cumulative_hazard(np.vstack([start, start + width * _INNER_NODES])))
    return width * (alive + alive_at_end + 5 * (early + late)) / 12, alive
