"""Finds, for each row on its own, how far a quantity can grow before a target is missed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Mask, find_roots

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
    if not np.count_nonzero(undefined := np.isnan(share)):
        return share
    return np.where(allowed == actual, 0.0, np.where(undefined, np.sign(allowed - actual), share))


def while_falling(margin: Margin, knots: Array) -> FeasibleInterval:
    """`first_feasible_interval` for a margin that never rises: it is met from the first knot, or never."""
    size = len(knots)
    rows, met = np.arange(size), knots[:, 0].copy()
    at_met = margin(met, rows)
    never, walking = at_met < -NOISE, at_met >= -NOISE
    end, missed, at_missed = np.where(walking, np.inf, np.nan), np.empty(size), np.zeros(size)
    for column in knots.T[1:]:
        if not len(rows := (walking & (column > met)).nonzero()[0]):
            if np.count_nonzero(walking):
                continue
            break
        x = column[rows]
        value = margin(x, rows)
        holds = value >= 0
        if np.count_nonzero(holds) == len(rows):
            met[rows], at_met[rows] = x, value
            continue
        kept = rows[holds]
        met[kept], at_met[kept] = x[holds], value[holds]
        missed[rows], at_missed[rows], walking[rows] = x, value, value >= -NOISE
    end[np.isnan(at_missed)] = np.nan
    if len(rows := (at_missed < -NOISE).nonzero()[0]):
        end[rows] = _last_met(margin, rows, (met[rows], missed[rows]), (at_met[rows], at_missed[rows]))
    return FeasibleInterval(end, never, np.zeros(size, bool))


def while_rising(margin: Margin, knots: Array) -> FeasibleInterval:
    """`first_feasible_interval` for a margin that never falls: once it is met, it stays so."""
    best = margin(knots[:, 0].copy(), np.arange(len(knots)))
    late = best < -NOISE
    if len(rows := late.nonzero()[0]):
        best[rows] = margin(knots[rows, -1], rows)
    is_met = best >= -NOISE
    return FeasibleInterval(np.where(is_met, np.inf, np.nan), best < -NOISE, late & is_met)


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
        bracket = met[rows], missed[rows]
        end[rows] = _last_met(margin, rows, bracket, (margin(bracket[0], rows), margin(bracket[1], rows)))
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


def _last_met(margin: Margin, rows: Rows, bracket: tuple[Array, Array], values: tuple[Array, Array]) -> Array:
    """The root between where the target is met and where it is missed, from the side on which it is met."""
    root = find_roots(margin, rows, bracket, values, relative=1e-13)
    safe = np.where(root.value >= 0, root.x, np.where(np.isnan(root.x), np.nan, root.other_x))
    # No change of sign means that the margin at the first end is 0 but for noise.
    return np.where(values[0] < 0, bracket[0], safe)
