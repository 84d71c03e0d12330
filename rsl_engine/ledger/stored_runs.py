"""Reads recorded runs back into the columns that explanations are made from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np
import sqlalchemy as sql

from rsl_engine.base.columns import Mask, unknown
from rsl_engine.base.errors import InputError, RslError
from rsl_engine.base.words import Words
from rsl_engine.language.steps import Sheet, spread
from rsl_engine.ledger.blocks import Block
from rsl_engine.ledger.bundles import Bundle
from rsl_engine.ledger.chain import Entry, read_blob
from rsl_engine.ledger.database import Damaged
from rsl_engine.plugin.models import Exhibit
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.cells.column import Column

_NOT_REPRODUCED = Words(
    "the software installed now does not reproduce this decision, so only what was stored is shown",
    "установленные сейчас программы не воспроизводят это решение, поэтому показано только сохранённое",
)
SAME = 1e-9
"""Values this close, relatively, are one result: the last digits differ between processors."""


class StoredRuns:
    def __init__(self, connection: sql.Connection, registry: Callable[[], Registry]) -> None:
        self._connection, self._registry = connection, registry
        self._bundles: dict[str, Bundle] = {}

    def bundle(self, entry: Entry) -> Bundle:
        if entry.kind != "run":
            raise InputError(f"entry {entry.number} is an {entry.kind}, not a run")
        name = entry.facts["bundle"]
        if name not in self._bundles:
            self._bundles[name] = Bundle(self._blob(entry, name))
        return self._bundles[name]

    def blocks(self, entry: Entry, rows: Sequence[int] | None = None) -> Iterator[tuple[int, Block]]:
        """Each block with its first row; with `rows`, only the blocks that hold one of them."""
        first = 0
        for name, size in entry.facts["blocks"]:
            if rows is None or any(first <= row < first + size for row in rows):
                yield first, Block(self._blob(entry, name), size)
            first += size

    def outcomes(self, entry: Entry, rows: Sequence[int] | None = None) -> Iterator[tuple[int, Outcome]]:
        outline, as_of = self.bundle(entry).outline, date.fromisoformat(entry.facts["as_of"])
        return ((first, block.outcome(outline, as_of)) for first, block in self.blocks(entry, rows))

    def decisions(self, entry: Entry, rows: Sequence[int]) -> Iterator[tuple[int, Decision]]:
        for first, outcome in self.outcomes(entry, rows):
            for row in rows:
                if 0 <= row - first < outcome.sheet.size:
                    judge = _Revived(self.bundle(entry), self._registry, outcome, row - first)
                    yield row, Decision(replace(outcome, judge=judge), row - first)

    def _blob(self, entry: Entry, name: str) -> bytes:
        try:
            return read_blob(self._connection, name)
        except Damaged as damage:
            raise Damaged(f"entry {entry.number}: {damage}") from None


def judge_again(evaluator: Evaluator, stored: Outcome) -> Outcome:
    """A field that a part type has gained since is blank, as it would be in the original file."""
    inputs, size = dict(stored.sheet.inputs), stored.sheet.size
    for name, field in evaluator.outline.fields.items():
        old = stored.outline.fields.get(name)
        if old is None:
            blank = read_record({}, {name: field})[name]
            faults = None if blank.faults is None else spread(blank.faults, size)
            inputs[name] = Column(spread(blank.values, size), faults, [None] * size)
        elif (old.kind, old.unit) != (field.kind, field.unit):
            raise InputError(f"the field `{name}` now has another type or unit")
    return evaluator.judge(inputs, size, stored.as_of)


def changed_verdicts(old: Outcome, new: Outcome) -> Mask:
    before, after = ([ruling.verdict for ruling in side.outline.rulings] for side in (old, new))
    codes = {verdict: code for code, verdict in enumerate({*before, *after})}
    changed: Mask = (
        np.array([codes[v] for v in before])[old.rulings] != np.array([codes[v] for v in after])[new.rulings]
    )
    return changed


def changed_values(old: Outcome, new: Outcome) -> Mask:
    changed = np.zeros(old.sheet.size, bool)
    for name in old.outline.values.keys() & new.outline.values.keys():
        before, after = (side.sheet.columns[side.outline.values[name].slot] for side in (old, new))
        numbers = before.dtype == after.dtype == np.float64
        same = np.isclose(before, after, rtol=SAME, atol=0) if numbers else before == after
        changed |= ~(same | (unknown(before) & unknown(after)))
    return changed


class _Revived:
    """Adds tables and advice to a stored explanation, but only if today's software gives its result."""

    def __init__(self, bundle: Bundle, registry: Callable[[], Registry], stored: Outcome, row: int) -> None:
        self._bundle, self._registry, self._stored, self._row = bundle, registry, stored, row

    @cached_property
    def _again(self) -> tuple[Evaluator, Outcome] | None:
        stored, rows = self._stored, np.array([self._row])
        inputs = {
            name: Column(column.values[rows], None if column.faults is None else column.faults[rows], ())
            for name, column in stored.sheet.inputs.items()
        }
        sheet = Sheet(
            1, inputs, [stored.sheet.take(slot, rows) for slot in range(len(stored.outline.steps))], {}
        )
        alone = Outcome(stored.outline, sheet, stored.rulings[rows], stored.as_of)
        try:
            evaluator = self._bundle.revive(self._registry())
            again = judge_again(evaluator, alone)
        except RslError:
            return None
        differs = changed_verdicts(alone, again) | changed_values(alone, again)
        return None if differs[0] or evaluator.outline.fields.keys() - inputs.keys() else (evaluator, again)

    @property
    def deciding_fields(self) -> Sequence[str]:
        return self._again[0].deciding_fields if self._again else ()

    @property
    def caveats(self) -> Sequence[Words]:
        return () if self._again else (_NOT_REPRODUCED,)

    def judge(self, inputs: Mapping[str, Column], size: int, as_of: date) -> Outcome:
        return self._bundle.revive(self._registry()).judge(inputs, size, as_of)

    def exhibits(self, sheet: Sheet, row: int) -> Sequence[Exhibit]:
        return self._again[0].exhibits(self._again[1].sheet, 0) if self._again else ()
