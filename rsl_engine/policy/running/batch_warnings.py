"""What a user should know of a batch beside its verdicts: unreadable cells, failed checks, repeated ids."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from rsl_engine.base.columns import FALSE, Rows
from rsl_engine.base.words import Words
from rsl_engine.language.steps import Step, spread
from rsl_engine.policy.decision import REPEATED
from rsl_engine.policy.explaining.value_text import Wording, all_texts
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.reader import Table

_ABSENT = Words("{} has no column for {}", "в {} нет столбца для поля {}")
_IN_ALL = Words("{} ({} rows in all)", "{} (всего строк: {})")


@dataclass(frozen=True)
class Remark:
    """The first case of one kind, and the number of rows of that kind."""

    kind: object
    text: str
    rows: int = 0


def remarks(outcome: Outcome, parts: Table, lang: str) -> Iterator[Remark]:
    outline = outcome.outline

    def first_of(kind: object, rows: Rows, cause: str) -> Remark:
        return Remark(kind, f"{parts.place(int(rows[0]))}: {cause}", len(rows))

    told = False
    for words in (*outline.understatements, *parts.warnings):
        yield Remark(words, words(lang))
    for name, field in outline.fields.items():
        faults = parts.columns[name].faults
        if name not in parts.headers:
            if not field.optional and outcome.sheet.size:
                yield Remark(("absent", name), _ABSENT(lang).format(parts.name, name))
        elif faults is not None and len(rows := np.flatnonzero(faults >= Fault.BLANK + (not field.id))):
            # A broken row spoils every field, and is told of once.
            if len(rows := rows[faults[rows] != Fault.BROKEN_ROW] if told else rows):
                yield first_of(("unusable", name), rows, parts.cause(name, int(rows[0]))(lang))
            told = True
    for step, rows in _failed_checks(outcome):
        assert step.cause
        yield first_of(
            step, rows, Wording(outline.steps, outcome.sheet, rows[:1], lang).text(step.cause(lang))
        )
    if outcome.repeated is not None and len(rows := np.flatnonzero(outcome.repeated)):
        yield first_of(REPEATED, rows, REPEATED(lang))


def merged(found: Iterable[Remark], lang: str) -> list[str]:
    kinds: dict[object, Remark] = {}
    for remark in found:
        first = kinds.get(remark.kind)
        kinds[remark.kind] = replace(first, rows=first.rows + remark.rows) if first else remark
    return [_IN_ALL(lang).format(r.text, r.rows) if r.rows > 1 else r.text for r in kinds.values()]


def flag_column(outcome: Outcome, parts: Table, lang: str) -> pl.Series | None:
    """What the verdict does not show: a repeated id, or a failed check of a field that no rule uses.

    Whether there is such a column depends on the source as a whole, never on one batch of it.
    """
    deciding = outcome.judge.deciding_fields if outcome.judge else ()
    quiet = {s.name for s in outcome.outline.steps if s.op == "check"} & parts.headers.keys() - set(deciding)
    if not quiet and outcome.repeated is None:
        return None
    nothing = pl.repeat(None, outcome.sheet.size, dtype=pl.String, eager=True)
    flags = [nothing]
    if outcome.repeated is not None:
        flags.append(nothing.clone().scatter(np.flatnonzero(outcome.repeated), REPEATED(lang)))
    for step, rows in _failed_checks(outcome):
        if step.name in quiet and step.cause:
            pieces = Wording(outcome.outline.steps, outcome.sheet, rows, lang).pieces(step.cause(lang))
            flags.append(nothing.clone().scatter(rows, all_texts(pieces, len(rows))))
    joined = pl.concat_str([pl.lit(flag) for flag in flags], separator="; ", ignore_nulls=True)
    return pl.select(pl.when(joined != "").then(joined)).to_series()


def _failed_checks(outcome: Outcome) -> Iterator[tuple[Step, Rows]]:
    for step in outcome.outline.steps:
        if step.op == "check":
            rows = np.flatnonzero(spread(outcome.sheet.columns[step.args[1]] == FALSE, outcome.sheet.size))
            if len(rows):
                yield step, rows
