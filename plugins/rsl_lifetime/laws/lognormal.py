"""The lognormal law."""

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.laws.normal import Normal
from rsl_lifetime.locale import tr


class Lognormal(Distribution):
    """The logarithm of life, in the model's unit, is normal with mean `mu` and deviation `sigma`."""

    name = "lognormal"
    title = tr("lognormal")

    mu: float
    sigma: PositiveFloat

    @property
    def _of_logs(self) -> Normal:
        return Normal(mean=self.mu, sd=self.sigma)

    def cumulative_hazard(self, age: Array) -> Array:
        return self._of_logs.cumulative_hazard(np.log(age))

    def age_at(self, cumulative_hazard: Array) -> Array:
        return np.exp(self._of_logs.age_at(cumulative_hazard))

    def hazard(self, age: Array) -> Array:
        return np.where((age == 0) | (age == np.inf), 0.0, self._of_logs.hazard(np.log(age)) / age)

    def mean_life(self) -> float:
        return float(np.exp(self.mu + self.sigma * self.sigma / 2))
