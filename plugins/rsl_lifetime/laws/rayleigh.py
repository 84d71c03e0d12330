"""The Rayleigh law."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr


class Rayleigh(Distribution):
    """H = age² / (2 sigma²). Wear-out whose hazard grows in proportion to age."""

    name = "rayleigh"
    title = tr("Rayleigh")
    unit_powers = {"sigma": 1}

    sigma: PositiveFloat

    def cumulative_hazard(self, age: Array) -> Array:
        return 0.5 * (age / self.sigma) ** 2

    def age_at(self, cumulative_hazard: Array) -> Array:
        return self.sigma * np.sqrt(2 * cumulative_hazard)

    def hazard(self, age: Array) -> Array:
        return age / self.sigma / self.sigma

    def added_hazard(self, age: Array, span: Array) -> Array:
        return span / self.sigma * (age + span / 2) / self.sigma

    def span_until(self, age: Array, added_hazard: Array) -> Array:
        new = self.age_at(added_hazard)
        return np.where((new > 0) & (new < np.inf), new * (new / (np.hypot(age, new) + age)), new)

    def mean_life(self) -> float:
        return self.sigma * math.sqrt(math.pi / 2)
