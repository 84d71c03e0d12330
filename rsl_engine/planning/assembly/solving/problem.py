"""An assembly as numbers.

Parts in series survive with probability Π(1 - r), so their hazards -ln(1 - r) add up. A part's *load* is its
hazard as a share of the budget's, and a unit is within its budget if its loads add up to 1 or less. Orders
that ask the same are of one *kind*. A plan is an array of *units*, with a row for each order and a column for
each place. A cell holds a part's number, `NEW` or `EMPTY`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsl_engine.base.columns import Array, Mask, Rows

NEW, EMPTY = -1, -2
FULL = 1 + 1e-12
"""The greatest load that the search allows. It errs towards yes, and `Problem.fits` has the last word."""
SURELY_FITS = 1 - 1e-12


def decimal(number: float) -> Fraction:
    """The number as it is printed: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


def unit_risk(risks: Iterable[float]) -> Fraction:
    return 1 - math.prod((1 - decimal(risk) for risk in risks), start=Fraction(1))


def loads_of(risks: Array, budgets: Array) -> Array:
    """A risk that is NaN gives a load that never fits."""
    with np.errstate(all="ignore"):
        loads: Array = np.log1p(-risks)
        loads /= np.log1p(-budgets)[:, None]
    loads[~(loads <= FULL)] = np.inf
    return loads


@dataclass(frozen=True)
class SlotStock:
    """What can fill one slot. Arrays by part have two more cells at the end, for `EMPTY` and `NEW`."""

    count: int
    cost: int
    """Of a new part, in steps that divide every slot's cost."""
    parts: Rows
    columns: Rows
    """By part: its column in `risks` and `loads`. Parts of other slots share one that never fits."""
    risks: Array
    """By kind and column. NaN where the part may not be used."""
    loads: Array
    ranks: Rows
    """By part: 1 for the slot's worst, and higher for each better one."""
    levels: Rows
    """By `alike` entry and part: the place of its value among the slot's values, in order."""
    reaches: Rows
    """Likewise, the highest level that is still near enough to it."""

    def load(self, kinds: Rows | int, parts: Rows | int) -> Array:
        loads: Array = self.loads[kinds, self.columns[parts]]
        return loads

    def match(self, first: Rows, second: Rows) -> Mask:
        """Whether parts may stand side by side. The two arrays broadcast."""
        found = np.ones(np.broadcast_shapes(first.shape, second.shape), bool)
        for levels, reaches in zip(self.levels, self.reaches, strict=True):
            found &= (levels[first] <= reaches[second]) & (levels[second] <= reaches[first])
        return found


class Score(NamedTuple):
    """Lower is better, and an earlier field comes first."""

    unfilled: int
    cost: int
    ranks: int


@dataclass(frozen=True)
class Problem:
    slots: tuple[SlotStock, ...]
    kinds: Rows
    """By order."""
    budgets: Array
    """By kind."""
    part_count: int

    @cached_property
    def places(self) -> list[SlotStock]:
        """The slot of each place."""
        return [slot for slot in self.slots for _ in range(slot.count)]

    @cached_property
    def spans(self) -> list[range]:
        """The places of each slot."""
        ends = np.cumsum([slot.count for slot in self.slots]).tolist()
        return [range(end - slot.count, end) for slot, end in zip(self.slots, ends, strict=True)]

    def empty_plan(self) -> Rows:
        return np.full((len(self.kinds), len(self.places)), EMPTY, np.intp)

    def loads(self, kinds: Rows, units: Rows) -> Array:
        """By unit and place."""
        return np.stack([slot.load(kinds, units[:, at]) for at, slot in enumerate(self.places)], axis=1)

    def costs(self, units: Rows) -> Rows:
        costs: Rows = (units == NEW) @ np.array([slot.cost for slot in self.places])
        return costs

    def ranks(self, units: Rows) -> Rows:
        ranks: Rows = np.sum([slot.ranks[units[:, at]] for at, slot in enumerate(self.places)], axis=0)
        return ranks

    def score(self, units: Rows) -> Score:
        return Score(int((~filled(units)).sum()), int(self.costs(units).sum()), int(self.ranks(units).sum()))

    def free(self, units: Rows) -> Mask:
        """By part: whether it is still on the shelf."""
        free = np.ones(self.part_count, bool)
        free[units[units >= 0]] = False
        return free

    def fits(self, kinds: Rows, units: Rows) -> Mask:
        """Whether each unit is whole and within its budget. Exact decimals decide a close call."""
        totals = self.loads(kinds, units).sum(axis=1)
        fits: Mask = filled(units) & (totals <= FULL)
        for row in np.flatnonzero(fits & (totals > SURELY_FITS)):
            parts = zip(self.places, units[row], strict=True)
            risk = unit_risk(slot.risks[kinds[row], slot.columns[part]] for slot, part in parts)
            fits[row] = risk <= decimal(self.budgets[kinds[row]])
        return fits

    def with_equal_shares(self) -> "Problem":
        """The same, but no part may take more of the budget than any other."""
        share = FULL / len(self.places)
        slots = (
            replace(slot, loads=np.where(slot.loads <= share, slot.loads, np.inf)) for slot in self.slots
        )
        return replace(self, slots=tuple(slots))


def filled(units: Rows) -> Mask:
    whole: Mask = np.all(units != EMPTY, axis=1)
    return whole
