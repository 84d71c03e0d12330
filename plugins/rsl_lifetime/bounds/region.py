"""The laws whose log-likelihood is within a given fall of the maximum, and the worst of them.

The region is cut into slices along its last coordinate, each slice likewise, down to intervals of the scale.
Slices follow a curved region, as heavy censoring makes it, where rays from its centre would not.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError
from rsl_lifetime.fitting.likelihood import Surface
from rsl_lifetime.fitting.maximum import expecting
from rsl_lifetime.fitting.search import OpenRegion, Summit, climb, descend

Measure = Callable[[Distribution], Array]
"""A quantity that is never negative, for some parts, under one law."""

RESOLUTIONS = {1: (0, 0.0), 2: (48, 1e-5), 3: (16, 2e-3), 4: (8, 3e-2)}
"""By the number of free parameters: the slices along each, and the relative margin that covers the error."""


@dataclass(frozen=True)
class Region:
    """`laws` lie on its boundary, in an array of this `shape`."""

    laws: tuple[Distribution, ...]
    shape: tuple[int, ...]
    margin: float

    @classmethod
    def at_confidence(cls, surface: Surface, law: Distribution, confidence: float) -> "Region":
        if surface.sample.failures:
            return cls.within(surface, law, NormalDist().inv_cdf(confidence) ** 2 / 2)
        # With no failures the exact bound is known, and z²/2 is far too bold. The law itself expects one.
        return cls.within(surface, law, max(-math.log1p(-confidence), 1.0))

    @classmethod
    def within(cls, surface: Surface, law: Distribution, fall: float) -> "Region":
        """Raises `OpenRegion` where the data leave a parameter unbounded."""
        point = surface.space.point(law)
        slices, margin = RESOLUTIONS[len(point)]
        if not surface.sample.failures:
            points = _without_failures(surface, point, fall, slices)
        else:
            summit = Summit(point, surface(point), surface.steps(point), True)
            if len(point) > 1:
                summit = surface.peak(point, summit.steps)
            points = _boundary(surface, summit, summit.height - fall, slices)
        laws = tuple(filter(None, map(surface.space.at, points.reshape(-1, len(point)))))
        if len(laws) * len(point) < points.size:
            raise OpenRegion
        return cls(laws, points.shape[:-1], margin)

    def least(self, measure: Measure) -> Array:
        return self._extreme(measure, 1.0)

    def greatest(self, measure: Measure) -> Array:
        return self._extreme(measure, -1.0)

    def _extreme(self, measure: Measure, sign: float) -> Array:
        if len(self.laws) == 2:
            return np.asarray((np.minimum if sign > 0 else np.maximum)(*map(measure, self.laws)))
        values = sign * np.log([measure(law) for law in self.laws]).reshape(*self.shape, -1)
        low, high = values.min(axis=-2), values.max(axis=-2)
        while low.ndim > 1:
            # Out along the slices' least values and back along their greatest is one smooth closed curve.
            ring = np.concatenate([low, high[..., ::-1, :]], axis=-2)
            low, high = _lowest(ring), -_lowest(-ring) if ring.ndim > 2 else high
        return np.asarray(np.exp(sign * (low - self.margin)))

    def shortest_span(self, age: Array, added: Array) -> Array:
        return self.least(lambda law: law.span_until(age, added))

    def greatest_added(self, age: Array, span: Array) -> Array:
        return self.greatest(lambda law: law.added_hazard(age, span))

    def earliest_age(self, level: Array) -> Array:
        return self.least(lambda law: np.maximum(law.age_at(level), 0.0))


def _lowest(ring: Array) -> Array:
    """The minimum of a closed curve, from the polynomial through the five points nearest to it."""
    best = ring.argmin(axis=-2, keepdims=True)
    far_back, back, here, ahead, far_ahead = (
        np.take_along_axis(ring, (best + k) % ring.shape[-2], axis=-2)[..., 0, :] for k in range(-2, 3)
    )
    first, second = (ahead - back) / 2, ahead - 2 * here + back
    third, fourth = (far_ahead - far_back) / 2 - 2 * first, far_ahead + far_back - 2 * here - 4 * second
    x = np.clip(-(first - third / 6) / second, -1, 1)
    between = here + x * (first + x * second / 2 + (x * x - 1) * (third / 6 + x * fourth / 24))
    return np.where(np.isfinite(between), np.minimum(between, here), here)


def _boundary(surface: Surface, summit: Summit, level: float, slices: int) -> Array:
    """Points at `level`, over as many leading coordinates as the summit has steps."""
    if not summit.height > level:
        raise OpenRegion
    if len(summit.steps) == 1:
        return surface.scale_limits(summit, level)
    if not summit.regular:
        raise OpenRegion
    axis, covariance = len(summit.steps) - 1, summit.steps @ summit.steps.T
    reach = math.sqrt(2 * (summit.height - level) * covariance[axis, axis])
    centre, visited = float(summit.point[axis]), dict[float, Summit]()

    def slice_at(x: float) -> Summit:
        """The climb starts from the nearest slice, carried along the ridge."""
        near = visited[min(visited, key=lambda known: abs(known - x))]
        point = near.point.copy()
        point[: axis + 1] += covariance[axis] / covariance[axis, axis] * (x - point[axis])
        point[axis] = x
        found = surface.peak(point, near.steps)
        if found.regular and math.isfinite(found.height):
            visited[x] = found
        return found

    # With the last coordinate first, the Cholesky factor's lower corner is that of the others given it.
    within = np.linalg.qr(summit.steps[::-1].T).R.T[1:, 1:][::-1]
    visited[centre] = summit._replace(steps=within)
    low, high = (
        descend(lambda x: slice_at(x).height, centre, s, summit.height, level) for s in (-reach, reach)
    )
    return np.array([_boundary(surface, slice_at(x), level, slices) for x in _cuts(low, high, slices)])


def _cuts(low: float, high: float, slices: int) -> Iterator[float]:
    """Evenly spaced in angle, and so closer together towards the ends, where the boundary turns."""
    return (low + (high - low) * math.sin(math.pi * (k + 0.5) / slices / 2) ** 2 for k in range(slices))


def _without_failures(surface: Surface, point: Array, fall: float, slices: int) -> Array:
    """Only the unsafe side ends: where the expected failures use up what the shape leaves of the fall."""
    others, alone = surface.others, replace(surface, others=None)
    try:
        if others is None:
            return np.array([expecting(alone, point[1:], fall)] * 2)
        _, top, steps, _ = climb(lambda x: others(x[0]), point[1:], np.array([[0.01]]))
        low, high = (descend(others, point[1], side * steps[0, 0], top, top - fall) for side in (-1, 1))
        cuts = _cuts(min(low, high), max(low, high), slices)
        return np.array([[expecting(alone, np.array([x]), others(x) - top + fall)] * 2 for x in cuts])
    except FitError:
        raise OpenRegion from None
