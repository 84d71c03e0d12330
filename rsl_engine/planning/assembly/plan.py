"""A checked plan, with its explanation."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.files import check_not_an_input, whole_file
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.planning.assembly.explaining.layout import (
    MOST_LINES,
    plan_lines,
    render,
    workbook_layout,
)
from rsl_engine.tables.writing.writer import FORMATS, check_writable, write_table

if TYPE_CHECKING:
    from rsl_engine.ledger.ledger import Ledger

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

    def __init__(
        self, in_language: Callable[[str], dict[str, Any]], lang: str, inputs: Sequence[Path]
    ) -> None:
        self._in_language, self._lang, self._inputs, facts = in_language, lang, inputs, in_language(lang)
        self.cost: float = facts["cost"]
        self.bound: float = facts["bound"]
        self.new_parts: int = facts["new_parts"]
        self.unfilled: int = facts["unfilled"]
        self.entry: int | None = facts["entry"]
        self.warnings: tuple[str, ...] = tuple(facts["warnings"])

    def __repr__(self) -> str:
        return f"Plan(cost={self.cost}, bound={self.bound}, unfilled={self.unfilled})"

    @classmethod
    def recorded(cls, ledger: "Ledger", entry: int) -> "Plan":
        """A plan as it was recorded, in its own language. Its `warnings` name any part that is held now.

        Args:
            ledger: Where it was recorded.
            entry: The number of its entry.
        """
        from rsl_engine.planning.assembly.recording import recorded_plan

        facts = recorded_plan(ledger, entry)
        return cls(lambda _: facts, facts["lang"], [ledger.path] if ledger.path else [])

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row for each place that is filled: `order`, `slot`, `part` (null if new), `risk`, `unit_risk`."""
        rows = self._facts(None)["plan"]
        return pl.DataFrame({name: [row[name] for row in rows] for name in COLUMNS}, schema=COLUMNS)

    def to_dict(self, lang: str | None = None) -> dict[str, Any]:
        """The plan and its explanation, as `rsl assemble --json` prints them.

        Args:
            lang: The language of the reasons; by default the one that it was made in.
        """
        copy: dict[str, Any] = jsonable(self._facts(lang))
        return copy

    def explain(self, lang: str | None = None) -> str:
        """The plan as `rsl assemble` prints it. Long lists are cut short.

        Args:
            lang: As for `to_dict`.
        """
        return "\n".join(plan_lines(self._facts(lang)))

    def html(self, lang: str = "en") -> str:
        """A section for `write_report`, in `lang`. Long lists are cut short."""
        return render("assembly_section.html", self._facts(lang), MOST_LINES)

    def write(
        self, path: str | os.PathLike[str], *, style: str | None = None, lang: str | None = None
    ) -> None:
        """Write the pick list to print, or `table`.

        Args:
            path: A name that ends in .html gives the pick list. Any other gives the table, in that format.
            style: "excel-ru" for CSV that Russian Excel opens.
            lang: As for `to_dict`.
        """
        path, facts = Path(path), self._facts(lang)
        check_destination(path, self._inputs, style)
        if path.suffix.lower() not in _PAGES:
            write_table(self.table, path, inputs=self._inputs, style=style, layout=workbook_layout(facts))
            return
        with whole_file(path, self._inputs) as draft:
            text = render("pick_list.html", facts, None)
            draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")

    def _facts(self, lang: str | None) -> dict[str, Any]:
        return self._in_language(check_language(lang or self._lang))
