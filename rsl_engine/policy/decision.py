"""One part's verdict. Its reason, values and trace are read from the run's columns when asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.columns import Plain, to_plain
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.words import Words, check_language, say
from rsl_engine.language.steps import Sheet
from rsl_engine.plugin.models import Exhibit
from rsl_engine.policy.explanation import explanation
from rsl_engine.policy.outline import Outline
from rsl_engine.policy.reasons import reason
from rsl_engine.policy.trace import Tracer
from rsl_engine.policy.wording import first_text


class Analyst(Protocol):
    """What only a loaded policy can add to an explanation, since it takes running plugins."""

    def exhibits(self, sheet: Sheet, row: int) -> Sequence[Exhibit]: ...


@dataclass(slots=True)
class Outcome:
    """All that an evaluation leaves. `rulings` holds each row's position in `outline.rulings`."""

    outline: Outline
    sheet: Sheet
    rulings: NDArray[np.int32]
    as_of: date
    analyst: Analyst | None = None


class Decision:
    """The verdict on one part, with the id of the deciding `rule`, or None if no rule fired."""

    __slots__ = ("_flags", "_outcome", "_row", "_ruling", "rule", "verdict")

    def __init__(self, outcome: Outcome, row: int, flags: Sequence[Words] = ()) -> None:
        self._outcome, self._row, self._flags = outcome, row, flags
        self._ruling = ruling = outcome.outline.rulings[outcome.rulings[row]]
        self.verdict: str = ruling.verdict
        self.rule: str | None = ruling.rule.id if ruling.rule else None

    def __repr__(self) -> str:
        return f"Decision(id={self.id!r}, verdict={self.verdict!r}, rule={self.rule!r})"

    @property
    def id(self) -> str | None:
        """The id fields, joined by `/`."""
        outline, inputs = self._outcome.outline, self._outcome.sheet.inputs
        parts = [to_plain(inputs[name].cell(self._row), outline.fields[name].kind) for name in outline.ids]
        return "/".join(map(spell_id, parts)) if any(part is not None for part in parts) else None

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
        return explanation(self.id or "", verdict, self._reason(lang), self._trace(lang), (), lang)

    def _reason(self, lang: str) -> str:
        outcome = self._outcome
        return first_text(reason(outcome.outline, outcome.sheet, self._ruling, np.array([self._row]), lang))

    def _trace(self, lang: str) -> dict[str, Any]:
        outcome = self._outcome
        exhibits = outcome.analyst.exhibits(outcome.sheet, self._row) if outcome.analyst else ()
        tracer = Tracer(outcome.outline, outcome.sheet, self._row, lang)
        trace: dict[str, Any] = jsonable(tracer.trace(self._ruling, outcome.as_of, exhibits, self._flags))
        return trace


def spell_id(part: object) -> str:
    if isinstance(part, float):
        return str(int(part)) if part.is_integer() else repr(part)
    return "" if part is None else say(part)
