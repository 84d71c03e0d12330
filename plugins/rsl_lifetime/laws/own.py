"""A part's own law: a fitted one with its time stretched, and its hazard scaled by the unit's frailty."""

from typing import Any

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.laws.catalogue import NamedLaw
from rsl_lifetime.locale import tr


class OwnLaw(Distribution):
    """H(t) = factor * H0(t / stretch), the expected number of failures. The three may differ by row.

    The unit's true factor is gamma about `factor`, with the squared coefficient of variation `dispersion`.
    So over a growth M of H it has no failure with probability (1 + dispersion * M) ** (-1 / dispersion).
    `added_hazard`, `span_until` and `time_alive` go by that. A risk from H alone is a little higher.
    """

    name = "own_law"
    title = tr("a part's own law")

    base: NamedLaw
    stretch: Any
    factor: Any = 1.0
    dispersion: Any = None

    def support(self) -> tuple[float, float]:
        start, end = self.base.support()
        return start * self.stretch, end * self.stretch

    def cumulative_hazard(self, age: Array) -> Array:
        return np.asarray(self.factor * self.base.cumulative_hazard(age / self.stretch))

    def age_at(self, cumulative_hazard: Array) -> Array:
        return np.asarray(self.stretch * self.base.age_at(cumulative_hazard / self.factor))

    def hazard(self, age: Array) -> Array:
        return np.asarray(self.factor / self.stretch * self.base.hazard(age / self.stretch))

    def added_hazard(self, age: Array, span: Array) -> Array:
        return first_failure_hazard(self, expected_growth(self, age, span))

    def span_until(self, age: Array, added_hazard: Array) -> Array:
        growth = growth_for(self, added_hazard)
        if self.dispersion is not None:
            growth = growth / self.factor
        return np.asarray(self.stretch * self.base.span_until(age / self.stretch, growth))

    def time_alive(self, age: Array, span: Array) -> Array:
        if self.dispersion is None:
            return np.asarray(self.stretch * self.base.time_alive(age / self.stretch, span / self.stretch))
        if not np.ndim(self.stretch):
            return super().time_alive(age, span)
        return np.concatenate([self.of_row(at).time_alive(age[[at]], span[[at]]) for at in range(len(age))])

    def mean_life(self) -> Any:
        if self.dispersion is None:
            return self.stretch * self.base.mean_life()
        new = np.zeros(np.size(self.stretch))
        lives = self.time_alive(new, new + np.inf)
        return lives if np.ndim(self.stretch) else float(lives[0])

    def of_row(self, row: int) -> "OwnLaw":
        own = {name: float(value[row]) for name, value in self if isinstance(value, np.ndarray)}
        return self.model_copy(update=own)


def expected_growth(law: Distribution, age: Array, span: Array) -> Array:
    """H(age + span) - H(age): the mean number of failures."""
    if not isinstance(law, OwnLaw):
        return law.added_hazard(age, span)
    ages, spans = age / law.stretch, span / law.stretch
    return np.asarray(law.factor * law.base.added_hazard(ages.ravel(), spans.ravel()).reshape(ages.shape))


def first_failure_hazard(law: Distribution, growth: Array) -> Array:
    """-ln of the probability of no failure over this `growth` of H."""
    if not isinstance(law, OwnLaw) or law.dispersion is None:
        return growth
    return np.asarray(np.log1p(law.dispersion * growth) / law.dispersion)


def growth_for(law: Distribution, hazard: Array) -> Array:
    """The inverse of `first_failure_hazard`."""
    if not isinstance(law, OwnLaw) or law.dispersion is None:
        return hazard
    return np.asarray(np.expm1(law.dispersion * hazard) / law.dispersion)
