"""The normal law."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr


class Normal(Distribution):
    """S = Φ((mean - age) / sd). It is not cut off at 0, so S(0) is a little under 1."""

    name = "normal"
    title = tr("normal")
    unit_powers = {"mean": 1, "sd": 1}

    mean: float
    sd: PositiveFloat

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def cumulative_hazard(self, age: Array) -> Array:
        from scipy.special import log_ndtr

        return np.abs(log_ndtr((self.mean - age) / self.sd))

    def age_at(self, cumulative_hazard: Array) -> Array:
        from scipy.special import ndtri_exp

        return self.mean - self.sd * ndtri_exp(-cumulative_hazard)

    def hazard(self, age: Array) -> Array:
        from scipy.special import erfcx

        return math.sqrt(2 / math.pi) / self.sd / erfcx((age - self.mean) / self.sd / math.sqrt(2))

    def mean_life(self) -> float:
        return self.mean
