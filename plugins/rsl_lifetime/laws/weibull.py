"""The Weibull law."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr

_GAMMA_OVERFLOWS = 171.62


class Weibull(Distribution):
    """H = (age / scale) ** shape. The hazard rises with age if the shape is above 1."""

    name = "weibull"
    title = tr("Weibull")
    unit_powers = {"scale": 1}

    scale: PositiveFloat
    shape: PositiveFloat

    def cumulative_hazard(self, age: Array) -> Array:
        return (age / self.scale) ** self.shape

    def age_at(self, cumulative_hazard: Array) -> Array:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def hazard(self, age: Array) -> Array:
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def added_hazard(self, age: Array, span: Array) -> Array:
        share = -np.expm1(-self.shape * np.log1p(span / age))
        return np.where(span > 0, self.cumulative_hazard(age + span) * share, 0.0)

    def span_until(self, age: Array, added_hazard: Array) -> Array:
        span = age * np.expm1(np.log1p(added_hazard / self.cumulative_hazard(age)) / self.shape)
        # H(age) is 0 for a new part. Where it overflows instead, the span is rightly 0.
        if np.count_nonzero(new := ~np.isfinite(span)):
            return np.where(new, np.maximum(self.age_at(added_hazard) - age, 0.0), span)
        return span

    def mean_life(self) -> float:
        order = 1 + 1 / self.shape
        return self.scale * math.gamma(order) if order < _GAMMA_OVERFLOWS else math.inf
