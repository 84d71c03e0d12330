"""How much each element and group of one assembly matters over a period."""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array
from rsl_systems.assembly import Assemblies
from rsl_systems.tree import Element, Node

_STEPS = np.linspace(0.0, 1.0, 1025) ** 3
"""Shares of the period, crowded at its start, where a new element's hazard may be infinite."""
_CERTAIN = 30.0
"""A cumulative hazard by which the assembly has as good as surely failed."""


@dataclass(frozen=True)
class Importance:
    """For a name with copies, `share` is of them all and the other figures are the worst of any one."""

    name: str
    copies: int
    age: float
    """Of its oldest element."""
    survival: float
    """The probability that it works through the period."""
    birnbaum: float | None
    """The assembly's risk if the element fails, less its risk if the element holds. None for a group."""
    share: float | None
    """The probability that a failure in it is what stops the assembly, if that stops within the period."""


def importances(assembly: Assemblies, horizon: float) -> list[Importance]:
    """One for each name in the diagram, in the order of writing."""
    system = assembly.system
    hazards = assembly.element_hazards(np.array([horizon]))
    birnbaum, caused = system.diagram.birnbaum(hazards)[:, 0], _failures_caused(assembly, horizon)

    def survival(node: Node) -> float:
        if isinstance(node, Element):
            return float(np.exp(-hazards[node.index, 0]))
        return float(np.exp(-system.group_diagrams[node].cumulative_hazard(hazards)[0]))

    def importance(name: str, nodes: list[Node]) -> Importance:
        within = system.tree.within(name)
        return Importance(
            name,
            len(nodes),
            float(assembly.ages[within].max()),
            min(map(survival, nodes)),
            float(birnbaum[within].max()) if isinstance(nodes[0], Element) else None,
            float(caused[within].sum() / caused.sum()) if caused.sum() > 0 else None,
        )

    return [importance(name, nodes) for name, nodes in system.tree.named.items()]


def renewed_lives(assembly: Assemblies, gamma: float) -> tuple[float, dict[str, float]]:
    """The residual life as it stands, and with each element or group alone made new."""
    names = list(assembly.system.tree.named)
    choices = assembly.repeated(len(names) + 1).renewing(np.array([None, *names], object))
    present, *renewed = choices.span_until(np.full(len(choices), -np.log(gamma))).tolist()
    return present, dict(zip(names, renewed, strict=True))


def _failures_caused(assembly: Assemblies, horizon: float) -> Array:
    """The integral of each element's Birnbaum importance over its own probability of failure.

    This is the measure of Barlow and Proschan (1975), cut off at the horizon. Its sum is the assembly's risk.
    """
    diagram = assembly.system.diagram
    spans = _STEPS * min(horizon, 2 * assembly.span_until(np.array([_CERTAIN]))[0])
    hazards = assembly.element_hazards(spans, np.zeros(len(spans), np.intp))
    birnbaum = diagram.in_blocks(lambda cases: diagram.birnbaum(hazards[:, cases]), len(spans))
    return np.asarray(np.trapezoid(birnbaum, -np.expm1(-hazards), axis=1))
