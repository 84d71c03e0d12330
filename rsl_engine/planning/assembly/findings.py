"""A checked plan as plain data, with its explanation. All that is shown or recorded is made from this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from rsl_engine.base.columns import Rows
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.words import Words
from rsl_engine.planning.assembly.checking import CheckedUnit
from rsl_engine.planning.assembly.definition import Slot
from rsl_engine.planning.assembly.depot import Depot
from rsl_engine.planning.assembly.explaining.shelf import shelf_rows
from rsl_engine.planning.assembly.explaining.summary import risk_note, summary, unit_confidence
from rsl_engine.planning.assembly.explaining.unfilled import unfilled_rows
from rsl_engine.planning.assembly.explaining.verdicts import new_part_warnings
from rsl_engine.planning.assembly.solving.search import Solution


@dataclass(eq=False)
class Findings:
    """All that is known of a plan, before it is put into words."""

    depot: Depot
    solution: Solution
    units: Sequence[CheckedUnit]
    equal_shares: Sequence[CheckedUnit]
    warnings: list[Words]
    paths: Sequence[Path]
    entry: int | None = None
    _by_language: dict[str, dict[str, Any]] = field(default_factory=dict)

    def facts(self, lang: str) -> dict[str, Any]:
        if lang not in self._by_language:
            self._by_language[lang] = jsonable(self._gather(self.solution.units, lang))
        return {**self._by_language[lang], "entry": self.entry}

    def _gather(self, units: Rows, lang: str) -> dict[str, Any]:
        depot, definition, orders = self.depot, self.depot.definition, len(self.depot.orders.ids)
        cost, equal = (sum((u.cost for u in own), Fraction(0)) for own in (self.units, self.equal_shares))
        bought = Counter(place.shelf.slot.name for u in self.units for place in u.places if place.row is None)
        facts = {
            "cost": float(cost),
            "bound": float(min(self.solution.bound * depot.cost_step, cost)),
            "new_parts": bought.total(),
            "unfilled": orders - len(self.units),
            "plan": [row for unit in self.units for row in self._rows(unit, lang)],
            "assembly": definition.name,
            "as_of": depot.as_of,
            "lang": lang,
            "title": definition.title(lang),
            "description": definition.description and definition.description(lang),
            "slots": {slot.name: _slot_facts(slot, lang) for slot in definition.slots},
            "order_details": depot.orders.descriptions(definition, lang),
            "orders": orders,
            "unfilled_bound": orders - max(self.solution.most_filled, len(self.units)),
            "timed_out": self.solution.timed_out,
            "buy": [
                {
                    "slot": slot.name,
                    "count": count,
                    "price": float(slot.cost),
                    "cost": float(count * slot.cost),
                }
                for slot in definition.slots
                if (count := bought[slot.name]) and slot.cost is not None
            ],
            "equal_shares": {
                "cost": float(equal),
                "unfilled": orders - len(self.equal_shares),
                "saving": float(equal - cost) if len(self.equal_shares) == len(self.units) else None,
            },
            "unit_confidence": unit_confidence(definition),
            "unfilled_orders": list(unfilled_rows(depot, units, lang)),
            "shelf": list(shelf_rows(depot, units, lang)),
            "warnings": [*(words(lang) for words in self.warnings), *new_part_warnings(depot, lang)],
            "risk_note": risk_note(definition, lang),
        }
        return facts | {"summary": list(summary(facts, lang))}

    def _rows(self, unit: CheckedUnit, lang: str) -> list[dict[str, Any]]:
        orders = self.depot.orders
        return [
            {
                "order": orders.ids[unit.order],
                "slot": place.shelf.slot.name,
                "part": place.part,
                "risk": place.risk,
                "unit_risk": unit.risk,
                "budget": float(orders.budgets[orders.kinds[unit.order]]),
                "alike": place.alike,
                "alike_text": place.shelf.slot.describe(place.alike, lang),
                "source": None if place.row is None else place.shelf.shelf.table.place(place.row),
            }
            for place in unit.places
        ]


def _slot_facts(slot: Slot, lang: str) -> dict[str, Any]:
    compiled = slot.evaluator.compiled
    return {
        "title": slot.title(lang),
        "count": slot.count,
        "policy": compiled.name,
        "policy_version": compiled.version,
        "confidence": slot.confidence,
    }
