"""The hooks. Each returns what the plugin offers; a plugin implements only those that it needs.

None takes a parameter. Mark each with `@hook`, as a function of a module or a method of an object.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pluggy

from rsl_engine.base.unit_definitions import UnitDefinition
from rsl_engine.base.words import Words
from rsl_engine.plugin.decisions import DecisionFunction
from rsl_engine.plugin.distributions import Distribution, DistributionFamily
from rsl_engine.plugin.estimators import Estimator
from rsl_engine.plugin.parts import PartType
from rsl_engine.plugin.plots import Plot

PROJECT = "rsl_engine"
"""The name of the entry-point group too."""

hook = pluggy.HookimplMarker(PROJECT)
_specification = pluggy.HookspecMarker(PROJECT)


@_specification
def rsl_distributions() -> Iterable[type[Distribution] | DistributionFamily]:
    """Life distributions, named by `law`.

    Return subclasses of `Distribution`, not instances, or a `DistributionFamily` for many under one prefix.
    """
    return ()


@_specification
def rsl_estimators() -> Iterable[type[Estimator]]:
    """Ways from data to a model, named by `estimator`.

    Return subclasses of `Estimator`, not instances.
    """
    return ()


@_specification
def rsl_decisions() -> Iterable[DecisionFunction[..., Any]]:
    """Functions that policies call.

    Return functions marked with `decision`. `Measure` says in what form each type reaches them.
    """
    return ()


@_specification
def rsl_part_types() -> Iterable[PartType]:
    """Record schemas, named by `part`.

    Return `PartType` values.
    """
    return ()


@_specification
def rsl_units() -> Iterable[UnitDefinition]:
    """Units that every policy and model may use. A policy's own unit of the same name comes first.

    Return `UnitDefinition` values.
    """
    return ()


@_specification
def rsl_plots() -> Iterable[Plot]:
    """Pictures of models.

    Return `Plot` values, in the order that a report shows them.
    """
    return ()


@_specification
def rsl_terms() -> Mapping[str, Words]:
    """What people call your functions, arguments, estimators, options, laws' parameters and text results.

    Return the `Words` for each name, as they read in the middle of a sentence. A key such as
    `"residual_life, in calendar time"` serves a policy whose models all count days, months or years.
    """
    return {}


@_specification
def rsl_policies() -> Iterable[Path]:
    """Folders that each hold a `policy.yaml`. A policy is then found by its folder's name."""
    return ()
