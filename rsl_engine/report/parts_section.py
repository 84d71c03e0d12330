"""The verdicts, and the parts that need action."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rsl_engine.base.columns import Rows
from rsl_engine.base.words import tr
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.policy.compiled import Outcome
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.explaining.trace_text import trace_text
from rsl_engine.policy.running.batch_warnings import find_warnings, merge_warnings
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.run import Run
from rsl_engine.report.subjects import EvaluatedParts, shares

MOST_EXPLAINED, MOST_LISTED, MOST_WITHOUT_SUMMARY = 30, 200, 20
_ROW = tr("row {number}")


@dataclass(frozen=True)
class PartView:
    id: str
    verdict: str
    reason: str
    is_changed: bool
    """An engineer's verdict stands in the place of the policy's."""
    trace: dict[str, Any] | None = None
    """With `what_would_change` and `working`, only for a part that is explained."""
    what_would_change: tuple[str, ...] = ()
    working: str = ""

    @property
    def remarks(self) -> dict[str, list[str]]:
        """What the functions remarked, each once, with the titles of the values that it is about."""
        found: dict[str, list[str]] = {}
        for value in self.trace["values"] if self.trace else ():
            for note in value["notes"]:
                found.setdefault(note, []).append(value["title"])
        return found


@dataclass(frozen=True)
class PartsSection:
    total: int
    counts: dict[str, int]
    causes: list[tuple[str | None, int, PartView]]
    """Each deciding rule, with the number of parts that got one verdict by it and the first of them."""
    warnings: list[str]
    needing_action: int
    explained: list[PartView]
    listed: list[PartView]
    """More that need action."""
    passed: list[PartView]
    """Those with the mildest verdict, unless they are too many to list."""
    everyone: list[PartView]
    """Every part of a batch, the gravest first, for the page that is signed; none if they are too many."""

    @property
    def is_short(self) -> bool:
        """The list of all parts then takes the place of their count by cause."""
        return 0 < len(self.everyone) <= MOST_WITHOUT_SUMMARY


def parts_section(evaluated: EvaluatedParts, evaluation: Evaluation, lang: str) -> PartsSection:
    compiled, result = evaluated.compiled, evaluated.result
    severity = [*compiled.verdicts[:0:-1], compiled.all_verdicts[-1], compiled.verdicts[0]]
    # A verdict that an engineer has changed is counted as if by an outcome of its own, without a rule.
    outcomes = [*compiled.outcomes, *(Outcome(verdict, None) for verdict in compiled.all_verdicts)]
    stands = evaluated.verdict_codes
    is_changed = stands != evaluation.verdict_codes(own=True)
    positions = np.where(is_changed, len(compiled.outcomes) + stands, evaluation.outcomes)
    groups = sorted(
        (
            (outcomes[position], evaluated.rows[at])
            for position, at in rows_by_index(positions[evaluated.rows])
        ),
        key=lambda group: (severity.index(group[0].verdict), -len(group[1])),
    )
    counts = dict.fromkeys(compiled.all_verdicts, 0)
    for outcome, rows in groups:
        counts[outcome.verdict] += len(rows)
    acting = [rows for outcome, rows in groups if outcome.verdict != compiled.verdicts[0]]
    passing = [rows for outcome, rows in groups if outcome.verdict == compiled.verdicts[0]]
    if isinstance(result, Decision):
        explained, listed, passed = evaluated.rows.tolist(), [], []
    else:
        explained, others = _first_of_each(acting, MOST_EXPLAINED)
        listed = _first_of_each(others, MOST_LISTED)[0]
        passed = (
            _first_of_each(passing, MOST_LISTED)[0] if counts[compiled.verdicts[0]] <= MOST_LISTED else []
        )

    all_fit = isinstance(result, Run) and len(evaluated.rows) <= MOST_LISTED

    def part(row: int, *, explain: bool = False) -> PartView:
        decision = result[row] if isinstance(result, Run) else Decision(evaluation, row)
        name = decision.id or _ROW.format(number=row + 1)(lang)
        if not explain:
            reason = " ".join(
                [decision._reason(lang), *(f"({flag})" for flag in decision._ledger_flags(lang))]
            )
            return PartView(name, decision.verdict, reason, bool(is_changed[row]))
        explanation, what_would_change = decision.to_dict(lang), tuple(decision.what_would_change(lang))
        reason, trace = explanation["reason"], explanation["trace"]
        verdict = compiled.verdict_title(decision.verdict, lang)
        # As `decision.explain` gives it, without searching again for what would change the verdict.
        working = trace_text(decision.id or "", verdict, reason, trace, what_would_change, lang)
        return PartView(
            name, decision.verdict, reason, bool(is_changed[row]), trace, what_would_change, working
        )

    return PartsSection(
        len(evaluated.rows),
        counts,
        [
            (outcome.rule.id if outcome.rule else None, len(rows), part(int(rows[0])))
            for outcome, rows in groups
        ],
        merge_warnings(find_warnings(result._evaluation, result._parts, lang), lang)
        if isinstance(result, Run)
        else [],
        sum(map(len, acting)),
        [part(row, explain=True) for row in explained],
        [part(row) for row in listed],
        [] if all_fit else [part(row) for row in passed],
        [part(row) for _, rows in groups for row in rows.tolist()] if all_fit else [],
    )


def _first_of_each(groups: list[Rows], most: int) -> tuple[list[int], list[Rows]]:
    """The first rows of each group, so that a rare cause is not crowded out, and the rows that are left."""
    counts = shares([len(rows) for rows in groups], most)
    taken = [rows[:count] for rows, count in zip(groups, counts, strict=True)]
    left = [rows[count:] for rows, count in zip(groups, counts, strict=True)]
    return (np.concatenate(taken).tolist() if taken else []), left
