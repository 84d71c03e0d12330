"""Checks a plan by plain arithmetic, and gives the figures that are shown.

It takes from the search only which part stands where. Each is put to its policy again, risks are multiplied
as exact decimals, and matches are tested on the values themselves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from rsl_engine.base.columns import Rows
from rsl_engine.base.errors import RslError
from rsl_engine.base.words import Words, tr
from rsl_engine.ledger.indexes.part_keys import folded
from rsl_engine.planning.assembly.depot import Depot, JudgedShelf, exact
from rsl_engine.planning.assembly.solving.problem import EMPTY, NEW, decimal, unit_risk

_BROKEN = tr(
    "the plan failed its check at the order `{order}` ({what}), so it is not shown. This is a fault of "
    "rsl-engine, or of a plugin that gives different answers each time."
)
_NOT_ALLOWED = tr("a part may not be used")
_USED_TWICE = tr("a part is used twice")
_NO_MATCH = tr("parts do not match")
_OVER_BUDGET = tr("the risk is over the budget")


@dataclass(frozen=True)
class Place:
    shelf: JudgedShelf
    row: int | None
    """None for a new part."""
    risk: float
    """NaN if the part may not stand there."""
    alike: dict[str, Any]

    @property
    def part(self) -> str | None:
        return None if self.row is None else self.shelf.shelf.ids[self.row]


@dataclass(frozen=True)
class CheckedUnit:
    order: int
    places: Sequence[Place]
    risk: float
    cost: Fraction


def check_plan(depot: Depot, units: Rows) -> list[CheckedUnit]:
    """The orders that are filled. Raises `RslError` if anything is broken."""
    orders = np.flatnonzero((units != EMPTY).any(axis=1))
    kinds = depot.orders.kinds[orders]
    by_place = [_places(own, kinds, units[orders, at]) for at, own in enumerate(depot.places)]
    checked, seen = [], dict[bytes, list[str | None]]()
    for order, kind, *places in zip(orders.tolist(), kinds, *by_place, strict=True):
        if fault := _fault(places, depot.orders.budgets[kind], seen):
            raise RslError(_BROKEN.format(order=depot.orders.ids[order], what=fault))
        cost = sum(
            (place.shelf.slot.cost or Fraction(0) for place in places if place.row is None), Fraction(0)
        )
        checked.append(CheckedUnit(order, places, float(unit_risk(place.risk for place in places)), cost))
    return checked


def _places(own: JudgedShelf, kinds: Rows, parts: Rows) -> list[Place]:
    places = [Place(own, None, math.nan, {})] * len(parts)
    bought = np.flatnonzero((parts == NEW) & (own.slot.cost is not None))
    passes, risks = own.new_judge.risks(kinds[bought], bought * 0)
    for at, risk in zip(bought.tolist(), np.where(passes, risks, np.nan).tolist(), strict=True):
        places[at] = Place(own, None, risk, {})
    used = np.flatnonzero(np.isin(parts, list(own.row_of)))
    rows = np.array([own.row_of[part] for part in parts[used].tolist()], np.intp)
    (passes, risks), alike = own.judge.risks(kinds[used], rows), own.judge.alike_values(kinds[used], rows)
    for number, (at, row) in enumerate(zip(used.tolist(), rows.tolist(), strict=True)):
        risk = float(risks[number]) if passes[number] and row not in own.shelf.barred else math.nan
        places[at] = Place(own, row, risk, {name: values[number] for name, values in alike.items()})
    return places


def _fault(places: Sequence[Place], budget: float, seen: dict[bytes, list[str | None]]) -> Words | None:
    """`seen` gathers the part types under which each id has been used."""
    if any(math.isnan(place.risk) for place in places):
        return _NOT_ALLOWED
    used = [place for place in places if place.row is not None]
    for place in used:
        types = seen.setdefault(folded(place.part or ""), [])
        types.append(place.shelf.slot.part_type)
        if len(types) > 1 and (None in types or len(set(types)) < len(types)):
            return _USED_TWICE
    for one, other in combinations(used, 2):
        for name, tolerance in one.shelf.slot.alike.items() if one.shelf is other.shelf else ():
            first, second = exact(one.alike[name]), exact(other.alike[name])
            if None in (first, second) or (
                first != second and (not tolerance or abs(first - second) > tolerance)
            ):
                return _NO_MATCH
    return _OVER_BUDGET if unit_risk(place.risk for place in places) > decimal(budget) else None
