"""The log-logistic law."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr


class Loglogistic(Distribution):
    """S = 1 / (1 + (age / scale) ** shape). The scale is the median life."""

    name = "loglogistic"
    title = tr("log-logistic")
    unit_powers = {"scale": 1}

    scale: PositiveFloat
    shape: PositiveFloat

    def cumulative_hazard(self, age: Array) -> Array:
        return np.logaddexp(0.0, self.shape * np.log(age / self.scale))

    def age_at(self, cumulative_hazard: Array) -> Array:
        log_odds = cumulative_hazard + np.log(-np.expm1(-cumulative_hazard))
        return self.scale * np.exp(log_odds / self.shape)

    def hazard(self, age: Array) -> Array:
        relative = age / self.scale
        return self.shape / self.scale / (relative + relative ** (1 - self.shape))

    def mean_life(self) -> float:
        angle = math.pi / self.shape
        return self.scale * angle / math.sin(angle) if self.shape > 1 else math.inf
