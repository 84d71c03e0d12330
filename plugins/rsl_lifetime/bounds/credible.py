"""Bounds as quantiles of the posterior of the figure itself."""

from collections.abc import Callable

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.fitting.posterior import PROBITS, Posterior

_EXTREME = 700.0
"""A logarithm that stands for 0 or infinity."""


class CredibleRegion:
    margin = 1e-4

    def __init__(self, posterior: Posterior, confidence: float) -> None:
        self._posterior, self._confidence = posterior, confidence

    def shortest_span(self, age: Array, added: Array) -> Array:
        return self._quantile(lambda law: law.span_until(age, added), -1)

    def greatest_added(self, age: Array, span: Array) -> Array:
        return self._quantile(lambda law: law.added_hazard(age, span), 1)

    def earliest_age(self, level: Array) -> Array:
        return self._quantile(lambda law: np.maximum(law.age_at(level), 0.0), -1)

    def _quantile(self, figure: Callable[[Distribution], Array], worse: int) -> Array:
        """For one shape the figure moves one way with the scale, so its distribution is the scale's."""
        from scipy.optimize.elementwise import find_root
        from scipy.special import ndtr

        logs = np.log([[figure(law) for law in row] for row in self._posterior.laws])
        logs = np.sort(np.clip(worse * logs, -_EXTREME, _EXTREME), axis=1)

        def excess(value: Array, columns: Array) -> Array:
            total = np.zeros(len(value))
            for weight, row in zip(self._posterior.weights, logs, strict=True):
                own, each = row[:, columns.astype(np.intp)], np.arange(len(value))
                above = np.clip((own < value).sum(axis=0), 1, len(PROBITS) - 1)
                low, high = own[above - 1, each], own[above, each]
                between = (value - low) / np.maximum(high - low, 1e-12)
                total += weight * ndtr(PROBITS[above - 1] + between * (PROBITS[1] - PROBITS[0]))
            return total - self._confidence

        bracket = logs.min(axis=(0, 1)) - 1, logs.max(axis=(0, 1)) + 1
        root = find_root(
            excess, bracket, args=(np.arange(logs.shape[2], dtype=float),), tolerances={"xatol": 1e-8}
        )
        found = np.where(np.abs(root.x) > _EXTREME - 1, root.x * np.inf, root.x)
        return np.asarray(np.exp(worse * (found + self.margin)))
