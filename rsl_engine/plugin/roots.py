"""Finds many bracketed roots at once, by the method that `scipy.optimize.elementwise.find_root` uses.

That is Chandrupatla's: inverse quadratic interpolation where it is safe, and bisection elsewhere. scipy takes
half a second to import and spends some 300 µs on each step, which for one part was most of a decision.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rsl_engine.base.columns import Array, Rows

_MOST_STEPS = 2200
"""Enough to bisect from the largest float to the smallest."""
_FIRST_SHARE = 0.05
"""The first step is a secant's, kept this share of the bracket away from its ends."""


class Bracket(NamedTuple):
    """Two values of x for each row, and the function at each."""

    x: Array
    value: Array
    other_x: Array
    other_value: Array


class _Tolerance(NamedTuple):
    relative: float
    absolute: float
    of_value: float


def find_roots(
    function: Callable[[Array, Rows], Array],
    rows: Rows,
    bracket: tuple[Array, Array],
    values: tuple[Array, Array],
    *,
    relative: float = 1e-15,
    absolute: float = 1e-307,
    of_value: float = 0.0,
) -> Bracket:
    """Narrow each row's bracket to a root. No row's result depends on another row, even in its last bit.

    Args:
        function: Called as `function(x, rows)`, for those of the rows that are not yet settled.
        rows: What `function` knows each row by.
        bracket: Two values of x for each row.
        values: The function at those. They must differ in sign, or one must be 0.
        relative: A row is settled once its bracket is narrower than this share of x, plus `absolute`.
        absolute: See `relative`.
        of_value: It is also settled once the function is this close to 0.

    Returns:
        The last bracket, whose `x` is the end nearer to the root. That is NaN where the function gave NaN, or
        did not change its sign.

    >>> one = np.ones(1)
    >>> find_roots(lambda x, rows: x**2 - 2, np.arange(1), (one, 2 * one), (-one, 2 * one)).x
    array([1.41421356])
    """
    tolerance = _Tolerance(relative, absolute, of_value)
    with np.errstate(all="ignore"):
        if len(rows) == 1:
            ends = bracket[0][0], values[0][0], bracket[1][0], values[1][0]
            return Bracket(*np.array(_one_root(function, rows, ends, tolerance))[:, None])
        return Bracket(
            *_many_roots(function, rows, (bracket[0], values[0], bracket[1], values[1]), tolerance)
        )


# The functions below do the same arithmetic on arrays and, ten times quicker for one row, on scalars.
# (x1, f1) is the newest point, (x2, f2) the other end of the bracket, and (x3, f3) the end that was dropped.


def _one_root(function: Callable[[Array, Rows], Array], rows: Rows, ends: Any, tolerance: _Tolerance) -> Any:
    x1, f1, x2, f2 = ends
    share, width = _first_share(_choose, f1, f2), _width(x1, tolerance)
    for _ in range(_MOST_STEPS):
        if not _is_open(x1, f1, x2, f2, width, tolerance):
            break
        x = x1 + share * (x2 - x1)
        x1, f1, x2, f2, width, share = _step(
            _choose, x, function(np.array([x]), rows)[0], x1, f1, x2, f2, tolerance
        )
    return _nearer_first(_choose, x1, f1, x2, f2)


def _many_roots(
    function: Callable[[Array, Rows], Array], rows: Rows, ends: Any, tolerance: _Tolerance
) -> Any:
    x1, f1, x2, f2 = ends
    found, places = np.full((4, len(rows)), np.nan), np.arange(len(rows))
    share, width = _first_share(np.where, f1, f2), _width(x1, tolerance)
    for _ in range(_MOST_STEPS):
        is_open = _is_open(x1, f1, x2, f2, width, tolerance)
        if np.count_nonzero(is_open) < len(is_open):
            settled, left = np.flatnonzero(~is_open), np.flatnonzero(is_open)
            for column, last in zip(found, (x1, f1, x2, f2), strict=True):
                column[places[settled]] = last[settled]
            x1, f1, x2, f2, share, rows, places = (a[left] for a in (x1, f1, x2, f2, share, rows, places))
        if not len(rows):
            break
        x = x1 + share * (x2 - x1)
        x1, f1, x2, f2, width, share = _step(np.where, x, function(x, rows), x1, f1, x2, f2, tolerance)
    return _nearer_first(np.where, *found)


def _choose(condition: Any, if_so: Any, if_not: Any) -> Any:
    return if_so if condition else if_not


def _within(where: Any, share: Any, least: Any) -> Any:
    return where(share > least, where(share < 1 - least, share, 1 - least), least)


def _first_share(where: Any, f1: Any, f2: Any) -> Any:
    return _within(where, f1 / (f1 - f2), _FIRST_SHARE)


def _width(x: Any, tolerance: _Tolerance) -> Any:
    return abs(x) * tolerance.relative + tolerance.absolute


def _is_open(x1: Any, f1: Any, x2: Any, f2: Any, width: Any, tolerance: _Tolerance) -> Any:
    least = tolerance.of_value
    return (abs(x2 - x1) > width) & (((f1 > least) & (f2 < -least)) | ((f1 < -least) & (f2 > least)))


def _step(where: Any, x: Any, f: Any, x1: Any, f1: Any, x2: Any, f2: Any, tolerance: _Tolerance) -> Any:
    """Take in the point (x, f), and say at what share of the new bracket to look next."""
    same = (f > 0) == (f1 > 0)
    x3, f3, x2, f2 = where(same, x1, x2), where(same, f1, f2), where(same, x2, x1), where(same, f2, f1)
    span, width, rise, last_rise = x2 - x, _width(x, tolerance), f2 - f, f2 - f3
    xi, phi = span / (x2 - x3), rise / last_rise
    is_smooth = (phi * phi < xi) & ((1 - phi) * (1 - phi) < 1 - xi)
    quadratic = f / last_rise * (f3 / rise - (x3 - x) / span * (f2 / (f3 - f)))
    return x, f, x2, f2, width, _within(where, where(is_smooth, quadratic, 0.5), 0.5 * width / abs(span))


def _nearer_first(where: Any, x1: Any, f1: Any, x2: Any, f2: Any) -> Any:
    is_root, first = ((f1 >= 0) & (f2 <= 0)) | ((f1 <= 0) & (f2 >= 0)), abs(f1) <= abs(f2)
    x = where(is_root, where(first, x1, x2), np.nan)
    return x, where(first, f1, f2), where(first, x2, x1), where(first, f2, f1)
