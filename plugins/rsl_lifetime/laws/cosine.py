"""The cosine law."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr


class Cosine(Distribution):
    """S = cos(age / mean). No part outlives π/2 times the mean."""

    name = "cosine"
    title = tr("cosine")
    unit_powers = {"mean": 1}

    mean: PositiveFloat

    def support(self) -> tuple[float, float]:
        return 0.0, math.pi / 2 * self.mean

    def cumulative_hazard(self, age: Array) -> Array:
        # -ln cos, in a form that keeps its digits near 0.
        return np.where(age >= self.support()[1], np.inf, np.log1p(np.tan(age / self.mean) ** 2) / 2)

    def age_at(self, cumulative_hazard: Array) -> Array:
        return self.mean * np.arctan(np.sqrt(np.expm1(2 * cumulative_hazard)))

    def hazard(self, age: Array) -> Array:
        return np.where(age >= self.support()[1], np.inf, np.abs(np.tan(age / self.mean)) / self.mean)

    def time_alive(self, age: Array, span: Array) -> Array:
        left = np.maximum(self.support()[1] - age, 0.0) / self.mean
        half = np.minimum(span / self.mean, left) / 2
        return np.where(left == 0, 0.0, 2 * self.mean * np.sin(left - half) * np.sin(half) / np.sin(left))

    def mean_life(self) -> float:
        return self.mean
