"""What the plots of a life distribution share."""

from typing import TYPE_CHECKING

import numpy as np

from rsl_engine.plugin import Array, Model, OptionError, Quantity, Scene, Words
from rsl_lifetime.bounds.model_bounds import Bounds, bounds_of, require_bounds
from rsl_lifetime.evidence import Observations
from rsl_lifetime.laws.own import first_failure_hazard
from rsl_lifetime.locale import tr

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USAGE, _AGE = tr("Age"), tr("Age", "in common")
FAILED = tr("Probability of failure, %")
PERCENT = tr("{share}%")
_OBSERVED = tr("Ages in the data (to {oldest})")


def age_label(scene: Scene) -> str:
    return scene.label(_AGE if scene.model.in_calendar_time else _USAGE, scene.model.unit)


def percent(share: float) -> Words:
    return PERCENT.format(share=float(f"{100 * share:.10g}"))


def age_by(model: Model, share: float) -> float:
    """The age by which this share have failed, of the parts that are sound at age 0 and can ever fail."""
    new = np.zeros(1)
    ever = float(-np.expm1(-model.law.added_hazard(new, new + 1e150))[0])
    return float(model.law.span_until(new, -np.log1p([-share * (ever if 0 < ever < 1 else 1.0)]))[0])


def percent_failed(model: Model, ages: Array) -> Array:
    return -100 * np.expm1(-first_failure_hazard(model.law, model.law.cumulative_hazard(ages)))


def bounds(model: Model, confidence: float) -> Bounds | None:
    try:
        require_bounds(model)
    except OptionError:
        return None
    return bounds_of(model, confidence)


def confidences(scene: Scene) -> list[float]:
    """Those that the policy asks for."""
    given = (call.constants.get("confidence") for call in scene.calls)
    return sorted({level for level in given if isinstance(level, float)})


def shade_observed(axes: "Axes", scene: Scene) -> None:
    """Beyond this strip the law is an extrapolation."""
    if isinstance(evidence := scene.model.evidence, Observations):
        label = scene.say(_OBSERVED, oldest=Quantity(evidence.oldest, scene.model.unit))
        axes.axvspan(0, evidence.oldest, color="C0", alpha=0.07, linewidth=0, label=label)
