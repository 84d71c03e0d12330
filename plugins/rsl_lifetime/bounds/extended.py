"""The likelihood region of a threshold, a limited population or a mixture, as laws on its boundary."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from statistics import NormalDist

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.bounds.region import boundary
from rsl_lifetime.fitting.extended import ExtendedSpace, from_plain, profile, starts_abruptly
from rsl_lifetime.fitting.likelihood import LikelihoodFunction
from rsl_lifetime.fitting.optimiser import UnboundedRegion, find_crossing
from rsl_lifetime.laws.extended import Mixture, Threshold

_SLICES, _RAYS = 13, 60
_LEVELS = np.geomspace(1e-4, 10, 40)
_BETWEEN_SLICES, _BETWEEN_RAYS = 1.03, 1.07
"""z is so much greater, to cover the boundary between the laws that are tried."""
_LEAST_IN_COMPONENT = 10
_SMALL_SAMPLE = 1.4
"""Over the root of the failures, what a small sample adds to z."""


class BoundaryLaws:
    """The worst values over some laws."""

    margin = 1e-3

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self._laws = laws

    def _greatest(self, figure: Callable[[Distribution], Array]) -> Array:
        return np.asarray(reduce(np.maximum, map(figure, self._laws)) * (1 + self.margin))

    def _least(self, figure: Callable[[Distribution], Array]) -> Array:
        return np.asarray(reduce(np.minimum, map(figure, self._laws)) * (1 - self.margin))

    def greatest_added(self, age: Array, span: Array) -> Array:
        return self._greatest(lambda law: law.added_hazard(age, span))

    def shortest_span(self, age: Array, added: Array) -> Array:
        if not isinstance(self._laws[0], Mixture):
            return self._least(lambda law: law.span_until(age, added))
        return self._reaching(self.greatest_added, age, added, self._laws[0].span_until(age, added))

    def earliest_age(self, level: Array) -> Array:
        if not isinstance(self._laws[0], Mixture):
            return self._least(lambda law: np.maximum(law.age_at(level), 0.0))
        longest = np.maximum(self._laws[0].age_at(level), 0.0)
        return self._reaching(
            lambda _, age: self._greatest(lambda law: law.cumulative_hazard(age)), level, level, longest
        )

    def _reaching(
        self, worst: Callable[[Array, Array], Array], age: Array, wanted: Array, longest: Array
    ) -> Array:
        """A mixture has no inverse in closed form, so one search on the worst H serves for all."""
        from scipy.optimize.elementwise import find_root

        def excess(log_span: Array, start: Array, goal: Array) -> Array:
            return np.clip(np.log(worst(start, np.exp(log_span)) / goal), -1e3, 1e3)

        bracket = np.log(longest) - 40, np.log(longest)
        root = find_root(excess, bracket, args=(age, wanted), tolerances={"xatol": 1e-6})
        return np.where(root.success, np.exp(root.x) * (1 - self.margin), 0.0)


def extended_region(likelihood: LikelihoodFunction, law: Distribution, confidence: float) -> BoundaryLaws:
    """Raises `UnboundedRegion` where the data leave a parameter unbounded."""
    failures = likelihood.sample.failures
    if isinstance(law, Mixture):  # one end of life rests on the smaller component alone
        failures = max(failures * min(law.share, 1 - law.share), min(failures, _LEAST_IN_COMPONENT))
    z = NormalDist().inv_cdf(confidence) + _SMALL_SAMPLE / math.sqrt(failures)
    if isinstance(law, Mixture):
        found = list(_along_rays(likelihood, law, (z * _BETWEEN_RAYS) ** 2 / 2))
    else:
        # At an abrupt threshold the drop is not z²/2, but up to that of the exponential law.
        least = -math.log1p(-confidence) if starts_abruptly(law) else 0.0
        found = list(_by_slices(likelihood, law, max((z * _BETWEEN_SLICES) ** 2 / 2, least)))
    if not all(found):
        raise UnboundedRegion
    return BoundaryLaws([law, *filter(None, found)])


def _along_rays(
    likelihood: LikelihoodFunction, law: Distribution, drop: float
) -> Iterator[Distribution | None]:
    point = likelihood.space.point(law)
    top = likelihood.maximise(point, likelihood.steps(point))
    if not top.regular:
        raise UnboundedRegion
    directions = np.random.default_rng(0).normal(size=(_RAYS, len(point)))
    # The Cholesky factor, unlike the search's own steps, is the same in any unit of age.
    errors = math.sqrt(2 * drop) * np.linalg.cholesky(top.steps @ top.steps.T)
    for direction in (*directions, *_steepest(likelihood, law, top.point, errors)):
        ray = errors @ direction / np.linalg.norm(direction)
        along = lambda x, ray=ray: likelihood(top.point + x * ray)  # noqa: E731
        reach = find_crossing(along, 0.0, 1.0, top.log_likelihood, top.log_likelihood - drop)
        yield likelihood.space.at(top.point + reach * ray)


def _steepest(likelihood: LikelihoodFunction, law: Distribution, point: Array, errors: Array) -> Array:
    """The directions in which H and h rise fastest at each of some ages. Random rays pass them by."""
    ages = law.age_at(_LEVELS)

    def figures(step: Array) -> Array:
        near = likelihood.space.at(point + step) or law
        return np.log(np.append(near.cumulative_hazard(ages), near.hazard(ages)))

    slopes = np.array([figures(step) - figures(-step) for step in 1e-3 * errors.T]).T
    lengths = np.linalg.norm(slopes, axis=1)
    return np.asarray(slopes[np.isfinite(lengths) & (lengths > 0)])


def _by_slices(
    likelihood: LikelihoodFunction, law: Distribution, drop: float
) -> Iterator[Distribution | None]:
    """Along the threshold or the share, right up to the plain law if the data allow that."""
    space, sample = likelihood.space, likelihood.sample
    assert isinstance(space, ExtendedSpace)
    estimate, nodes = float(getattr(law, space.extra.name)), from_plain(space, sample)
    (top,) = profile(space, sample, [estimate], space.holding(estimate).point(law))
    if not top.regular:
        raise UnboundedRegion
    level = top.log_likelihood - drop
    for side in (np.sort(nodes[nodes < estimate])[::-1], np.sort(nodes[nodes > estimate])):
        inside, end = top, estimate
        for value, optimum in zip(side.tolist(), profile(space, sample, side, top.point), strict=True):
            if (
                isinstance(law, Threshold)
                and value > estimate
                and not optimum.log_likelihood < inside.log_likelihood
            ):
                break  # the rise towards the first failure is no part of this peak
            if not optimum.log_likelihood > level:
                height = lambda x, at=inside.point: next(profile(space, sample, [x], at)).log_likelihood  # noqa: E731
                end = find_crossing(height, end, value - end, inside.log_likelihood, level + 1e-6)
                break
            inside, end = optimum, value
        values = estimate + (end - estimate) * np.sin(np.linspace(0, math.pi / 2, _SLICES // 2 + 1))
        values = np.clip(values, min(estimate, end), max(estimate, end))
        for value, optimum in zip(values.tolist(), profile(space, sample, values, top.point), strict=True):
            held = LikelihoodFunction(space.holding(value), sample)
            points = boundary(held, optimum, min(level, optimum.log_likelihood - 1e-3), _SLICES)
            yield from map(held.space.at, points.reshape(-1, len(top.point)))
