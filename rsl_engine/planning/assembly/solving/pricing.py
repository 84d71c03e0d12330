"""A closer bound for a middling stock, by Lagrangian relaxation.

Put a price on each used part, and let every order take its cheapest unit as if no other wanted those parts.
What they pay, less the prices of the whole shelf, is a true bound whatever the prices. The cheapest unit is
found exactly, with every match and with the order's own budget.
"""

from dataclasses import replace
from time import monotonic

import numpy as np

from rsl_engine.base.columns import Array
from rsl_engine.planning.assembly.solving.listing import possible_units
from rsl_engine.planning.assembly.solving.problem import FULL, Problem

_MOST_SETS = 4_000_000
_FACTORS = np.array([0.0, 0.9, 1.0, 1.05, 1.1, 1.2])
"""Prices from a looser problem are mostly too low, so multiples of them are tried too."""

Frontier = tuple[Array, Array]
"""Rising loads, and the falling least price at each."""


def priced_bound(problem: Problem, count: int, prices: Array, deadline: float) -> int:
    """No plan that fills `count` orders costs less."""
    return int(_bounds(problem, prices, deadline)[count])


def priced_most_filled(problem: Problem, prices: Array, deadline: float) -> int:
    """No plan fills more orders: if new parts were free, a bound above 0 would show that there is none."""
    free = replace(problem, slots=tuple(replace(slot, cost=0) for slot in problem.slots))
    return int(np.flatnonzero(_bounds(free, prices, deadline) == 0)[-1])


def _bounds(problem: Problem, prices: Array, deadline: float) -> Array:
    """By the number of orders filled, from 0. All are 0 if the stock is too large, or the time short."""
    by_part, room = np.append(prices, [0.0, 0.0]), _MOST_SETS
    least = np.zeros((len(_FACTORS), len(problem.budgets)))
    for kind in range(len(problem.budgets)):
        frontiers: list[list[Frontier]] = []
        for slot in problem.slots:
            found = possible_units(alone := replace(problem, slots=(slot,)), kind)
            if found is None or (room := room - len(found[1])) < 0 or monotonic() > deadline:
                return np.zeros(len(problem.kinds) + 1)
            order = np.argsort(found[1])
            sets, loads = found[0][order], found[1][order]
            costs, charges = alone.costs(sets), by_part[sets].sum(axis=1)
            frontiers.append([_frontier(loads, costs + factor * charges) for factor in _FACTORS])
        least[:, kind] = [_cheapest(*own) for own in zip(*frontiers, strict=True)]
    paid = np.sort(least[:, problem.kinds], axis=1).cumsum(axis=1)
    bounds = paid * (1 - 1e-10) - _FACTORS[:, None] * prices.sum()
    return np.append(0.0, np.maximum(np.ceil(bounds.max(axis=0) - 1e-9), 0))


def _frontier(loads: Array, prices: Array) -> Frontier:
    kept = np.diff(np.minimum.accumulate(prices), prepend=np.inf) < 0
    return loads[kept], prices[kept]


def _cheapest(last: Frontier, *others: Frontier) -> float:
    """Of one set from each slot, within the budget."""
    loads, prices = np.zeros(1), np.zeros(1)
    for own_loads, own_prices in others:
        loads, prices = np.add.outer(loads, own_loads).ravel(), np.add.outer(prices, own_prices).ravel()
        rows = np.flatnonzero(loads <= FULL)
        rows = rows[np.argsort(loads[rows])]
        loads, prices = _frontier(loads[rows], prices[rows])
    partners = np.searchsorted(loads, FULL - last[0], "right") - 1
    return float((last[1][partners >= 0] + prices[partners[partners >= 0]]).min(initial=np.inf))
