"""Finds the maximum of a log-likelihood, and where it has dropped by a given amount.

Steps are measured in standard errors, so that no tolerance depends on the unit of age or the size of the
sample. scipy's optimisers are not used: they report success on a likelihood that rises for ever, and take
longer to import than a policy takes to load.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array

Objective = Callable[[Array], float]
"""Minus infinity where the data are impossible, and NaN where it cannot be computed."""

_DIFFERENCE_STEP = 0.004


class Optimum(NamedTuple):
    point: Array
    log_likelihood: float
    steps: Array
    """Columns of one standard error each: `steps @ steps.T` is the covariance."""
    regular: bool
    """It is a true maximum, with the likelihood falling on every side."""


class UnboundedRegion(Exception):
    """The likelihood never falls far enough in some direction."""


def newton_maximise(objective: Objective, point: Array, steps: Array) -> Optimum:
    """Newton's method, with the axes stretched anew at each step so that the curvature is 1."""
    here, stalls = objective(point), 0
    for _ in range(150 if math.isfinite(here) else 0):
        gradient, hessian = _derivatives(objective, point, steps, here)
        if np.isfinite(gradient).all() and np.isfinite(hessian).all():
            eigenvalues, eigenvectors = np.linalg.eigh(-hessian)
            stretch = eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), 1 / 64))
            steps, stride = steps @ stretch, stretch.T @ gradient
            settled = eigenvalues[0] > 0.6 and eigenvalues[-1] < 1.6
            if settled and stride @ stride < 1e-9 + 1e-14 * abs(here):
                point = point + steps @ stride
                here = objective(point)
                drops = [here - objective(point + side * step) for step in steps.T for side in (0.05, -0.05)]
                return Optimum(point, here, steps, regular=all(0.2 < drop / 0.00125 < 5 for drop in drops))
            point, higher = _line_search(objective, point, steps @ stride, here, eager=not settled)
        else:
            steps, higher = steps / 8, here
        here, stalls = higher, 0 if higher > here + 1e-10 else stalls + 1
        if stalls > 10:
            break
    return Optimum(point, here, steps, regular=False)


def _derivatives(objective: Objective, point: Array, steps: Array, here: float) -> tuple[Array, Array]:
    probes = steps.T * _DIFFERENCE_STEP
    far_back, back, ahead, far_ahead = np.array(
        [[objective(point + k * probe) - here for probe in probes] for k in (-2, -1, 1, 2)]
    )
    hessian = np.diag(ahead + back)
    for i in range(len(probes)):
        for j in range(i):
            both = (
                objective(point + probes[i] + probes[j]) + objective(point - probes[i] - probes[j]) - 2 * here
            )
            hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return (8 * (ahead - back) - (far_ahead - far_back)) / (
        12 * _DIFFERENCE_STEP
    ), hessian / _DIFFERENCE_STEP**2


def _line_search(
    objective: Objective, point: Array, stride: Array, here: float, *, eager: bool
) -> tuple[Array, float]:
    """Halve the stride until the objective rises; if `eager`, double it for as long as that pays."""
    for _ in range(30):
        if (there := objective(point + stride)) > here:
            while eager and (further := objective(point + 2 * stride)) > there + 0.01:
                stride, there = 2 * stride, further
            return point + stride, there
        stride, eager = stride / 2, False
    return point, here


def find_crossing(
    objective: Callable[[float], float], start: float, step: float, maximum: float, level: float
) -> float:
    """Where, on the `step` side of `start`, the objective has dropped from `maximum` to `level`.

    The root of the drop is nearly straight in the distance, so the secant method needs few steps.
    """
    goal = math.sqrt(max(maximum - level, 0.0))
    inside, outside, beyond = 0.0, math.inf, 0.0
    last, last_residual, distance = 0.0, -goal, 1.0
    for iteration in range(200):
        drop = maximum - objective(start + distance * step)
        residual = math.copysign(math.sqrt(abs(drop)), drop) - goal
        if abs(residual) < 1e-8 + 1e-15 * abs(maximum):
            return start + distance * step
        if residual < 0:
            inside = distance
        else:
            outside, beyond = distance, residual
        if outside - inside < 1e-12 * max(inside, 1e-3):
            if math.isnan(beyond):
                break
            return start + inside * step
        secant = (
            distance - residual * (distance - last) / (residual - last_residual)
            if residual != last_residual
            else math.nan
        )
        last, last_residual = distance, residual
        if outside == math.inf:
            distance = min(secant, 3 * inside) if secant > inside else 3 * inside
        else:
            distance = secant if inside < secant < outside and iteration % 8 < 7 else (inside + outside) / 2
    raise UnboundedRegion
