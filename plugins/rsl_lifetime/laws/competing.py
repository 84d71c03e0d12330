"""Competing failure modes."""

from typing import Annotated

import numpy as np
from pydantic import Field

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.laws.catalogue import NamedLaw
from rsl_lifetime.locale import tr


class CompetingModes(Distribution):
    """Independent modes in series: the first to come ends the part's life, so their hazards add."""

    name = "competing_modes"
    title = tr("competing modes")
    examples = (
        {
            "modes": {
                "a": {"law": "exponential", "params": {"rate": 0.01}},
                "b": {"law": "cosine", "params": {"mean": 90}},
            }
        },
    )

    modes: Annotated[dict[str, NamedLaw], Field(min_length=1)]

    def support(self) -> tuple[float, float]:
        starts, ends = zip(*(law.support() for law in self.modes.values()), strict=True)
        return min(starts), min(ends)

    def cumulative_hazard(self, age: Array) -> Array:
        return np.asarray(sum(law.cumulative_hazard(_within(law, age)) for law in self.modes.values()))

    def hazard(self, age: Array) -> Array:
        rates = (np.where(age < law.support()[0], 0.0, law.hazard(age)) for law in self.modes.values())
        return np.asarray(sum(rates))


def _within(law: Distribution, age: Array) -> Array:
    return np.maximum(age, law.support()[0])
