"""The arguments that several repair functions share."""

from typing import Annotated, Any

import numpy as np

from rsl_engine.plugin import Array, Measure, OptionError
from rsl_repair.locale import tr

RepairCount = Annotated[Array, Measure(min=0)]


def check_repairs(repairs: float | None = None, **others: Any) -> None:
    if repairs is not None and repairs != np.floor(repairs):
        hint = tr("Leave it out if the unit is never renewed.")
        raise OptionError(
            tr("`repairs` must be a whole number, not {given}").format(given=f"{repairs:g}"),
            ("repairs",),
            hint,
        )


def repairs_or_endless(repairs: Array | None, like: Array) -> Array:
    return np.full_like(like, np.inf) if repairs is None else repairs
