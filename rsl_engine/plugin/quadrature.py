"""Adaptive integration of many integrals at once, each subdivided on its own."""

from collections.abc import Callable

import numpy as np

from rsl_engine.base.columns import Array, Rows

# Clenshaw-Curtis nodes include both ends, so a sudden drop of a survival curve cannot hide between them.
_ORDER = 16
_NODES = -np.cos(np.pi * np.arange(_ORDER + 1) / _ORDER)
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _ORDER))
_WEIGHTS = sum(_TO_SERIES[k] / (1 - k * k) for k in range(0, _ORDER + 1, 2)) + np.zeros(_ORDER + 1)
_MOST_HALVINGS = 50
_MOST_PANELS = 64
_BLOCK = 8192
_FEW = 128
"""For so few panels a running sum is quicker than a loop. Both add in the same order."""


def integrate(integrand: Callable[[Array, Rows], Array], low: Array, high: Array, tolerance: Array) -> Array:
    """The integral of `integrand(x, rows)` from `low` to `high` for each row, to an absolute tolerance."""
    total = np.zeros(len(low))
    for first in range(0, len(low), _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, len(low)))
        start, width = low[rows], high[rows] - low[rows]
        for halvings in range(_MOST_HALVINGS + 1):
            points = start + width * ((_NODES[:, None] + 1) / 2)
            heights = integrand(points.ravel(), np.tile(rows, len(_NODES))).reshape(points.shape)
            error = np.abs(_weigh(_TO_SERIES[-1], heights)) + np.abs(_weigh(_TO_SERIES[-2], heights))
            # A row whose panels keep multiplying has met the rounding noise of its integrand.
            noisy = np.bincount(rows - first)[rows - first] > _MOST_PANELS
            rough = (error * width > tolerance[rows]) & ~noisy & (halvings < _MOST_HALVINGS)
            np.add.at(total, rows[~rough], (_weigh(_WEIGHTS, heights) * width)[~rough])
            if not rough.any():
                break
            rows, start, width = rows[rough], start[rough], width[rough] / 2
            rows, start, width = np.tile(rows, 2), np.concatenate([start, start + width]), np.tile(width, 2)
    return total


def _weigh(weights: Array, heights: Array) -> Array:
    """A matrix product would round differently with the size of the batch."""
    if heights.shape[1] <= _FEW:
        last: Array = np.add.accumulate(weights[:, None] * heights)[-1]
        return last
    total: Array = weights[0] * heights[0]
    for weight, height in zip(weights[1:], heights[1:], strict=True):
        total += weight * height
    return total
