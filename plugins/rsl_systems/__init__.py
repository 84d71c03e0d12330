"""Block diagrams: the life of an assembly from the lives of its elements."""

from typing import Any

from rsl_engine.plugin import DecisionFunction, Distribution, Plot, Words, hook
from rsl_systems import functions
from rsl_systems.plots import PLOTS
from rsl_systems.system import System
from rsl_systems.terms import TERMS


@hook
def rsl_distributions() -> list[type[Distribution]]:
    return [System]


@hook
def rsl_decisions() -> list[DecisionFunction[..., Any]]:
    return [functions.assembly_residual_life, functions.assembly_risk, functions.renew_first]


@hook
def rsl_plots() -> list[Plot]:
    return list(PLOTS)


@hook
def rsl_terms() -> dict[str, Words]:
    return TERMS
