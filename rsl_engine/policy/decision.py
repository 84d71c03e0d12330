"""One part's verdict. Its reason, values and trace are read from the run's columns when asked for."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rsl_engine.base.columns import Plain, to_plain
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.words import Words, check_language
from rsl_engine.policy.explaining.reasons import reason
from rsl_engine.policy.explaining.trace import Tracer
from rsl_engine.policy.explaining.trace_text import explanation
from rsl_engine.policy.explaining.value_text import first_text
from rsl_engine.policy.explaining.what_would_change import advice
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.cells.spelling import cell_text

REPEATED = Words("another row has the same id", "такой же номер есть в другой строке")


class Decision:
    """The verdict on one part, with the id of the deciding `rule`, or None if no rule fired."""

    __slots__ = ("_outcome", "_row", "_ruling", "rule", "verdict")

    def __init__(self, outcome: Outcome, row: int) -> None:
        self._outcome, self._row = outcome, row
        self._ruling = ruling = outcome.outline.rulings[outcome.rulings[row]]
        self.verdict: str = ruling.verdict
        self.rule: str | None = ruling.rule.id if ruling.rule else None

    def __repr__(self) -> str:
        return f"Decision(id={self.id!r}, verdict={self.verdict!r}, rule={self.rule!r})"

    @property
    def id(self) -> str | None:
        """The id fields, joined by `/`."""
        outline, row, parts = self._outcome.outline, self._row, []
        for name in outline.ids:
            column, kind = self._outcome.sheet.inputs[name], outline.fields[name].kind
            unreadable = column.fault(row) > Fault.BLANK
            parts.append(cell_text(column.raw[row] if unreadable else to_plain(column.cell(row), kind)))
        return join_id(parts) if any(parts) else None

    @property
    def reason(self) -> str:
        return self._reason("en")

    @property
    def values(self) -> dict[str, Plain]:
        """Each of the policy's values, in its own unit and in full precision; None where unknown."""
        outline, sheet = self._outcome.outline, self._outcome.sheet
        return {
            name: to_plain(sheet.cell(formula.slot, self._row), outline.steps[formula.slot].kind)
            for name, formula in outline.values.items()
        }

    @property
    def trace(self) -> dict[str, Any]:
        """Every field, rule, value and model behind the verdict, as data that JSON can hold."""
        return self._trace("en")

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """The decision as `rsl explain --json` prints it."""
        return {
            "id": self.id,
            "verdict": self.verdict,
            "rule": self.rule,
            "reason": self._reason(check_language(lang)),
            "values": jsonable(self.values),
            "trace": self._trace(lang),
        }

    def explain(self, lang: str = "en") -> str:
        verdict = self._outcome.outline.verdict_title(self.verdict, check_language(lang))
        changes = self.what_would_change(lang)
        return explanation(self.id or "", verdict, self._reason(lang), self._trace(lang), changes, lang)

    def what_would_change(self, lang: str = "en") -> list[str]:
        """Which change of one field gives a milder verdict or, for the mildest, how far each may move."""
        return advice(self._outcome, self._row, check_language(lang))

    def _reason(self, lang: str) -> str:
        outcome = self._outcome
        return first_text(reason(outcome.outline, outcome.sheet, self._ruling, np.array([self._row]), lang))

    def _trace(self, lang: str) -> dict[str, Any]:
        outcome = self._outcome
        exhibits = outcome.judge.exhibits(outcome.sheet, self._row) if outcome.judge else ()
        flags = [REPEATED] if outcome.repeated is not None and outcome.repeated[self._row] else []
        flags += outcome.judge.caveats if outcome.judge else ()
        tracer = Tracer(outcome.outline, outcome.sheet, self._row, lang)
        return tracer.trace(self._ruling, outcome.as_of, exhibits, flags)


def join_id(parts: Iterable[object]) -> str:
    return "/".join(cell_text(part) or "" for part in parts)
