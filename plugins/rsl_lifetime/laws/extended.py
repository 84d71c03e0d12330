"""Laws made of any other: with a failure-free threshold, with a limited failure population, and a mixture."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.laws.catalogue import NamedLaw
from rsl_lifetime.locale import tr

_WEAR = {"law": "weibull", "params": {"scale": 90, "shape": 3}}
_SHOCKS = {"law": "exponential", "params": {"rate": 0.05}}


class Threshold(Distribution):
    """No part fails before `threshold`. From then on, lives follow `base`."""

    name = "with_threshold"
    title = tr("with a failure-free threshold")
    unit_powers = {"threshold": 1}
    examples = ({"threshold": 20, "base": _WEAR},)

    threshold: NonNegativeFloat
    base: NamedLaw

    def support(self) -> tuple[float, float]:
        start, end = self.base.support()
        return start + self.threshold, end + self.threshold

    def cumulative_hazard(self, age: Array) -> Array:
        return self.base.cumulative_hazard(np.maximum(age - self.threshold, self.base.support()[0]))

    def age_at(self, cumulative_hazard: Array) -> Array:
        return self.threshold + self.base.age_at(cumulative_hazard)

    def hazard(self, age: Array) -> Array:
        return np.where(age < self.support()[0], 0.0, self.base.hazard(age - self.threshold))

    def mean_life(self) -> float:
        return self.threshold + self.base.mean_life()


class LimitedPopulation(Distribution):
    """Only a `share` of parts can fail at all: F = share * F of `base`."""

    name = "limited_population"
    title = tr("limited failure population")
    examples = ({"share": 0.9999, "base": _WEAR},)

    share: Annotated[float, Field(gt=0, le=1)]
    base: NamedLaw

    def support(self) -> tuple[float, float]:
        return self.base.support()[0], self.base.support()[1] if self.share == 1 else math.inf

    def cumulative_hazard(self, age: Array) -> Array:
        return _mixed(self.share, self.base.cumulative_hazard(age), np.zeros(np.shape(age)))

    def age_at(self, cumulative_hazard: Array) -> Array:
        if self.share == 1:
            return self.base.age_at(cumulative_hazard)
        failed = -np.expm1(-cumulative_hazard) / self.share
        return np.where(failed >= 1, np.inf, self.base.age_at(-np.log1p(-np.minimum(failed, 1.0))))

    def hazard(self, age: Array) -> Array:
        return _hazard_share(self.share, self.base, age, self.cumulative_hazard(age))

    def time_alive(self, age: Array, span: Array) -> Array:
        if self.share == 1:
            return self.base.time_alive(age, span)
        frail = self.share * np.exp(self.cumulative_hazard(age) - self.base.cumulative_hazard(age))
        return np.asarray(
            (1 - frail) * span + np.where(frail > 0, frail * self.base.time_alive(age, span), 0.0)
        )

    def mean_life(self) -> float:
        return self.base.mean_life() if self.share == 1 else math.inf


class Mixture(Distribution):
    """A `share` of parts follow the law `first`, and the rest `second`. Which is which is not known."""

    name = "mixture"
    title = tr("mixture of two")
    examples = ({"share": 0.2, "first": _SHOCKS, "second": _WEAR},)

    share: Annotated[float, Field(gt=0, lt=1)]
    first: NamedLaw
    second: NamedLaw

    def support(self) -> tuple[float, float]:
        starts, ends = zip(self.first.support(), self.second.support(), strict=True)
        return min(starts), max(ends)

    def cumulative_hazard(self, age: Array) -> Array:
        first, second = (
            law.cumulative_hazard(np.maximum(age, law.support()[0])) for law in (self.first, self.second)
        )
        return _mixed(self.share, first, second)

    def hazard(self, age: Array) -> Array:
        level = self.cumulative_hazard(age)
        rate = _hazard_share(self.share, self.first, age, level) + _hazard_share(
            1 - self.share, self.second, age, level
        )
        return np.where(level == np.inf, np.inf, rate)

    def mean_life(self) -> float:
        return self.share * self.first.mean_life() + (1 - self.share) * self.second.mean_life()


def _mixed(share: float, first: Array, second: Array) -> Array:
    """The H of a mixture, from F while that is small and from S after."""
    failed = -share * np.expm1(-first) - (1 - share) * np.expm1(-second)
    return np.where(
        failed < 0.5, -np.log1p(-failed), -np.logaddexp(np.log(share) - first, np.log1p(-share) - second)
    )


def _hazard_share(share: float, law: Distribution, age: Array, level: Array) -> Array:
    """A component's hazard, times its share of the parts that are still sound where H is at `level`."""
    start = law.support()[0]
    among_sound = share * np.exp(level - law.cumulative_hazard(np.maximum(age, start)))
    return np.where((among_sound > 0) & (age >= start), among_sound * law.hazard(age), 0.0)
