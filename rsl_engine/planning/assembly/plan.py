"""A checked plan, with its explanation."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from rsl_engine.base.columns import Rows
from rsl_engine.base.errors import InputError
from rsl_engine.base.files import check_not_an_input, whole_file
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import Words, tr
from rsl_engine.planning.assembly.checking import CheckedUnit
from rsl_engine.planning.assembly.depot import Depot
from rsl_engine.planning.assembly.explaining.layout import MOST_LINES, PHRASES, plan_lines, render
from rsl_engine.planning.assembly.explaining.shelf import shelf_rows
from rsl_engine.planning.assembly.explaining.summary import risk_note, summary, unit_confidence
from rsl_engine.planning.assembly.explaining.unfilled import unfilled_rows
from rsl_engine.planning.assembly.explaining.verdicts import new_part_warnings
from rsl_engine.planning.assembly.solving.search import Solution
from rsl_engine.tables.writing.writer import FORMATS, WorkbookLayout, check_writable, write_table

COLUMNS = {
    "order": pl.String,
    "slot": pl.String,
    "part": pl.String,
    "risk": pl.Float64,
    "unit_risk": pl.Float64,
}
_PAGES = (".html", ".htm")
_UNKNOWN_FORMAT = tr(
    "cannot tell the format of {path}. End its name in .html for a pick list, or in one of {extensions}."
)


def check_destination(path: Path, inputs: Sequence[Path], style: str | None) -> None:
    """Raise now what `Plan.write` would raise about its file."""
    if path.suffix.lower() not in (*_PAGES, *FORMATS):
        raise InputError(_UNKNOWN_FORMAT.format(path=path, extensions=", ".join(FORMATS)))
    if path.suffix.lower() in FORMATS or style:
        check_writable(path, inputs, style)
    check_not_an_input(path, inputs)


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
            self._by_language[lang] = self._gather(self.solution.units, lang)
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
            "plan": [row for unit in self.units for row in self._rows(unit)],
            "assembly": definition.name,
            "as_of": depot.as_of,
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
            "confidence": {slot.name: slot.confidence for slot in definition.slots},
            "unit_confidence": unit_confidence(definition),
            "unfilled_orders": list(unfilled_rows(depot, units, lang)),
            "shelf": list(shelf_rows(depot, units, lang)),
            "warnings": [*(words(lang) for words in self.warnings), *new_part_warnings(depot, lang)],
            "risk_note": risk_note(definition, lang),
        }
        return facts | {"summary": list(summary(facts, lang))}

    def _rows(self, unit: CheckedUnit) -> list[dict[str, Any]]:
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
                "source": None if place.row is None else place.shelf.shelf.table.place(place.row),
            }
            for place in unit.places
        ]


class Plan:
    """Which part goes where. `Assembly.plan` makes it, and has checked it.

    Attributes:
        cost: Of the new parts.
        bound: No plan that fills as many orders costs less.
        new_parts: How many are to be bought.
        unfilled: How many orders are not filled. `to_dict` says which, and why.
        entry: The number of its entry in the ledger, if one was given.
        warnings: What could not be read, and other doubts.
    """

    def __init__(self, findings: Findings, lang: str) -> None:
        self._findings, self._lang, facts = findings, lang, findings.facts(lang)
        self.cost: float = facts["cost"]
        self.bound: float = facts["bound"]
        self.new_parts: int = facts["new_parts"]
        self.unfilled: int = facts["unfilled"]
        self.entry: int | None = findings.entry
        self.warnings: tuple[str, ...] = tuple(facts["warnings"])

    def __repr__(self) -> str:
        return f"Plan(cost={self.cost}, bound={self.bound}, new_parts={self.new_parts}, unfilled={self.unfilled})"

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row for each place of a filled order: `order`, `slot`, `part` (null if new), `risk`, `unit_risk`."""
        rows = self._findings.facts(self._lang)["plan"]
        return pl.DataFrame({name: [row[name] for row in rows] for name in COLUMNS}, schema=COLUMNS)

    def to_dict(self, lang: str | None = None) -> dict[str, Any]:
        """The plan and its explanation, as `rsl assemble --json` prints them.

        Args:
            lang: The language of the reasons; by default the one that it was made in.
        """
        plain: dict[str, Any] = jsonable(self._findings.facts(check_language(lang or self._lang)))
        return plain

    def explain(self, lang: str | None = None) -> str:
        """The plan as `rsl assemble` prints it. Long lists are cut short.

        Args:
            lang: As for `to_dict`.
        """
        lang = check_language(lang or self._lang)
        return "\n".join(plan_lines(self._findings.facts(lang), self._titles(lang), lang))

    def html(self, lang: str = "en") -> str:
        """A section for `write_report`, in `lang`. Long lists are cut short."""
        return self._page("assembly_section.html", check_language(lang), MOST_LINES)

    def write(
        self, path: str | os.PathLike[str], *, style: str | None = None, lang: str | None = None
    ) -> None:
        """Write the pick list to print, or `table`.

        Args:
            path: A name that ends in .html gives the pick list. Any other gives the table, in that format.
            style: "excel-ru" for CSV that Russian Excel opens.
            lang: As for `to_dict`.
        """
        path, inputs, lang = Path(path), self._findings.paths, check_language(lang or self._lang)
        check_destination(path, inputs, style)
        if path.suffix.lower() in _PAGES:
            with whole_file(path, inputs) as draft:
                text = self._page("pick_list.html", lang, None)
                draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")
            return
        facts = self._findings.facts(lang)
        lines: list[tuple[str, object]] = [(PHRASES["as_of"](lang), facts["as_of"])]
        lines += [("", line) for line in (*facts["summary"], facts["risk_note"])]
        lines += [
            (f"{PHRASES['order'](lang)} {row['order']}", row["reason"]) for row in facts["unfilled_orders"]
        ]
        titles = {} if lang == "en" else {name: PHRASES[name](lang) for name in COLUMNS}
        layout = WorkbookLayout(summary=lambda: lines, lang=lang, titles=titles)
        write_table(self.table, path, inputs=inputs, style=style, layout=layout)

    def _titles(self, lang: str) -> Mapping[str, str]:
        return {slot.name: slot.title(lang) for slot in self._findings.depot.definition.slots}

    def _page(self, template: str, lang: str, most: int | None) -> str:
        depot = self._findings.depot
        slots = {slot.name: slot for slot in depot.definition.slots}
        return render(
            template,
            self._findings.facts(lang),
            lang,
            definition=depot.definition,
            as_of=depot.as_of,
            most=most,
            titles=self._titles(lang),
            asked=depot.orders.descriptions(depot.definition, lang),
            matched=lambda row: slots[row["slot"]].describe(row["alike"], lang),
        )
