"""All that a plan is made from, and its translation into numbers for the search."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rsl_engine.base.columns import Array, Rows
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, tr
from rsl_engine.planning.assembly.definition import Definition
from rsl_engine.planning.assembly.judging import PartJudge
from rsl_engine.planning.assembly.orders import Orders
from rsl_engine.planning.assembly.solving.problem import EMPTY, NEW, Problem, SlotStock, decimal, loads_of
from rsl_engine.planning.assembly.stock import Shelf

_MOST_PAIRS, _MOST_COST_STEPS = 50_000_000, 10**13
_TOO_MANY = tr(
    "{parts} parts would each be judged for {kinds} different orders, and that is too many for one plan. "
    "Round the orders' periods up so that more are the same, or plan them in turns."
)
_TOO_FINE = tr("the costs of new parts have too many digits. Round them.")


class JudgedShelf:
    """A slot's parts with their verdicts and risks, by kind of order and row."""

    def __init__(self, shelf: Shelf, orders: Orders, as_of: date) -> None:
        self.shelf, self.slot = shelf, shelf.slot
        self.judge, self.new_judge = (
            PartJudge.of_shelf(shelf, orders, as_of),
            PartJudge.of_new(shelf.slot, orders, as_of),
        )
        self.passes, self.risks = self.judge.every_risk()
        passes, risks = self.new_judge.every_risk()
        self.new_risks: Array = np.where(passes & (self.slot.cost is not None), risks, np.nan)[:, 0]
        rows = np.arange(len(shelf.ids) if len(orders.ids) else 0)
        self.alike = self.judge.alike_values(rows * 0, rows)
        self.open_rows = np.setdiff1d(rows, list(shelf.barred)).astype(np.intp)
        """Those that are not barred."""
        self.row_of = dict(zip(shelf.parts[self.open_rows].tolist(), self.open_rows.tolist(), strict=True))
        """By the part's number."""


@dataclass(frozen=True)
class Depot:
    definition: Definition
    as_of: date
    orders: Orders
    shelves: Sequence[JudgedShelf]

    @classmethod
    def of(cls, definition: Definition, as_of: date, orders: Orders, shelves: Sequence[Shelf]) -> "Depot":
        parts, kinds = sum(len(shelf.ids) for shelf in shelves), len(orders.budgets)
        if parts * kinds > _MOST_PAIRS:
            raise InputError(_TOO_MANY.format(parts=Count(parts), kinds=Count(kinds)))
        return cls(definition, as_of, orders, [JudgedShelf(shelf, orders, as_of) for shelf in shelves])

    @cached_property
    def cost_step(self) -> Fraction:
        """The greatest amount that divides every cost."""
        costs = [slot.cost for slot in self.definition.slots if slot.cost] or [Fraction(1)]
        step = Fraction(math.gcd(*(c.numerator for c in costs)), math.lcm(*(c.denominator for c in costs)))
        if max(costs) / step > _MOST_COST_STEPS:
            raise InputError(_TOO_FINE)
        return step

    @cached_property
    def places(self) -> list[JudgedShelf]:
        return [own for own in self.shelves for _ in range(own.slot.count)]

    @cached_property
    def problem(self) -> Problem:
        count = sum(len(own.shelf.ids) for own in self.shelves)
        slots = tuple(self._slot_stock(own, count) for own in self.shelves)
        return Problem(slots, self.orders.kinds, self.orders.budgets, count)

    def _slot_stock(self, own: JudgedShelf, count: int) -> SlotStock:
        usable = own.passes & ~np.isnan(own.risks)
        rows = own.open_rows[np.any(usable[:, own.open_rows], axis=0)]
        parts = own.shelf.parts[rows]
        risks = np.full((len(own.risks), len(rows) + 3), np.nan)
        np.copyto(risks[:, : len(rows)], own.risks[:, rows], where=usable[:, rows])
        risks[:, EMPTY], risks[:, NEW] = 0.0, own.new_risks
        columns = np.full(count + 2, len(rows))
        columns[parts], columns[EMPTY], columns[NEW] = np.arange(len(rows)), EMPTY, NEW
        ranks = np.zeros(count + 2, np.intp)
        # An order that a part does not pass for counts as certain failure.
        sums = sum(np.nan_to_num(kind[: len(rows)], nan=1.0) for kind in risks) + np.zeros(len(rows))
        ranks[parts] = np.unique(-sums, return_inverse=True)[1] + 1
        levels = np.full((len(own.alike), count + 2), -1)
        reaches = np.full(levels.shape, count + 1)
        for at, (name, values) in enumerate(own.alike.items()):
            levels[at, parts], reaches[at, parts] = _levels(
                [values[row] for row in rows], own.slot.alike[name]
            )
        cost, loads = int((own.slot.cost or 0) / self.cost_step), loads_of(risks, self.orders.budgets)
        return SlotStock(own.slot.count, cost, parts, columns, risks, loads, ranks, levels, reaches)


def exact(value: Any) -> Any:
    """A number as the decimal that it is written as, and a date as its number of days."""
    return (
        decimal(value)
        if isinstance(value, float)
        else value.toordinal()
        if isinstance(value, date)
        else value
    )


def _levels(values: Sequence[Any], tolerance: Fraction | None) -> tuple[Rows, Rows]:
    """An unknown value is above all others and reaches none, so it matches no used part."""
    known = sorted({value for value in values if value is not None})
    points, table = list(map(exact, known)), {None: (len(known), -1)}
    for level, (value, point) in enumerate(zip(known, points, strict=True)):
        table[value] = level, bisect_right(points, point + tolerance) - 1 if tolerance else level
    levels, reaches = np.array([table[value] for value in values], np.intp).reshape(-1, 2).T
    return levels, reaches
