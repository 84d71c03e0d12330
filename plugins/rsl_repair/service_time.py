"""The time that a unit serves between two ages, read from a table where the law has no closed form.

A search asks for this integral dozens of times a row, and quadrature would take most of its time.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_repair.cache import once_per_law
from rsl_repair.panel_finder import PanelFinder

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
        panel = self._finder(age)
        share = (age - self.edges.take(panel)) / self._widths.take(panel)
        total: Array = self.coefficients[-1].take(panel)
        for coefficient in self.coefficients[-2::-1]:
            total *= share
            total += coefficient.take(panel)
        total[share > 1] = np.nan
        return total

    def at(self, age: float) -> float:
        """The same to the last bit for one age, in a tenth of the time."""
        inner_edges, panels = self._as_lists
        start, width, c0, c1, c2, c3, c4, c5 = panels[bisect_right(inner_edges, age)]
        x = (age - start) / width
        return ((((c5 * x + c4) * x + c3) * x + c2) * x + c1) * x + c0 if x <= 1 else math.nan

    @cached_property
    def _finder(self) -> PanelFinder:
        return PanelFinder(self.edges[1:-1])

    @cached_property
    def _widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def _as_lists(self) -> tuple[list[float], list[list[float]]]:
        panels = np.vstack([self.edges[:-1], self._widths, self.coefficients])
        return self.edges[1:-1].tolist(), panels.T.tolist()


def time_alive(law: Distribution, age: Array, span: Array) -> Array:
    """The same as `law.time_alive`, to 10 digits or more."""
    table = _tabulate(law)
    if table is None:
        return law.time_alive(age, span)
    if len(age) == 1:
        start, length = age.item(), span.item()
        if length == 0:
            return np.zeros(1)
        whole = table.at(start + length)
        if (gained := whole - table.at(start)) > _CANCELS * whole:
            return gained * np.exp(law.cumulative_hazard(age))
    if not np.count_nonzero(span):
        return np.zeros(len(span))
    total = table(age + span)
    served = total - table(age)
    result = served * np.exp(law.cumulative_hazard(age))
    if np.count_nonzero(unsure := ~(served > _CANCELS * total) & (span > 0)):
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
