"""The inspection schedule: from each inspection, the next is due when the residual life runs out."""

import math
from dataclasses import dataclass

import numpy as np

from rsl_engine.base.errors import InputError
from rsl_engine.plugin.models import Model

MOST_STEPS = 10_000


@dataclass(frozen=True)
class Schedule:
    """`ages` starts with the present age. It ends early where the law ends, or where no risk is left."""

    unit: str
    gamma: float
    ages: tuple[float, ...]

    @property
    def intervals(self) -> tuple[float, ...]:
        return tuple(np.diff(self.ages).tolist())


def inspection_schedule(model: Model, age: float, gamma: float, steps: int) -> Schedule:
    if not 0 < gamma < 1:
        raise InputError(f"gamma must be above 0 and below 1, but it is {gamma:g}. 99% is 0.99.")
    if not 0 <= age < math.inf:
        raise InputError(f"the age must be 0 or more, but it is {age:g}")
    if not 1 <= steps <= MOST_STEPS:
        raise InputError(f"the number of steps must be from 1 to {MOST_STEPS:,}, but it is {steps}")
    ages = [age]
    with np.errstate(all="ignore"):
        for _ in range(steps):
            due = ages[-1] + float(model.law.span_until(np.array(ages[-1:]), np.array([-math.log(gamma)]))[0])
            if not ages[-1] < due < math.inf:
                break
            ages.append(due)
    return Schedule(model.unit, gamma, tuple(ages))
