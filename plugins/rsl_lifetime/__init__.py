"""Life distributions, their estimators, and the decision functions on them."""

from typing import Any

from rsl_engine.plugin import DecisionFunction, Distribution, Estimator, hook
from rsl_lifetime import functions
from rsl_lifetime.laws.weibull import Weibull
from rsl_lifetime.maximum_likelihood import MaximumLikelihood


@hook
def rsl_distributions() -> list[type[Distribution]]:
    return [Weibull]


@hook
def rsl_estimators() -> list[type[Estimator]]:
    return [MaximumLikelihood]


@hook
def rsl_decisions() -> list[DecisionFunction[..., Any]]:
    return [
        functions.residual_life,
        functions.failure_risk,
        functions.mean_residual_life,
        functions.percent_life,
        functions.mean_life,
        functions.survival,
        functions.hazard,
        functions.density,
    ]
