"""The arguments that several repair functions share."""

from typing import Annotated, Any

import numpy as np

from rsl_engine.plugin import Array, Measure, OptionError, Words

RepairCount = Annotated[Array, Measure(min=0)]


def check_repairs(repairs: float | None = None, **others: Any) -> None:
    if repairs is not None and repairs != np.floor(repairs):
        hint = Words(
            "Leave it out if the unit is never renewed.",
            "Уберите этот аргумент, если изделие никогда не заменяют новым.",
        )
        raise OptionError(
            Words(
                "`repairs` must be a whole number, not {given}",
                "значение `repairs` должно быть целым, а указано {given}",
            ).format(given=f"{repairs:g}"),
            ("repairs",),
            hint,
        )


def repairs_or_endless(repairs: Array | None, like: Array) -> Array:
    return np.full_like(like, np.inf) if repairs is None else repairs
