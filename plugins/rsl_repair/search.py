"""Finds, for each row on its own, how far a quantity can grow before a target is missed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Mask

Rows = NDArray[np.intp]
Margin = Callable[[Array, Rows], Array]
"""For some rows, each at its own x: from 1 to 0 where the target is met, and down to -1 where it is not."""

NOISE = 1e-10
"""A margin that only tends to 0 must not seem to cross it through the error of an integral."""


@dataclass(frozen=True)
class FeasibleInterval:
    """The first interval of x over which the target is met."""

    end: Array
    """Infinite if it never ends; NaN if there is none, or it cannot be computed."""
    never: Mask
    late: Mask
    """It does not begin at the first knot."""

    @property
    def only_large(self) -> Mask:
        only: Mask = self.late & (self.end == np.inf)
        return only


def margin_between(allowed: Array, actual: Array) -> Array:
    """(allowed - actual) / (allowed + actual), with its limits where either is 0 or infinite."""
    share = (allowed - actual) / (allowed + actual)
    return np.where(allowed == actual, 0.0, np.where(np.isnan(share), np.sign(allowed - actual), share))


def first_feasible_interval(margin: Margin, knots: Array, *, monotone: bool = True) -> FeasibleInterval:
    """Walk each row along its own sorted `knots` until the target, once met, is missed; then close in.

    Unless the margin is `monotone` between knots, each turn towards 0 is followed to its tip, since a
    narrow crossing may hide there.
    """
    size = len(knots)
    met, missed = np.full(size, np.nan), np.full(size, np.nan)
    late, broken = np.zeros(size, bool), np.zeros(size, bool)
    places, values = np.full((3, size), -np.inf), np.full((3, size), np.nan)
    for column in knots.T:
        rows = np.flatnonzero(np.isnan(missed) & ~broken & (column > places[2]))
        if not len(rows):
            continue
        x = column[rows]
        value = margin(x, rows)
        places[:, rows], values[:, rows] = (*places[1:, rows], x), (*values[1:, rows], value)
        broken[rows], entered = np.isnan(value), ~np.isnan(met[rows])
        holds, fails = value >= np.where(entered, 0.0, -NOISE), value < -NOISE
        met[rows[holds]], missed[rows[fails & entered]] = x[holds], x[fails & entered]
        late[rows[fails & ~entered]] = True
        if not monotone:
            _check_extrema(margin, rows[np.isnan(missed[rows])], places, values, met, missed)
    end = np.where(np.isnan(met) | broken, np.nan, np.inf)
    if len(rows := np.flatnonzero(~np.isnan(missed))):
        end[rows] = _last_met(margin, rows, met[rows], missed[rows])
    return FeasibleInterval(end, np.isnan(met) & ~broken, late & ~np.isnan(end))


def _check_extrema(
    margin: Margin, rows: Rows, places: Array, values: Array, met: Array, missed: Array
) -> None:
    """Where the last three values turn back from 0 but the tip between them crosses it, set the bracket."""
    side = np.sign(values[1, rows])
    before, middle, after = side * values[:, rows]
    turning = (middle < before - NOISE) & (middle < after)
    if not turning.any():
        return
    from scipy.optimize.elementwise import find_minimum

    def distance(x: Array, rows: Rows, side: Array) -> Array:
        return side * margin(x, rows)

    rows, side = rows[turning], side[turning]
    extremum = find_minimum(
        distance,
        (places[0, rows], places[1, rows], places[2, rows]),
        args=(rows, side),
        tolerances={"xrtol": 1e-6},
    )
    dip, bump = (extremum.f_x < -NOISE) & (side > 0), (extremum.f_x <= 0) & (side < 0)
    met[rows[dip]], missed[rows[dip]] = places[0, rows[dip]], extremum.x[dip]
    met[rows[bump]], missed[rows[bump]] = extremum.x[bump], places[2, rows[bump]]


def _last_met(margin: Margin, rows: Rows, met: Array, missed: Array) -> Array:
    """The root between the two, from the side on which the target is still met."""
    from scipy.optimize.elementwise import find_root

    root = find_root(margin, (met, missed), args=(rows,), tolerances={"xrtol": 1e-13})
    safe = np.where(root.f_x >= 0, root.x, np.where(root.f_bracket[0] >= 0, *root.bracket))
    # No change of sign means that the margin at `met` is 0 but for noise.
    return np.where(root.success, safe, np.where(root.status == -1, met, np.nan))
