"""What no plan can beat, from a linear program that HiGHS solves.

A unit's *pattern* is its number of used parts in each slot. The program lets parts be split, and lets the
units of one pattern and of like orders pool their budgets. Of the matching it keeps only that a part needs
partners. To stay small it takes like parts together, each as good as the best of them. Every one of these
steps only adds plans, so the optimum is a true bound.
"""

import math
from collections.abc import Sequence
from itertools import product
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rsl_engine.base.columns import Array, Mask, Rows
from rsl_engine.planning.assembly.solving.problem import FULL, NEW, Problem, SlotStock

_MOST_PATTERNS, _MOST_GROUPS, _MOST_BINS = 36, 8, 500
_PARTNERS = 400
"""The lightest parts of a slot, among which each part's partners are sought."""
_TOLERANCE = 1e-6


class _Group(NamedTuple):
    """Kinds whose loads are nearly in proportion. Each kind's are divided by its scale."""

    kinds: Rows
    budgets: Array
    used: list[Array]
    """By slot and part: its least load in any of the kinds."""
    new: list[Array]
    """By slot and kind."""


class _Pool(NamedTuple):
    """The units of one group and pattern."""

    group: _Group
    kinds: Mask
    """Those of the group that can have this pattern."""
    room: Array
    """By kind: the budget that the new parts leave."""
    pattern: tuple[int, ...]
    eligible: list[Mask]
    """By slot and part."""


class Relaxed(NamedTuple):
    value: int
    built: Array
    """By kind."""
    prices: Array
    """By part: what it is worth to the program."""


class Relaxation:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._size = problem, 0
        self._entries: list[tuple[Rows, Rows, Array]] = []
        self._units: list[tuple[Rows, Rows]] = []
        """Variables that count units, with their kinds."""
        self._costs: list[tuple[Rows, float]] = []
        groups = _groups(problem)
        has_patterns = math.prod(slot.count + 1 for slot in problem.slots) <= _MOST_PATTERNS
        pools = [pool for group in groups for pool in _pools(problem, group, has_patterns)]
        self._bins = _bins(problem, groups)
        self._limits = [*np.bincount(problem.kinds).tolist(), *np.bincount(self._bins).tolist()]
        self._equalities: list[int] = []
        self._full_sets = [self._row(_most_full_sets(slot)) for slot in problem.slots]
        for pool in pools:
            self._add_pool(pool, has_patterns)

    def most_filled(self, deadline: float) -> Relaxed | None:
        """No plan fills more orders. None if the time ran out."""
        if (solved := self._solve(-self._counted(), 0, deadline)) is None:
            return None
        return Relaxed(math.floor(-solved[0] * (1 + _TOLERANCE) + 1e-4), self._built(solved[1]), solved[2])

    def least_cost(self, count: int, deadline: float) -> Relaxed | None:
        """No plan that fills `count` orders costs less. None if the time ran out."""
        costs, dearest = np.zeros(self._size), max(slot.cost for slot in self._problem.slots) or 1
        for variables, cost in self._costs:
            costs[variables] = cost / dearest
        if (solved := self._solve(costs, count, deadline)) is None:
            return None
        cost = max(math.ceil((solved[0] * (1 - _TOLERANCE) - 1e-4) * dearest), 0)
        return Relaxed(cost, self._built(solved[1]), solved[2] * dearest)

    def _built(self, values: Array) -> Array:
        built = np.zeros(len(self._problem.budgets))
        for variables, kinds in self._units:
            built[kinds] += values[variables]
        return built

    def _counted(self) -> Array:
        counted = np.zeros(self._size)
        for variables, _ in self._units:
            counted[variables] = 1
        return counted

    def _solve(self, costs: Array, count: int, deadline: float) -> tuple[float, Array, Array] | None:
        """The optimum, the variables and the parts' prices."""
        if not self._size:
            return 0.0, costs, np.zeros(self._problem.part_count)
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self._limits), self._size))
        is_equal = np.isin(np.arange(len(self._limits)), self._equalities)
        result = linprog(  # type: ignore[call-overload]  # its stubs lack sparse matrices
            costs,
            A_ub=sparse.vstack([matrix[~is_equal], sparse.csr_array(-self._counted()[None])]),
            b_ub=np.append(np.array(self._limits)[~is_equal], -count),
            A_eq=matrix[is_equal],
            b_eq=np.zeros(is_equal.sum()),
            method="highs-ipm",
            options={"time_limit": max(deadline - monotonic(), 0.0), "presolve": False},
        )
        if result.status:
            return None
        prices = -result.ineqlin.marginals[len(self._problem.budgets) + self._bins]
        return float(result.fun), result.x, np.maximum(prices, 0)

    def _variables(self, count: int) -> Rows:
        self._size += count
        return np.arange(self._size - count, self._size)

    def _row(self, limit: int = 0) -> int:
        self._limits.append(limit)
        return len(self._limits) - 1

    def _put(self, rows: Rows | int, variables: Rows, values: Array | float) -> None:
        shape = variables.shape
        self._entries.append((np.broadcast_to(rows, shape), variables, np.broadcast_to(values, shape)))

    def _add_pool(self, pool: _Pool, has_patterns: bool) -> None:
        """Without patterns, new parts are counted as used ones are."""
        problem, kinds = self._problem, pool.group.kinds[pool.kinds]
        units, budget = self._variables(len(kinds)), self._row()
        self._put(kinds, units, 1.0)
        self._put(budget, units, -pool.room[pool.kinds])
        self._units.append((units, kinds))
        counts = list(zip(problem.slots, pool.pattern, strict=True))
        self._costs.append((units, sum(slot.cost * (slot.count - used) for slot, used in counts)))
        for at, (slot, used) in enumerate(counts):
            if not used:
                continue
            if has_patterns and used == slot.count:
                self._put(self._full_sets[at], units, 1.0)
            self._equalities.append(places := self._row())
            self._put(places, units, -float(used))
            eligible, least = pool.eligible[at], np.full(problem.part_count, np.inf)
            np.minimum.at(least, self._bins[slot.parts[eligible]], pool.group.used[at][eligible])
            shares = self._variables(len(bins := np.flatnonzero(np.isfinite(least))))
            self._put(len(problem.budgets) + bins, shares, 1.0)
            self._put(places, shares, 1.0)
            self._put(budget, shares, least[bins])
            if not has_patterns and np.isfinite(new := pool.group.new[at].min()):
                self._put(places, bought := self._variables(1), 1.0)
                self._put(budget, bought, new)
                self._costs.append((bought, slot.cost))


