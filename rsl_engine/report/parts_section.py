"""The verdicts, and the parts that need action."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rsl_engine.base.columns import Rows
from rsl_engine.base.words import Words
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.explaining.trace_text import explanation
from rsl_engine.policy.running.batch_warnings import merged, remarks
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.policy.running.run import Run
from rsl_engine.report.subjects import Batch, shares

MOST_EXPLAINED, MOST_LISTED = 30, 200
_ROW = Words("row {number}", "строка {number}")


@dataclass(frozen=True)
class Part:
    id: str
    verdict: str
    reason: str
    trace: dict[str, Any] | None = None
    """With `advice` and `working`, only for a part that is explained."""
    advice: tuple[str, ...] = ()
    working: str = ""


@dataclass(frozen=True)
class PartsSection:
    total: int
    counts: dict[str, int]
    causes: list[tuple[str | None, int, Part]]
    """Each deciding rule, with the number of parts that got one verdict by it and the first of them."""
    warnings: list[str]
    needing_action: int
    explained: list[Part]
    listed: list[Part]
    """More that need action."""
    passed: list[Part]
    """Those with the mildest verdict, unless they are too many to list."""


def parts_section(batch: Batch, outcome: Outcome, lang: str) -> PartsSection:
    outline, result = batch.outline, batch.result
    severity = [*outline.verdicts[:0:-1], outline.all_verdicts[-1], outline.verdicts[0]]
    groups = sorted(
        (
            (outline.rulings[ruling], batch.rows[at])
            for ruling, at in rows_by_index(outcome.rulings[batch.rows])
        ),
        key=lambda group: (severity.index(group[0].verdict), -len(group[1])),
    )
    counts = dict.fromkeys(outline.all_verdicts, 0)
    for ruling, rows in groups:
        counts[ruling.verdict] += len(rows)
    acting = [rows for ruling, rows in groups if ruling.verdict != outline.verdicts[0]]
    passing = [rows for ruling, rows in groups if ruling.verdict == outline.verdicts[0]]
    if isinstance(result, Decision):
        explained, listed, passed = batch.rows.tolist(), [], []
    else:
        explained, others = _first_of_each(acting, MOST_EXPLAINED)
        listed = _first_of_each(others, MOST_LISTED)[0]
        passed = _first_of_each(passing, MOST_LISTED)[0] if counts[outline.verdicts[0]] <= MOST_LISTED else []

    def part(row: int, *, explain: bool = False) -> Part:
        decision = result[row] if isinstance(result, Run) else Decision(outcome, row)
        name = decision.id or _ROW.format(number=row + 1)(lang)
        if not explain:
            return Part(name, decision.verdict, decision._reason(lang))
        whole, advice = decision.to_dict(lang), tuple(decision.what_would_change(lang))
        verdict, reason, trace = (
            outline.verdict_title(decision.verdict, lang),
            whole["reason"],
            whole["trace"],
        )
        # As `decision.explain` gives it, without searching for the advice again.
        working = explanation(decision.id or "", verdict, reason, trace, advice, lang)
        return Part(name, decision.verdict, reason, trace, advice, working)

    return PartsSection(
        len(batch.rows),
        counts,
        [(ruling.rule.id if ruling.rule else None, len(rows), part(int(rows[0]))) for ruling, rows in groups],
        merged(remarks(result._outcome, result._parts, lang), lang) if isinstance(result, Run) else [],
        sum(map(len, acting)),
        [part(row, explain=True) for row in explained],
        [part(row) for row in listed],
        [part(row) for row in passed],
    )


def _first_of_each(groups: list[Rows], most: int) -> tuple[list[int], list[Rows]]:
    """The first rows of each group, so that a rare cause is not crowded out, and the rows that are left."""
    counts = shares([len(rows) for rows in groups], most)
    taken = [rows[:count] for rows, count in zip(groups, counts, strict=True)]
    left = [rows[count:] for rows, count in zip(groups, counts, strict=True)]
    return (np.concatenate(taken).tolist() if taken else []), left
