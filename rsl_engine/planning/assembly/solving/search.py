"""The order of the work: a greedy plan, a bound, exchanges, and for a small stock a proof.

Each stage does a fixed amount of work from fixed seeds, so the same input gives the same plan unless the time
limit cuts the search short. The best valid plan so far is always at hand.
"""

import math
from time import monotonic
from typing import NamedTuple

import numpy as np

from rsl_engine.base.columns import Array, Rows
from rsl_engine.planning.assembly.solving.bound import Relaxation
from rsl_engine.planning.assembly.solving.exact import Proof, list_all, solve_exactly
from rsl_engine.planning.assembly.solving.exchange import Exchange
from rsl_engine.planning.assembly.solving.greedy import fill_greedily
from rsl_engine.planning.assembly.solving.pricing import priced_bound, priced_most_filled
from rsl_engine.planning.assembly.solving.problem import Problem, filled

_FEW_UNITS, _MOST_UNITS = 400, 8000
"""Possible units: so few that HiGHS alone is quickest, and the most that it is given."""
_MOST_ROUNDS, _PLACES_IN_ALL_ROUNDS = 5, 4000
_TIME_FOR_A_BOUND = 2.0
"""Seconds that the bound may take even past the time limit: without one, a plan cannot be judged."""
_GAP_FOR_A_ROUND = 0.012
_MOST_PARTS_TO_PRICE = 2000


class Solution(NamedTuple):
    units: Rows
    bound: int
    """No plan that fills as many orders costs less."""
    most_filled: int
    """No plan fills more."""
    timed_out: bool


def search(
    problem: Problem, deadline: float, *, known: Rows | None = None, thorough: bool = True
) -> Solution:
    """Fill the most orders, at the least cost, with the worst parts. It is no worse than the plan `known`.

    Unless `thorough`, the search is short, and does not mind which parts stay on the shelf.
    """
    state, goals = _Search(problem, deadline), 3 if thorough else 2
    if not len(problem.kinds):
        return Solution(state.best, 0, 0, False)
    if known is not None:
        state.offer(known)
    listed = list_all(problem, _MOST_UNITS) if monotonic() < deadline else None
    if listed is None or len(listed[0]) > _FEW_UNITS:
        state.improve(thorough)
    if listed is not None and (thorough or len(listed[0]) <= _FEW_UNITS):
        proof = solve_exactly(problem, *listed, Proof(state.best, state.settled), goals, deadline)
        state.best = proof.units
        if proof.settled >= 1:
            state.most_filled = state.filled
        if proof.settled >= 2:
            state.bounds[state.filled] = problem.score(state.best).cost
    return Solution(state.best, state.bound, state.most_filled, monotonic() > deadline)


class _Search:
    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem, self.deadline = problem, deadline
        self.best, self.most_filled = fill_greedily(problem, problem.empty_plan()), len(problem.kinds)
        self.bounds = {0: 0}
        """By the number of orders filled."""
        self._filled_when_cheapened = 0

    @property
    def filled(self) -> int:
        return int(filled(self.best).sum())

    @property
    def bound(self) -> int:
        return max(bound for count, bound in self.bounds.items() if count <= self.filled)

    @property
    def settled(self) -> int:
        """How many fields of the best plan's score are known to be the least."""
        if self.filled < self.most_filled:
            return 0
        return 2 if self.problem.score(self.best).cost <= self.bound else 1

    def offer(self, units: Rows) -> None:
        self.best = min(self.best, units, key=self.problem.score)

    def improve(self, thorough: bool) -> None:
        if monotonic() > self.deadline:
            if thorough:
                self._find_bound(Relaxation(self.problem), self.filled)
            return
        problem, relaxation = self.problem, Relaxation(self.problem)
        if self.filled < self.most_filled and (relaxed := relaxation.most_filled(self._share(0.3))):
            self.most_filled = min(relaxed.value, self.most_filled)
            if self.filled < self.most_filled and problem.part_count <= _MOST_PARTS_TO_PRICE:
                closer = priced_most_filled(problem, relaxed.prices, self._share(0.3))
                self.most_filled = min(closer, self.most_filled)
        built = self._find_bound(relaxation, self.most_filled)
        rounds = min(max(_PLACES_IN_ALL_ROUNDS // self.best.size, 1), _MOST_ROUNDS) if thorough else 1
        for turn in range(rounds):
            # Each further round must have more left to gain.
            if self.settled and problem.score(self.best).cost <= self.bound * (1 + _GAP_FOR_A_ROUND * turn):
                break
            self._exchange(self._orders_to_try(turn, built), turn, thorough)
        if self._filled_when_cheapened != self.filled and self.settled < 2:
            self._exchange(np.flatnonzero(filled(self.best)), rounds, thorough)
        if self.filled not in self.bounds:
            self._find_bound(relaxation, self.filled)
        if thorough:
            exchange = Exchange(problem, self.best, np.flatnonzero(filled(self.best)), 0)
            exchange.spare_the_better(self.deadline)
            self.offer(exchange.valid_plan())

    def _exchange(self, orders: Rows, seed: int, thorough: bool) -> None:
        """One round. If some of its orders are unfilled it minds little else, and leaves time for another."""
        exchange, share = Exchange(self.problem, self.best, orders, seed), 0.5
        if filled(self.best[orders]).all():
            self._filled_when_cheapened, share = self.filled, 1.0
        exchange.relax(60 if thorough else 10, self._share(0.4 * share))
        for units in exchange.settle(90 if thorough else 10, self._share(0.85 * share)):
            self.offer(units)
            if self.settled == 2:
                return
        self.offer(fill_greedily(self.problem, exchange.valid_plan()))

    def _share(self, share: float) -> float:
        """The moment by which that much of the time that is left has gone."""
        return monotonic() + share * (self.deadline - monotonic())

    def _find_bound(self, relaxation: Relaxation, count: int) -> Array | None:
        """Gives how many units of each kind the relaxation builds."""
        if (
            relaxed := relaxation.least_cost(count, max(self._share(0.5), monotonic() + _TIME_FOR_A_BOUND))
        ) is None:
            return None
        self.bounds[count] = relaxed.value
        if self.settled < 2 and self.problem.part_count <= _MOST_PARTS_TO_PRICE:
            closer = priced_bound(self.problem, count, relaxed.prices, self._share(0.3))
            self.bounds[count] = max(relaxed.value, closer)
        return relaxed.built

    def _orders_to_try(self, turn: int, built: Array | None) -> Rows:
        """First those that the relaxation builds. Later the best plan's, every other time with a few more."""
        kinds = self.problem.kinds
        wanted = np.zeros(len(kinds))
        for kind, count in enumerate(() if built is None else built):
            orders = np.flatnonzero(kinds == kind)
            wanted[orders] = count - np.arange(len(orders))
        if not turn:
            return np.argsort(-wanted, kind="stable")[: self.most_filled]
        more = 0 if turn % 2 else math.ceil((self.most_filled - self.filled) / (turn + 1))
        return np.lexsort((-wanted, ~filled(self.best)))[: self.filled + more]
