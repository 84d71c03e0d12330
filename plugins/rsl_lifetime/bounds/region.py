"""The laws whose log-likelihood is within a given drop of the maximum, and the worst of them.

The region is cut into slices along its last coordinate, each slice likewise, down to intervals of the scale.
Slices follow a curved region, as heavy censoring makes it, where rays from its centre would not.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError
from rsl_lifetime.fitting.likelihood import LikelihoodFunction
from rsl_lifetime.fitting.maximum import point_expecting
from rsl_lifetime.fitting.optimiser import Optimum, UnboundedRegion, find_crossing, newton_maximise

Functional = Callable[[Distribution], Array]
"""A quantity that is never negative, for some parts, under one law."""


class Resolution(NamedTuple):
    """The slices along each parameter, and the relative margin that covers their error."""

    slices: int
    margin: float


RESOLUTIONS = {
    1: Resolution(0, 0.0),
    2: Resolution(48, 1e-5),
    3: Resolution(16, 2e-3),
    4: Resolution(8, 3e-2),
}
"""By the number of free parameters."""


@dataclass(frozen=True)
class ConfidenceRegion:
    """`laws` lie on its boundary, in an array of this `shape`."""

    laws: tuple[Distribution, ...]
    shape: tuple[int, ...]
    margin: float

    @classmethod
    def at_confidence(
        cls, likelihood: LikelihoodFunction, law: Distribution, confidence: float
    ) -> "ConfidenceRegion":
        if likelihood.sample.failures:
            return cls.within(likelihood, law, NormalDist().inv_cdf(confidence) ** 2 / 2)
        # With no failures the exact bound is known, and z²/2 is far too bold. The law itself expects one.
        return cls.within(likelihood, law, max(-math.log1p(-confidence), 1.0))

    @classmethod
    def within(cls, likelihood: LikelihoodFunction, law: Distribution, drop: float) -> "ConfidenceRegion":
        """Raises `UnboundedRegion` where the data leave a parameter unbounded."""
        point = likelihood.space.point(law)
        slices, margin = RESOLUTIONS[len(point)]
        if not likelihood.sample.failures:
            points = _without_failures(likelihood, point, drop, slices)
        else:
            optimum = Optimum(point, likelihood(point), likelihood.steps(point), regular=True)
            if len(point) > 1:
                optimum = likelihood.maximise(point, optimum.steps)
            points = boundary(likelihood, optimum, optimum.log_likelihood - drop, slices)
        laws = tuple(filter(None, map(likelihood.space.at, points.reshape(-1, len(point)))))
        if len(laws) * len(point) < points.size:
            raise UnboundedRegion
        return cls(laws, points.shape[:-1], margin)

    def least(self, functional: Functional) -> Array:
        return self._extreme(functional, 1.0)

    def greatest(self, functional: Functional) -> Array:
        return self._extreme(functional, -1.0)

    def _extreme(self, functional: Functional, sign: float) -> Array:
        if len(self.laws) == 2:
            return np.asarray((np.minimum if sign > 0 else np.maximum)(*map(functional, self.laws)))
        values = sign * np.log([functional(law) for law in self.laws]).reshape(*self.shape, -1)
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


def boundary(likelihood: LikelihoodFunction, optimum: Optimum, level: float, slices: int) -> Array:
    """Points at `level`, over as many leading coordinates as the optimum has steps."""
    if not optimum.log_likelihood > level:
        raise UnboundedRegion
    if len(optimum.steps) == 1:
        return likelihood.scale_limits(optimum, level)
    if not optimum.regular:
        raise UnboundedRegion
    axis, covariance = len(optimum.steps) - 1, optimum.steps @ optimum.steps.T
    half_width = math.sqrt(2 * (optimum.log_likelihood - level) * covariance[axis, axis])
    centre, visited = float(optimum.point[axis]), dict[float, Optimum]()

    def slice_at(x: float) -> Optimum:
        """The search starts from the nearest slice, carried along the ridge."""
        near = visited[min(visited, key=lambda known: abs(known - x))]
        point = near.point.copy()
        point[: axis + 1] += covariance[axis] / covariance[axis, axis] * (x - point[axis])
        point[axis] = x
        found = likelihood.maximise(point, near.steps)
        if found.regular and math.isfinite(found.log_likelihood):
            visited[x] = found
        return found

    # With the last coordinate first, the Cholesky factor's lower corner is that of the others given it.
    within = np.linalg.qr(optimum.steps[::-1].T).R.T[1:, 1:][::-1]
    visited[centre] = optimum._replace(steps=within)
    low, high = (
        find_crossing(lambda x: slice_at(x).log_likelihood, centre, s, optimum.log_likelihood, level)
        for s in (-half_width, half_width)
    )
    return np.array([boundary(likelihood, slice_at(x), level, slices) for x in _cuts(low, high, slices)])


def _cuts(low: float, high: float, slices: int) -> Iterator[float]:
    """Evenly spaced in angle, and so closer together towards the ends, where the boundary turns."""
    return (low + (high - low) * math.sin(math.pi * (k + 0.5) / slices / 2) ** 2 for k in range(slices))


def _without_failures(likelihood: LikelihoodFunction, point: Array, drop: float, slices: int) -> Array:
    """Only the unsafe side ends: where the expected failures use up what the shape leaves of the drop."""
    others, alone = likelihood.others, replace(likelihood, others=None)
    try:
        if others is None:
            return np.array([point_expecting(alone, point[1:], drop)] * 2)
        optimum = newton_maximise(lambda x: others(x[0]), point[1:], np.array([[0.01]]))
        maximum, error = optimum.log_likelihood, optimum.steps[0, 0]
        low, high = (
            find_crossing(others, point[1], side * error, maximum, maximum - drop) for side in (-1, 1)
        )
        cuts = _cuts(min(low, high), max(low, high), slices)
        return np.array(
            [[point_expecting(alone, np.array([x]), others(x) - maximum + drop)] * 2 for x in cuts]
        )
    except FitError:
        raise UnboundedRegion from None
