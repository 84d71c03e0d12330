"""Life from wear readings, for any parameter that falls or rises to a limit."""

from typing import Any

from rsl_engine.plugin import DecisionFunction, Distribution, Estimator, Plot, Words, hook
from rsl_wear.fitting.estimators import WearByLevel, WearByUsage, WearPaths
from rsl_wear.forecasts.forecast import wear_residual_life
from rsl_wear.linear_wear import LinearWear
from rsl_wear.plots.wear import PLOTS
from rsl_wear.terms import TERMS


@hook
def rsl_distributions() -> list[type[Distribution]]:
    return [LinearWear]


@hook
def rsl_estimators() -> list[type[Estimator]]:
    return [WearByLevel, WearByUsage, WearPaths]


@hook
def rsl_decisions() -> list[DecisionFunction[..., Any]]:
    return [wear_residual_life]


@hook
def rsl_plots() -> list[Plot]:
    return list(PLOTS)


@hook
def rsl_terms() -> dict[str, Words]:
    return TERMS
