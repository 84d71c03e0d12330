"""Pictures of a block diagram, and of the assemblies that it describes."""

from rsl_engine.plugin import Model, Plot
from rsl_systems.locale import tr
from rsl_systems.plots.assemblies import draw_groups, draw_importance, draw_lives
from rsl_systems.plots.block_diagram import draw_diagram
from rsl_systems.system import System

_OF_ASSEMBLIES = "assembly_residual_life", "assembly_risk"
_OF_ANY_AGE = *_OF_ASSEMBLIES, "renew_first", "residual_life", "failure_risk", "mean_residual_life"
_ALL = *_OF_ANY_AGE, "mean_life", "percent_life", "survival"


def _is_system(model: Model) -> bool:
    return isinstance(model.law, System)


PLOTS = (
    Plot(
        "assemblies",
        tr("Residual life of sound assemblies"),
        draw_lives,
        _is_system,
        _OF_ASSEMBLIES,
        shows_parts=True,
        calendar_title=tr("Residual life of sound assemblies", "in init"),
    ),
    Plot("diagram", tr("Block diagram"), draw_diagram, _is_system),
    Plot(
        "groups",
        tr("Survival by group"),
        draw_groups,
        _is_system,
        _ALL,
    ),
    Plot(
        "importance",
        tr("Importance of elements"),
        draw_importance,
        _is_system,
        _ALL,
    ),
)
