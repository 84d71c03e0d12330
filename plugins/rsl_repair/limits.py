"""How far the period, or the restored age, can grow before a plan misses its target."""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Distribution, Mask
from rsl_repair import plan
from rsl_repair.ageing import ageing_of
from rsl_repair.search import (
    NOISE,
    FeasibleInterval,
    Margin,
    Rows,
    first_feasible_interval,
    margin_between,
    while_falling,
    while_rising,
)

_NO_SURVIVORS = 40
"""Once H has grown by this much, too few units are left for a longer period to change the MTBF."""


@dataclass(frozen=True)
class RequiredMtbf:
    least: Array

    def margin(self, law: Distribution, period: Array, restored_age: Array, rows: Rows) -> Array:
        return margin_between(plan.time_between_failures(law, period, restored_age), self.least[rows])


@dataclass(frozen=True)
class RequiredRate:
    most: Array
    repairs: Array

    def margin(self, law: Distribution, period: Array, restored_age: Array, rows: Rows) -> Array:
        rate = plan.failure_rate(law, period, restored_age, self.repairs[rows])
        return margin_between(self.most[rows], rate)


Target = RequiredMtbf | RequiredRate


def periods_to_try(law: Distribution, restored_age: Array, swap_ages: Array, *, while_alive: bool) -> Array:
    """For each row, the periods that end at `swap_ages`; `while_alive`, only until no unit is left."""
    ageing, end = ageing_of(law), law.support()[1]
    ages = swap_ages
    if while_alive:
        last = ageing.levels.searchsorted(law.cumulative_hazard(restored_age) + _NO_SURVIVORS)
        ages = np.minimum(ages, ageing.age_grid.take(last, mode="clip")[:, None])
    periods = np.maximum(ages - restored_age[:, None], 0.0)
    if swap_ages[-1] == end:
        # restored_age + (end - restored_age) may round to just short of the end.
        return np.column_stack([periods, np.full(len(periods), end)])
    return periods


def period_limit(law: Distribution, restored_age: Array, target: Target) -> FeasibleInterval:
    age_grid = ageing_of(law).age_grid
    periods = periods_to_try(law, restored_age, age_grid, while_alive=isinstance(target, RequiredMtbf))
    return _search(law, lambda period, rows: target.margin(law, period, restored_age[rows], rows), periods)


def no_period_meets(law: Distribution, restored_age: Array, target: Target) -> Mask:
    ageing = ageing_of(law)
    if ageing.monotone and ageing.has_ageing:
        return (
            target.margin(law, np.zeros_like(restored_age), restored_age, np.arange(len(restored_age)))
            < -NOISE
        )
    return period_limit(law, restored_age, target).never


def restored_age_limit(law: Distribution, period: Array, target: Target) -> FeasibleInterval:
    ageing = ageing_of(law)
    ages = ageing.age_grid[None, :].repeat(len(period), axis=0)
    if len(ageing.turning_points):
        ages = np.sort(np.hstack([ages, np.maximum(ageing.turning_points - period[:, None], 0.0)]))
    return _search(law, lambda age, rows: target.margin(law, period[rows], age, rows), ages)


def _search(law: Distribution, margin: Margin, knots: Array) -> FeasibleInterval:
    ageing = ageing_of(law)
    if ageing.monotone:
        return (while_falling if ageing.has_ageing else while_rising)(margin, knots)
    return first_feasible_interval(margin, knots, monotone=not ageing.has_ageing)
