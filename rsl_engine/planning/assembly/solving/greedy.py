"""One pass over the orders. It is quick, and its plan is valid whatever becomes of the search."""

import numpy as np

from rsl_engine.base.columns import Mask, Rows
from rsl_engine.planning.assembly.solving.problem import EMPTY, FULL, NEW, Problem, SlotStock, filled

_MOST_TRIES, _FEW_TRIES = 40, 2
"""Parts around which to look for a matching set. Few will do where a new part can make it whole."""


def fill_greedily(problem: Problem, units: Rows) -> Rows:
    """The plan with as many of its unfilled orders filled from the shelf as one pass can."""
    units, free, hopeless = units.copy(), problem.free(units), set[int]()
    for order in np.flatnonzero(~filled(units)):
        if (kind := int(problem.kinds[order])) in hopeless:
            continue
        unit = lightest_unit(problem, kind, free)
        _buy_until_it_fits(problem, kind, unit)
        if not problem.fits(np.array([kind]), unit[None])[0]:
            hopeless.add(kind)
            continue
        free[unit[unit >= 0]] = False
        _spend_the_budget(problem, kind, unit, free)
        units[order] = unit
    return units


def lightest_unit(problem: Problem, kind: int, free: Mask) -> Rows:
    """The best matching parts of the shelf, then new ones. A place that has neither is `EMPTY`."""
    unit, free = np.full(len(problem.places), EMPTY, np.intp), free.copy()
    can_buy = [bool(np.isfinite(slot.load(kind, NEW))) for slot in problem.slots]
    for at in np.argsort(can_buy, kind="stable"):
        slot, span = problem.slots[at], problem.spans[at]
        chosen = _lightest_set(
            slot, kind, slot.parts[free[slot.parts]], _FEW_TRIES if can_buy[at] else _MOST_TRIES
        )
        unit[span] = chosen + [NEW if can_buy[at] else EMPTY] * (slot.count - len(chosen))
        free[chosen] = False
    return unit


def _lightest_set(slot: SlotStock, kind: int, parts: Rows, tries: int) -> list[int]:
    loads = slot.load(kind, parts)
    parts, loads = parts[np.isfinite(loads)], loads[np.isfinite(loads)]
    best: list[int] = []
    for _ in range(min(tries, len(parts))):
        first, left, chosen = loads.argmin(), loads.copy(), list[int]()
        while len(chosen) < slot.count and np.isfinite(left[at := left.argmin()]):
            chosen.append(int(parts[at]))
            left[at] = np.inf
            if len(chosen) < slot.count:
                left[~slot.match(parts[at : at + 1], parts)] = np.inf
        if len(best := max(best, chosen, key=len)) == slot.count:
            break
        loads[first] = np.inf
    return best


def _buy_until_it_fits(problem: Problem, kind: int, unit: Rows) -> None:
    """Each time, the new part that takes off the most load for its cost."""
    loads = problem.loads(np.array([kind]), unit[None])[0]
    new = np.array([slot.load(kind, NEW) for slot in problem.places])
    costs = np.array([slot.cost + 1e-9 for slot in problem.places])
    while loads[at := ((loads - new) / costs).argmax()] > new[at]:
        if loads.sum() <= FULL and problem.fits(np.array([kind]), unit[None])[0]:
            return
        unit[at], loads[at] = NEW, new[at]


def _spend_the_budget(problem: Problem, kind: int, unit: Rows, free: Mask) -> None:
    """Change each part for the worst one that still fits, which leaves the better for later orders."""
    kinds = np.array([kind])
    loads = problem.loads(kinds, unit[None])[0]
    for slot, span in zip(problem.slots, problem.spans, strict=True):
        for place in span:
            parts = slot.parts[free[slot.parts]]
            own, least = slot.load(kind, parts), loads[place] if unit[place] >= 0 else -1.0
            fitting = (own > least) & (own <= FULL - loads.sum() + loads[place])
            parts, own = parts[fitting], own[fitting]
            others = unit[[other for other in span if other != place]]
            if not (matching := np.all(slot.match(others[:, None], parts), axis=0)).any():
                continue
            changed, at = unit.copy(), np.where(matching, own, -1).argmax()
            changed[place] = parts[at]
            if problem.fits(kinds, changed[None])[0]:
                if unit[place] >= 0:
                    free[unit[place]] = True
                unit[place], loads[place], free[parts[at]] = parts[at], own[at], False
