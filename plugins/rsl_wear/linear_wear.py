"""The life of parts whose readings are normal, with a mean and an sd that are straight lines in usage."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_wear.locale import tr


class LinearWear(Distribution):
    """S = Φ((median - age) / width), where width = spread + growth · (age - median).

    A width that grew for ever would leave some parts alive for ever, so outside the ages from 0 to three
    medians it keeps its value at those ends.
    """

    name = "linear_wear"
    title = tr("linear wear")
    unit_powers = {"median": 1, "spread": 1}

    median: PositiveFloat
    spread: PositiveFloat
    growth: float

    def _width(self, age: Array) -> Array:
        past = np.clip(age - self.median, -self.median, 2 * self.median)
        return np.maximum(self.spread + self.growth * past, 0.0)

    def support(self) -> tuple[float, float]:
        first, last = self._width(np.array([-np.inf, np.inf]))
        vanishes = self.median - self.spread / self.growth if self.growth else math.nan
        return -math.inf if first else vanishes, math.inf if last else vanishes

    def cumulative_hazard(self, age: Array) -> Array:
        from scipy.special import log_ndtr

        return 0.0 - log_ndtr((self.median - age) / self._width(age))

    def age_at(self, cumulative_hazard: Array) -> Array:
        from scipy.special import ndtri_exp

        z = -ndtri_exp(-cumulative_hazard)
        past = np.where(z * self.growth < 1, z * self.spread / (1 - z * self.growth), z * np.inf)
        return np.where(
            np.isinf(z), np.where(z < 0, *self.support()), self.median + z * self._width(self.median + past)
        )

    def hazard(self, age: Array) -> Array:
        from scipy.special import erfcx

        width = self._width(age)
        steepness = np.where((age >= 0) & (age < 3 * self.median), self.spread / width**2, 1 / width)
        rate = steepness * math.sqrt(2 / math.pi) / erfcx((age - self.median) / width / math.sqrt(2))
        return np.where(width == 0, np.where(age < self.median, 0.0, np.inf), rate)
