"""Bounds for a model that has no likelihood, but whose evidence knows the variance of its figures."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from rsl_engine.plugin import Array, Distribution, Model


def knows_variance(model: Model) -> bool:
    return bool(model.evidence and model.evidence.variance_of(lambda _: np.zeros(1), model.law) is not None)


class DeltaBounds:
    """The logarithm of each figure is taken to be normal."""

    def __init__(self, model: Model, confidence: float) -> None:
        self._model, self._z = model, NormalDist().inv_cdf(confidence)

    def _moved(self, figures: Callable[[Distribution], Array], side: int) -> Array:
        law, evidence = self._model.law, self._model.evidence
        variance = evidence.variance_of(lambda each: np.log(figures(each)), law) if evidence else None
        assert variance is not None
        estimate = figures(law)
        moved = estimate * np.exp(side * self._z * np.sqrt(variance))
        return np.where((estimate == 0) | np.isinf(estimate), estimate, moved)

    def shortest_span(self, age: Array, added: Array | float) -> Array:
        return self._moved(lambda law: law.span_until(age, np.full_like(age, added)), -1)

    def greatest_added(self, age: Array, span: Array | float) -> Array:
        return self._moved(lambda law: law.added_hazard(age, np.full_like(age, span)), 1)

    greatest_expected = greatest_added

    def earliest_age(self, level: Array) -> Array:
        return self._moved(lambda law: law.age_at(level), -1)
