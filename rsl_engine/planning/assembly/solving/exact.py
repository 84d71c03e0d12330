"""The best plan for a small stock: every unit that could be built is listed, and HiGHS chooses among them.

Budgets and matches are settled while listing, so the solver's tolerances cannot bend them.
"""

from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from rsl_engine.base.columns import Rows
from rsl_engine.planning.assembly.solving.listing import demands, plan_of, possible_units
from rsl_engine.planning.assembly.solving.problem import Problem, filled


class Proof(NamedTuple):
    units: Rows
    settled: int
    """How many fields of its `Score`, from the first, are proved to be the least."""


def list_all(problem: Problem, most: int) -> tuple[Rows, Rows] | None:
    """The kind and the parts of every valid unit. None if there are more than `most`."""
    listed: list[Rows] = []
    for kind in range(len(problem.budgets)):
        if (own := possible_units(problem, kind)) is None or (most := most - len(own[0]) - 1) < 0:
            return None
        listed.append(own[0])
    kinds, units = np.repeat(np.arange(len(listed)), list(map(len, listed))), np.concatenate(listed)
    fits = problem.fits(kinds, units)
    return kinds[fits], units[fits]


def solve_exactly(
    problem: Problem, kinds: Rows, units: Rows, known: Proof, goals: int, deadline: float
) -> Proof:
    """Choose among these units so as to settle the first `goals` fields of the score, one after another."""
    plan = known.units
    if not len(units):
        return Proof(plan, goals)
    uses, limits = demands(problem, kinds, units)
    constraints = [LinearConstraint(uses, ub=limits)]
    objectives = -np.ones(len(units)), problem.costs(units), problem.ranks(units)
    for goal, objective in enumerate(objectives[:goals]):
        if goal >= known.settled:
            options: Any = {"time_limit": max(deadline - monotonic(), 0), "mip_rel_gap": 0, "presolve": False}
            bounds = Bounds(0, np.where((units >= 0).any(axis=1), 1, len(problem.kinds)))
            whole = np.ones(len(units), int)
            result = milp(
                objective, constraints=constraints, integrality=whole, bounds=bounds, options=options
            )
            if result.x is None:
                return Proof(plan, goal)
            chosen = np.repeat(np.arange(len(units)), np.rint(result.x).astype(np.intp))
            found = plan_of(problem, kinds[chosen], units[chosen])
            plan = min(plan, found, key=problem.score)
            is_as_claimed = filled(found).sum() == len(chosen)
            if (
                result.status
                or not is_as_claimed
                or problem.score(found)[:goal] != problem.score(plan)[:goal]
            ):
                return Proof(plan, goal)
        reached = problem.score(plan)[goal] - (0 if goal else len(problem.kinds))
        constraints.append(LinearConstraint(objective[None], ub=reached + 0.5))
    return Proof(plan, goals)
