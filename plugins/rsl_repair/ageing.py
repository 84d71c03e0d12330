"""Where a law's hazard rises and where it falls, and the ages at which a search should look."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_repair.cache import once_per_law

# Every age here is named by its cumulative hazard, so nothing depends on the unit.
_SURVEY = np.concatenate([np.geomspace(1e-6, 1e-2, 100, endpoint=False), np.geomspace(1e-2, 500, 500)])
_COARSE = np.array([1 / 16, 1, 4, 16, 64, 500])
_FINE = np.concatenate([[1e-9, 1e-6, 1e-4, 1e-3], 2.0 ** np.arange(-7, 9)])
_REMOTE = np.array([1e4, 1e6, 1e9, 1e15, 1e30, 1e60, 1e120, 1e240])
_RELATIVE_TOLERANCE = 1e-6
"""A smaller relative change of hazard is taken for the error of numerical differentiation."""


@dataclass(frozen=True)
class Ageing:
    """What the repair functions need to know of a law, found once."""

    mean_life: float
    rises: tuple[tuple[float, float], ...]
    """The spans of age over which the hazard rises."""
    turning_points: Array
    """The ages at which the hazard changes direction."""
    monotone: bool
    """Every figure of a plan moves one way with the period and with the restored age."""
    age_grid: Array
    """Ages from 0 to the end of the law, or as far as it can be computed."""
    levels: Array
    """The cumulative hazard at each of those."""

    @property
    def has_ageing(self) -> bool:
        return bool(self.rises)


@once_per_law
def ageing_of(law: Distribution) -> Ageing:
    end = law.support()[1]
    ages = _ages_at(law, _SURVEY)
    ages = ages[ages < end * (1 - _RELATIVE_TOLERANCE)]
    hazards = law.hazard(ages)
    if np.isnan(hazards).all():
        raise ValueError(f"the law `{law.name}` gives no hazard at any age, so its ageing cannot be told")
    sound = np.isfinite(hazards) | ((ages == 0) & (hazards == np.inf))
    ages, hazards = np.append(ages[sound], end), hazards[sound]
    extrema, rising = _extrema(np.append(hazards, np.inf if end < np.inf else hazards[-1:]))

    turning_points = ages[extrema]
    # A law with failures before age 0, such as the normal, charges them to each cycle however short.
    monotone = not extrema and not law.cumulative_hazard(np.zeros(1))[0] > 0
    age_grid = np.union1d(_ages_at(law, _COARSE if monotone else _FINE), turning_points)
    age_grid = np.union1d(age_grid, [end] if end < np.inf else _remote_ages(law))
    edges = [0.0, *turning_points.tolist(), float(age_grid[-1])]
    spans = list(pairwise(edges))
    rises = () if rising is None else tuple(spans[0 if rising else 1 :: 2])
    return Ageing(law.mean_life(), rises, turning_points, monotone, age_grid, law.cumulative_hazard(age_grid))


def _ages_at(law: Distribution, levels: Array) -> Array:
    """Age 0 and the ages at these levels, less those at which the law's formula has overflowed."""
    ages = law.age_at(levels)
    ages = ages[np.isfinite(ages) & (ages > 0)]
    return np.union1d([0.0], ages[law.cumulative_hazard(ages * (1 + _RELATIVE_TOLERANCE)) < np.inf])


def _remote_ages(law: Distribution) -> Array:
    """Ages far beyond any real unit, as long as the law's hazard still agrees with the slope of its H."""
    ages = _ages_at(law, _REMOTE)[1:]
    slope = (law.cumulative_hazard(ages * (1 + _RELATIVE_TOLERANCE)) - law.cumulative_hazard(ages)) / (
        ages * _RELATIVE_TOLERANCE
    )
    trusted: Array = ages[np.logical_and.accumulate(np.abs(law.hazard(ages) / slope - 1) < 1e-3)]
    return trusted


def _extrema(hazards: Array) -> tuple[list[int], bool | None]:
    """The positions of peaks and troughs, and whether the first move is up; None if there is no move."""
    values: list[float] = hazards.tolist()
    extrema: list[int] = []
    first, rising, extreme = None, None, 0
    for position, value in enumerate(values):
        up = value > values[extreme]
        if up == rising:
            extreme = position
        elif not math.isclose(value, values[extreme], rel_tol=_RELATIVE_TOLERANCE):
            if rising is None:
                first = up
            else:
                extrema.append(extreme)
            rising, extreme = up, position
    return extrema, first
