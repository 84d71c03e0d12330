"""Finds the top of a log-likelihood, and where it has fallen by a given amount.

Steps are measured in standard errors, so that no tolerance depends on the unit of age or the size of the
sample. scipy's optimisers are not used: they report success on a likelihood that rises for ever, and take
longer to import than a policy takes to load.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array

Height = Callable[[Array], float]
"""Minus infinity where the data are impossible, and NaN where it cannot be computed."""

_PROBE = 0.004


class Summit(NamedTuple):
    point: Array
    height: float
    steps: Array
    """Columns of one standard error each: `steps @ steps.T` is the covariance."""
    regular: bool
    """It is a true maximum, with the likelihood falling on every side."""


class OpenRegion(Exception):
    """The likelihood never falls far enough in some direction."""


def climb(height: Height, point: Array, steps: Array) -> Summit:
    """Newton's method, with the axes stretched anew at each step so that the curvature is 1."""
    here, stalls = height(point), 0
    for _ in range(150 if math.isfinite(here) else 0):
        slope, curvature = _derivatives(height, point, steps, here)
        if np.isfinite(slope).all() and np.isfinite(curvature).all():
            bends, directions = np.linalg.eigh(-curvature)
            stretch = directions / np.sqrt(np.maximum(np.abs(bends), 1 / 64))
            steps, stride = steps @ stretch, stretch.T @ slope
            settled = bends[0] > 0.6 and bends[-1] < 1.6
            if settled and stride @ stride < 1e-9 + 1e-14 * abs(here):
                point = point + steps @ stride
                here = height(point)
                falls = [here - height(point + side * step) for step in steps.T for side in (0.05, -0.05)]
                return Summit(point, here, steps, all(0.2 < fall / 0.00125 < 5 for fall in falls))
            point, higher = _advance(height, point, steps @ stride, here, eager=not settled)
        else:
            steps, higher = steps / 8, here
        here, stalls = higher, 0 if higher > here + 1e-10 else stalls + 1
        if stalls > 10:
            break
    return Summit(point, here, steps, False)


def _derivatives(height: Height, point: Array, steps: Array, here: float) -> tuple[Array, Array]:
    probes = steps.T * _PROBE
    far_back, back, ahead, far_ahead = np.array(
        [[height(point + k * probe) - here for probe in probes] for k in (-2, -1, 1, 2)]
    )
    curvature = np.diag(ahead + back)
    for i in range(len(probes)):
        for j in range(i):
            both = height(point + probes[i] + probes[j]) + height(point - probes[i] - probes[j]) - 2 * here
            curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    return (8 * (ahead - back) - (far_ahead - far_back)) / (12 * _PROBE), curvature / _PROBE**2


def _advance(height: Height, point: Array, stride: Array, here: float, *, eager: bool) -> tuple[Array, float]:
    """Halve the stride until it leads uphill; if `eager`, double it for as long as that pays."""
    for _ in range(30):
        if (there := height(point + stride)) > here:
            while eager and (further := height(point + 2 * stride)) > there + 0.01:
                stride, there = 2 * stride, further
            return point + stride, there
        stride, eager = stride / 2, False
    return point, here


def descend(height: Callable[[float], float], start: float, step: float, top: float, level: float) -> float:
    """The place beyond `start`, on the side of `step`, where the height has fallen from `top` to `level`.

    The root of the fall is nearly straight in the distance, so the secant method needs few steps.
    """
    goal = math.sqrt(max(top - level, 0.0))
    inside, outside, beyond = 0.0, math.inf, 0.0
    last, last_miss, distance = 0.0, -goal, 1.0
    for turn in range(200):
        fall = top - height(start + distance * step)
        miss = math.copysign(math.sqrt(abs(fall)), fall) - goal
        if abs(miss) < 1e-8 + 1e-15 * abs(top):
            return start + distance * step
        if miss < 0:
            inside = distance
        else:
            outside, beyond = distance, miss
        if outside - inside < 1e-12 * max(inside, 1e-3):
            if math.isnan(beyond):
                break
            return start + inside * step
        secant = distance - miss * (distance - last) / (miss - last_miss) if miss != last_miss else math.nan
        last, last_miss = distance, miss
        if outside == math.inf:
            distance = min(secant, 3 * inside) if secant > inside else 3 * inside
        else:
            distance = secant if inside < secant < outside and turn % 8 < 7 else (inside + outside) / 2
    raise OpenRegion
