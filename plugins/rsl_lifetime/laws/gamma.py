"""The gamma law."""

import math

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.locale import tr

_FAR = 30.0
"""Past this cumulative hazard the tail is worked in logarithms, since S itself will underflow."""


class Gamma(Distribution):
    """The density is in proportion to age ** (shape - 1) * exp(-age / scale)."""

    name = "gamma"
    title = tr("gamma")
    unit_powers = {"scale": 1}

    shape: PositiveFloat
    scale: PositiveFloat

    def cumulative_hazard(self, age: Array) -> Array:
        from scipy.special import gammainc, gammaincc

        x = np.asarray(age / self.scale)
        failed = gammainc(self.shape, x)
        level = np.asarray(-np.log1p(-failed))
        if (late := failed > 0.99).any():
            level[late] = -np.log(gammaincc(self.shape, x[late]))
        if (far := (level > 20 * _FAR) & (x < np.inf)).any():
            level[far] = np.log(self._tail_hazard(x[far])) - self._log_density(x[far])
        return level

    def age_at(self, cumulative_hazard: Array) -> Array:
        from scipy.special import gammainccinv, gammaincinv

        level = np.asarray(cumulative_hazard)
        early, late = level < 1, level >= 1
        x = np.full(level.shape, np.nan)
        x[early] = gammaincinv(self.shape, -np.expm1(-level[early]))
        x[late] = gammainccinv(self.shape, np.exp(-np.minimum(level[late], 20 * _FAR)))
        if (far := (level > 20 * _FAR) & (level < np.inf)).any():
            for _ in range(12):  # Newton's method; H is all but straight here
                rate = self._tail_hazard(x[far])
                x[far] += (level[far] - np.log(rate) + self._log_density(x[far])) / rate
        return np.where(level == np.inf, np.inf, self.scale * x)

    def hazard(self, age: Array) -> Array:
        x, level = np.asarray(age / self.scale), self.cumulative_hazard(age)
        rate = np.where(x == np.inf, 1.0, np.exp(self._log_density(x) + level))
        if (far := (level > _FAR) & (x < np.inf) & (x > 10)).any():
            rate[far] = self._tail_hazard(x[far])
        return rate / self.scale

    def mean_life(self) -> float:
        return self.shape * self.scale

    def _log_density(self, x: Array) -> Array:
        from scipy.special import xlogy

        return xlogy(self.shape - 1, x) - x - math.lgamma(self.shape)

    def _tail_hazard(self, x: Array) -> Array:
        """Legendre's continued fraction for the incomplete gamma function."""
        rest = np.zeros_like(x)
        for k in range(30, 0, -1):
            rest = k * (k - self.shape) / (x + 2 * k + 1 - self.shape - rest)
        return (x + 1 - self.shape - rest) / x
