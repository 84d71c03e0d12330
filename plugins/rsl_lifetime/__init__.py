"""Life distributions, their estimators, and the decision functions on them."""

from typing import Any

from rsl_engine.plugin import DecisionFunction, Distribution, DistributionFamily, Estimator, hook
from rsl_lifetime import functions
from rsl_lifetime.laws.cosine import Cosine
from rsl_lifetime.laws.exponential import Exponential
from rsl_lifetime.laws.gamma import Gamma
from rsl_lifetime.laws.loglogistic import Loglogistic
from rsl_lifetime.laws.lognormal import Lognormal
from rsl_lifetime.laws.normal import Normal
from rsl_lifetime.laws.rayleigh import Rayleigh
from rsl_lifetime.laws.scipy_family import SCIPY
from rsl_lifetime.laws.weibull import Weibull
from rsl_lifetime.maximum_likelihood import MaximumLikelihood


@hook
def rsl_distributions() -> list[type[Distribution] | DistributionFamily]:
    return [Weibull, Exponential, Rayleigh, Gamma, Normal, Lognormal, Loglogistic, Cosine, SCIPY]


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
