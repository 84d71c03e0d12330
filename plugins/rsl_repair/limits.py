"""How far the period, or the restored age, can grow before a plan misses its target."""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_repair import plan
from rsl_repair.ageing import ageing_of
from rsl_repair.search import FeasibleInterval, Margin, Rows, first_feasible_interval, margin_between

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
    ages = np.tile(swap_ages, (len(restored_age), 1))
    if while_alive:
        last = np.searchsorted(ageing.levels, law.cumulative_hazard(restored_age) + _NO_SURVIVORS)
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


def restored_age_limit(law: Distribution, period: Array, target: Target) -> FeasibleInterval:
    ageing = ageing_of(law)
    before_turning_points = np.maximum(ageing.turning_points - period[:, None], 0.0)
    ages = np.sort(np.hstack([np.tile(ageing.age_grid, (len(period), 1)), before_turning_points]))
    return _search(law, lambda age, rows: target.margin(law, period[rows], age, rows), ages)


def _search(law: Distribution, margin: Margin, knots: Array) -> FeasibleInterval:
    ageing = ageing_of(law)
    return first_feasible_interval(margin, knots, monotone=ageing.monotone or not ageing.has_ageing)
