"""The formulas of a plan: every `period` a unit is swapped for one that behaves as if of `restored_age`.

After `repairs` such swaps comes a new unit; infinitely many means never.
"""

from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Distribution, Mask
from rsl_repair.service_time import time_alive


class PeriodInService(NamedTuple):
    """The probability that a unit fails before it is swapped, and the mean time that it serves."""

    failure_probability: Array
    mean_time: Array


def period_in_service(law: Distribution, period: Array, restored_age: Array) -> PeriodInService:
    return PeriodInService(
        -np.expm1(-law.added_hazard(restored_age, period)), time_alive(law, restored_age, period)
    )


def time_between_failures(law: Distribution, period: Array, restored_age: Array) -> Array:
    failures, served = period_in_service(law, period, restored_age)
    result = served / failures
    if np.count_nonzero(instant := period == 0):
        result[instant] = 1 / law.hazard(restored_age[instant])
    return result


def failure_rate(law: Distribution, period: Array, restored_age: Array, repairs: Array) -> Array:
    """The failures of a cycle over its length. A failure is mended without changing the unit's age."""
    # Both are taken over n + 1, so that they stay finite as n grows.
    failures, length = law.added_hazard(restored_age, period), period + restored_age / (repairs + 1)
    if np.count_nonzero(renewed := repairs < np.inf):
        failures = failures + np.where(renewed, law.cumulative_hazard(restored_age) / (repairs + 1), 0.0)
    result = failures / length
    if np.count_nonzero(instant := (length == 0) & (failures == 0)):
        result[instant] = law.hazard(restored_age[instant])
    return result


def past_end(law: Distribution, age: Array) -> Mask:
    """No unit lives to this finite age."""
    return np.isfinite(age) & (age >= law.support()[1])
