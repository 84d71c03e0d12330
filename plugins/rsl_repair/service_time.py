"""The time that a unit serves between two ages, read from a table where the law has no closed form.

A search asks for this integral dozens of times a row, and quadrature would take most of its time.
"""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_repair.cache import once_per_law

_BANDS = ((1e-16, 1e-3, 800), (1e-3, 1, 800), (1, 30, 800), (30, 600, 30))
_LEVELS = np.concatenate([np.geomspace(low, high, count, endpoint=False) for low, high, count in _BANDS])
"""The cumulative hazards at the panels' edges, closest where most units fail."""
_TOLERANCE = 2e-14
_CANCELS = 1e-3
"""A difference smaller than this share of its terms is left to the law."""


@dataclass(frozen=True)
class _IntegralTable:
    """The integral of S from 0, as a polynomial in each panel; NaN where that is not accurate."""

    edges: Array
    coefficients: Array

    def __call__(self, age: Array) -> Array:
        panel = np.searchsorted(self.edges[1:-1], age, side="right")
        share = (age - self.edges[panel]) / np.diff(self.edges)[panel]
        total = np.zeros_like(age)
        for coefficient in self.coefficients[::-1]:
            total = total * share + coefficient[panel]
        return np.where(share <= 1, total, np.nan)


def time_alive(law: Distribution, age: Array, span: Array) -> Array:
    """The same as `law.time_alive`, to 10 digits or more."""
    table = _tabulate(law)
    if table is None:
        return law.time_alive(age, span)
    total = table(age + span)
    served = total - table(age)
    result = served * np.exp(law.cumulative_hazard(age))
    if (unsure := ~(served > _CANCELS * total) & (span > 0)).any():
        result[unsure] = law.time_alive(age[unsure], span[unsure])
    return np.where(span == 0, 0.0, result)


@once_per_law
def _tabulate(law: Distribution) -> _IntegralTable | None:
    if type(law).time_alive is not Distribution.time_alive:
        return None
    ages = law.age_at(_LEVELS)
    edges = np.union1d([0.0], ages[np.isfinite(ages) & (ages > 0)])
    if len(edges) < 2:
        return None
    starts, widths, alive = edges[:-1], np.diff(edges), np.exp(-law.cumulative_hazard(edges))
    gains = alive[:-1] * law.time_alive(starts, widths)
    totals = np.cumsum(np.append(0.0, gains))

    # Hermite's quintic matches the integral and its two derivatives, S and -h S, at both ends of a panel.
    density = np.nan_to_num(law.hazard(edges) * alive, posinf=0.0)
    slope, last_slope = alive[:-1] * widths, alive[1:] * widths
    bend, last_bend = -density[:-1] * widths**2 / 2, -density[1:] * widths**2 / 2
    rise, turn, twist = gains - slope - bend, last_slope - slope - 2 * bend, last_bend - bend
    higher = 10 * rise - 4 * turn + twist, -15 * rise + 7 * turn - 2 * twist, 6 * rise - 3 * turn + twist
    table = _IntegralTable(edges, np.array([totals[:-1], slope, bend, *higher]))

    exact = totals[:-1] + alive[:-1] * law.time_alive(starts, widths / 2)
    accurate = np.abs(table(starts + widths / 2) - exact) <= _TOLERANCE * exact
    return _IntegralTable(edges, np.where(accurate, table.coefficients, np.nan))