def _groups(problem: Problem) -> list[_Group]:
    """A kind's scale is its typical load. Any positive number would leave the bound true."""
    logs, counts = np.zeros(len(problem.budgets)), np.zeros(len(problem.budgets))
    for slot in problem.slots:
        sample = slot.parts[:: len(slot.parts) // 200 + 1]
        with np.errstate(divide="ignore"):
            own = np.log(slot.loads[:, slot.columns[np.append(sample, NEW)]])
        known = np.isfinite(own)
        shared = known & (known.sum(axis=0) >= known.sum(axis=0).max())
        logs += np.where(shared, own, 0).sum(axis=1)
        counts += shared.sum(axis=1)
    scales, groups = logs / np.maximum(counts, 1), []
    for kinds in np.array_split(np.argsort(scales, kind="stable"), min(len(scales), _MOST_GROUPS)):
        budgets = np.exp(np.clip(np.median(scales[kinds]) - scales[kinds], -3, 3))
        used = [(s.load(kinds[:, None], s.parts) * budgets[:, None]).min(axis=0) for s in problem.slots]
        groups.append(
            _Group(kinds, budgets * FULL, used, [s.load(kinds, NEW) * budgets for s in problem.slots])
        )
    return groups


def _pools(problem: Problem, group: _Group, has_patterns: bool) -> list[_Pool]:
    if not has_patterns:
        full, eligible = tuple(slot.count for slot in problem.slots), [np.isfinite(u) for u in group.used]
        return [_Pool(group, np.ones(len(group.kinds), bool), group.budgets, full, eligible)]
    sets = [_lightest_sets(slot, loads) for slot, loads in zip(problem.slots, group.used, strict=True)]
    pools = []
    for pattern in product(*(range(slot.count + 1) for slot in problem.slots)):
        room, least = group.budgets.copy(), []
        for slot, used, new, own in zip(problem.slots, pattern, group.new, sets, strict=True):
            room -= (slot.count - used) * new if used < slot.count else 0
            least.append(own[used].min(initial=np.inf) if used else 0.0)
        if (kinds := room >= sum(least)).any():
            spare = room.max() - sum(least) + 1e-9
            eligible = [own[n] <= low + spare for own, n, low in zip(sets, pattern, least, strict=True)]
            pools.append(_Pool(group, kinds, room, pattern, eligible))
    return pools


def _lightest_sets(slot: SlotStock, loads: Array) -> list[Array]:
    """For each size from 0, and each part: no matching set of that size with that part in it is lighter."""
    order = np.argsort(loads, kind="stable")
    partners, beyond = order[:_PARTNERS], loads[order[_PARTNERS]] if len(order) > _PARTNERS else np.inf
    sets = [np.zeros(len(loads)), loads]
    if slot.count > 1 and len(loads):
        matches = slot.match(slot.parts[:, None], slot.parts[partners])
        matches[partners, np.arange(len(partners))] = False
        for _ in range(1, slot.count):
            rows, first = np.arange(len(loads)), matches.argmax(axis=1)
            sets.append(sets[-1] + np.where(matches[rows, first], loads[partners[first]], beyond))
            matches[rows, first] = False
    return sets + [loads] * (slot.count + 1 - len(sets))


def _most_full_sets(slot: SlotStock) -> int:
    """Parts fall into families between which nothing matches, and each family's odd ones are left over."""
    families = np.zeros(len(slot.parts), np.intp)
    for levels, reaches in zip(slot.levels[:, slot.parts], slot.reaches[:, slot.parts], strict=True):
        order = np.lexsort((levels, families))
        is_apart = (np.diff(families[order]) > 0) | (levels[order][1:] > reaches[order][:-1])
        families[order] = np.append(0, np.cumsum(is_apart))[: len(order)]
    return int((np.bincount(families) // slot.count).sum())


def _bins(problem: Problem, groups: Sequence[_Group]) -> Rows:
    """Each part's bin. Those of one bin are next to each other in rank, and serve the same orders."""
    if problem.part_count <= _MOST_BINS:
        return np.arange(problem.part_count)
    serves = np.zeros((problem.part_count, len(problem.slots), len(groups)), bool)
    ranks = np.zeros(problem.part_count, np.intp)
    for at, slot in enumerate(problem.slots):
        serves[slot.parts, at] = np.transpose([np.isfinite(group.used[at]) for group in groups])
        ranks[slot.parts] = slot.ranks[slot.parts]
    _, sorts = np.unique(serves.reshape(len(ranks), -1), axis=0, return_inverse=True)
    order, bins = np.lexsort((ranks, sorts)), np.zeros(len(ranks), np.intp)
    is_first = (np.arange(len(ranks)) % -(-len(ranks) // _MOST_BINS) == 0) | (
        np.diff(sorts[order], prepend=0) > 0
    )
    bins[order] = np.cumsum(is_first) - 1
    return bins
