"""The exponential law."""

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr


class Exponential(Distribution):
    """H = rate * age. There is no ageing: a used part is as good as a new one."""

    name = "exponential"
    title = tr("exponential")
    unit_powers = {"rate": -1}

    rate: PositiveFloat

    def cumulative_hazard(self, age: Array) -> Array:
        return self.rate * age

    def age_at(self, cumulative_hazard: Array) -> Array:
        return cumulative_hazard / self.rate

    def hazard(self, age: Array) -> Array:
        return np.full(np.shape(age), self.rate)

    def added_hazard(self, age: Array, span: Array) -> Array:
        return self.hazard(age) * span

    def span_until(self, age: Array, added_hazard: Array) -> Array:
        return added_hazard / self.hazard(age)

    def time_alive(self, age: Array, span: Array) -> Array:
        return -np.expm1(-self.added_hazard(age, span)) / self.rate

    def mean_life(self) -> float:
        return 1 / self.rate
