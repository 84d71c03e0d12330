"""Lists the units that can be built, and counts what each takes from the orders and the shelf."""

import numpy as np
from scipy import sparse

from rsl_engine.base.columns import Array, Rows
from rsl_engine.planning.assembly.solving.problem import FULL, NEW, Problem

_MOST_TRIALS = 1_000_000
"""Pairs of a unit that is partly built and a part, at one place."""


def possible_units(problem: Problem, kind: int) -> tuple[Rows, Array] | None:
    """Each unit of matching parts whose load is not too great, once, and that load. None if too many."""
    units, totals = np.zeros((1, 0), np.intp), np.zeros(1)
    for slot, span in zip(problem.slots, problem.spans, strict=True):
        parts = np.append(slot.parts, NEW)
        parts = parts[np.isfinite(slot.load(kind, parts))]
        loads = slot.load(kind, parts)
        for place in span:
            if len(units) * len(parts) > _MOST_TRIALS:
                return None
            allowed = totals[:, None] + loads <= FULL
            for earlier in range(place):
                other = units[:, earlier, None]
                allowed &= (other != parts) | (parts == NEW)
                if earlier in span:
                    allowed &= slot.match(other, parts) & (other <= parts)
            rows, picks = np.nonzero(allowed)
            units, totals = np.column_stack([units[rows], parts[picks]]), totals[rows] + loads[picks]
    return units, totals


def demands(problem: Problem, kinds: Rows, units: Rows) -> tuple[sparse.csr_array, Array]:
    """A column for each unit and a row for each kind, then for each part; and how much each row has."""
    rows, places = np.nonzero(units >= 0)
    taken = np.append(kinds, len(problem.budgets) + units[rows, places])
    limits: Array = np.append(np.bincount(problem.kinds), np.ones(problem.part_count))
    entries = np.ones(len(taken)), (taken, np.append(np.arange(len(units)), rows))
    return sparse.csr_array(entries, shape=(len(limits), len(units))), limits


def plan_of(problem: Problem, kinds: Rows, units: Rows) -> Rows:
    """Take these units in turn. One is passed over if it is not valid, or a part or its order has gone."""
    plan, gone = problem.empty_plan(), set[int]()
    waiting = [np.flatnonzero(problem.kinds == kind).tolist() for kind in range(len(problem.budgets))]
    fits = problem.fits(kinds, units)
    for kind, unit in zip(kinds[fits].tolist(), units[fits].tolist(), strict=True):
        used = [part for part in unit if part >= 0]
        if waiting[kind] and len(set(used) - gone) == len(used):
            plan[waiting[kind].pop(0)] = unit
            gone.update(used)
    return plan
