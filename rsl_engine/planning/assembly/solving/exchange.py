"""Improves a plan by exchanging parts among many units at once.

One step takes a part of one slot out of each unit, and deals these out again together with the shelf. That is
a linear assignment problem, which is solved exactly. What a unit's load costs in it steers the search.
"""

from collections.abc import Callable, Iterator
from time import monotonic

import numpy as np
from scipy.optimize import linear_sum_assignment

from rsl_engine.base.columns import Array, Rows
from rsl_engine.planning.assembly.solving.problem import EMPTY, FULL, NEW, Problem, SlotStock, filled

_BLOCK, _SHELF = 100, 60
"""Units, and parts of the shelf, in one step. Its time grows with the cube of their number."""
_FORBIDDEN = 1e7
_SOFT, _STIFF, _MARGIN = 0.3, 20.0, 0.003
_LEAST_FINE, _GREATEST_FINE, _FINAL_SWEEPS = 5.0, 1e5, 30

Charge = Callable[[Rows, Array, Rows], Array]
"""From some orders, their total loads with each of some parts, and those parts' ranks, to a cost."""


class Exchange:
    """A plan under change. Only the `active` orders get parts, and in between they may be over budget."""

    def __init__(self, problem: Problem, units: Rows, active: Rows, seed: int) -> None:
        self.problem, self.active = problem, active
        self.units = problem.empty_plan()
        self.units[active] = units[active]
        self.loads = problem.loads(problem.kinds, self.units)
        self._random = np.random.default_rng(seed)
        # The steering is tuned to a stake of about 1: a new part or, while orders are to be won, a gap.
        is_filling = not filled(units[active]).all()
        self._dearest = (max(slot.cost for slot in problem.slots) or 1) * (50 if is_filling else 1)
        self._empty_cost = 0.6 if is_filling else _FORBIDDEN / 100

    def valid_plan(self) -> Rows:
        """Without the units that are not whole or not within budget."""
        return np.where(self.problem.fits(self.problem.kinds, self.units)[:, None], self.units, EMPTY)

    def relax(self, sweeps: int, deadline: float) -> None:
        """Let units go over budget at a price that follows their excess: an augmented Lagrangian.

        While the penalty is soft, new parts move freely between slots and units. It stiffens with each sweep,
        and sooner if the time is short.
        """
        prices, start, stiffness = np.ones(len(self.units)), monotonic(), _SOFT

        def charge(orders: Rows, totals: Array, *_: object) -> Array:
            excess: Array = np.maximum(totals - 1 + prices[orders, None] / stiffness, 0)
            return stiffness / 2 * excess**2

        for sweep in range(sweeps):
            if not self._sweep(charge, deadline):
                return
            prices[:] = np.maximum(prices + stiffness * (self.loads.sum(axis=1) - 1 + _MARGIN), 0)
            progress = max((sweep + 1) / sweeps, (monotonic() - start) / max(deadline - start, 1e-9))
            stiffness = _SOFT * (_STIFF / _SOFT) ** progress

    def settle(self, sweeps: int, deadline: float) -> Iterator[Rows]:
        """Bring the units within budget, and give each valid plan on the way: a guided local search.

        A unit's fine grows for as long as it stays over, until another takes its load or it buys a new part.
        At the end, fines grow faster and none is eased.
        """
        fines, start = np.full(len(self.units), _LEAST_FINE), monotonic()
        last_call, over = start + 0.7 * (deadline - start), self.loads.sum(axis=1) > FULL

        def charge(orders: Rows, totals: Array, *_: object) -> Array:
            return np.where(totals > FULL, fines[orders, None] * (totals - 1 + _MARGIN), 0)

        for _ in range(sweeps):
            if not self._sweep(charge, last_call):
                break
            over = self.loads.sum(axis=1) > FULL
            fines[:] = np.where(
                over, np.minimum(fines * 1.2, _GREATEST_FINE), np.maximum(fines * 0.97, _LEAST_FINE)
            )
            if not over.any():
                yield self.valid_plan()

        def final_charge(orders: Rows, totals: Array, *_: object) -> Array:
            is_within = self.loads[orders].sum(axis=1, keepdims=True) <= FULL
            return charge(orders, totals) * np.where(is_within, 3, 1)

        for _ in range(_FINAL_SWEEPS):
            over = self.loads.sum(axis=1) > FULL
            fines[over] = np.minimum(fines[over] * 1.6, _GREATEST_FINE)
            if not over.any() or not self._sweep(final_charge, deadline, around=np.flatnonzero(over)):
                break
        yield self.valid_plan()

    def spare_the_better(self, deadline: float) -> None:
        """At no greater cost, change parts for worse ones of the shelf."""
        step = 1 / (self._dearest * 4.0 * _BLOCK * (self.problem.part_count + 1))

        def charge(_: Rows, totals: Array, ranks: Rows) -> Array:
            return np.where(totals > FULL, _FORBIDDEN, step * ranks)

        for _ in range(_FINAL_SWEEPS):
            before = self.problem.score(self.units)
            if (
                not self._sweep(charge, deadline, whole_shelf=True)
                or self.problem.score(self.units) >= before
            ):
                return

    def _sweep(
        self, charge: Charge, deadline: float, *, around: Rows | None = None, whole_shelf: bool = False
    ) -> bool:
        """Each place of each unit once, or of those `around` and some others. False if the time ran out."""
        for slot, span in zip(self.problem.slots, self.problem.spans, strict=True):
            starts = self._random.integers(len(span), size=len(self.units))
            for turn in range(len(span)):
                for orders in self._blocks(around):
                    if monotonic() > deadline:
                        return False
                    places = span.start + (starts[orders] + turn) % len(span)
                    self._deal(slot, span, orders, places, self._shelf(slot, whole_shelf), charge)
            if len(span) > 1 and (len(self.problem.slots) > 1 or len(self.problem.budgets) > 1):
                for orders in self._blocks(around):
                    self._deal_sets(slot, span, orders, charge)
        return True

    def _blocks(self, around: Rows | None) -> list[Rows]:
        orders = self._random.permutation(self.active)
        if around is not None:
            orders = np.concatenate([around, orders[~np.isin(orders, around)]])
            orders = orders[: max(10 * len(around), _BLOCK)]
        count = -(-len(orders) // _BLOCK)
        return [orders[first::count] for first in range(count)]

    def _shelf(self, slot: SlotStock, whole: bool) -> Rows:
        """Of a long shelf, a sample that leans to its better parts."""
        parts = slot.parts[self.problem.free(self.units)[slot.parts]]
        if whole or len(parts) <= _SHELF:
            return parts
        parts = parts[np.argsort(-slot.ranks[parts], kind="stable")]
        draws = self._random.exponential(size=len(parts)) * (np.arange(len(parts)) + 5)
        return parts[np.argpartition(draws, _SHELF)[:_SHELF]]

    def _deal(
        self, slot: SlotStock, span: range, orders: Rows, places: Rows, shelf: Rows, charge: Charge
    ) -> None:
        taken, rows = self.units[orders, places], np.arange(len(orders))
        parts = np.concatenate([taken[taken >= 0], shelf, [EMPTY, NEW]])
        loads = slot.load(self.problem.kinds[orders, None], parts)
        allowed = np.isfinite(loads)
        for turn in range(1, len(span)):
            beside = self.units[orders, span.start + (places - span.start + turn) % len(span)]
            allowed &= slot.match(beside[:, None], parts)
        rest = self.loads[orders].sum(axis=1) - self.loads[orders, places]
        costs = charge(orders, rest[:, None] + np.where(allowed, loads, 0), slot.ranks[parts])
        costs[:, NEW] += slot.cost / self._dearest
        # A unit's second gap costs less than its first, so that gaps gather in few units.
        gaps = (self.units[orders] == EMPTY).sum(axis=1) - (taken == EMPTY)
        costs[:, EMPTY] += self._empty_cost * (1 + 1 / (1 + gaps))
        costs[allowed[:, NEW], EMPTY] = _FORBIDDEN
        costs[~allowed] = _FORBIDDEN
        chosen = np.where(costs[:, NEW] <= costs[:, EMPTY], NEW, EMPTY)
        gains = np.minimum(costs[:, :EMPTY] - costs[rows, chosen][:, None], 0)
        takers, picks = linear_sum_assignment(gains)
        worthwhile = gains[takers, picks] < 0
        chosen[takers[worthwhile]] = picks[worthwhile]
        self.units[orders, places], self.loads[orders, places] = parts[chosen], loads[rows, chosen]

    def _deal_sets(self, slot: SlotStock, span: range, orders: Rows, charge: Charge) -> None:
        """Pass whole sets from unit to unit. Parts that must match can hardly move one by one."""
        places = slice(span.start, span.stop)
        sets = self.units[orders, places]
        loads = slot.load(self.problem.kinds[orders, None, None], sets)
        added = loads.sum(axis=2)
        rest, allowed = self.loads[orders].sum(axis=1) - added.diagonal(), np.isfinite(added)
        costs = charge(orders, rest[:, None] + np.where(allowed, added, 0), slot.ranks[sets].sum(axis=1))
        has_gap = (sets == EMPTY).any(axis=1)
        other_gaps = (self.units[orders] == EMPTY).sum(axis=1) > (sets == EMPTY).sum(axis=1)
        costs += self._empty_cost * (has_gap & ~other_gaps[:, None])
        costs[~allowed] = _FORBIDDEN
        rows, picks = linear_sum_assignment(costs)
        self.units[orders, places], self.loads[orders, places] = sets[picks], loads[rows, picks]
