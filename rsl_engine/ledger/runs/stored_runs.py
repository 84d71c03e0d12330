"""Reads recorded runs back into the columns that explanations are made from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import sqlalchemy as sql

from rsl_engine.base.columns import Mask, unknown
from rsl_engine.base.errors import InputError, RslError
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words, tr
from rsl_engine.language.steps import StepResults, spread
from rsl_engine.ledger.runs.blocks import Block
from rsl_engine.ledger.runs.bundles import Bundle
from rsl_engine.ledger.runs.stored_standing import read_standing
from rsl_engine.ledger.standing.holds import DIGEST
from rsl_engine.ledger.storage.chain import Entry, read_blob
from rsl_engine.ledger.storage.database import Damaged
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.decision import Decision, id_of
from rsl_engine.policy.explaining.members import Members, other_members
from rsl_engine.policy.running.evaluator import Evaluation, Evaluator
from rsl_engine.policy.running.standing import EngineerVerdict, Standing
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.cells.column import Column

_NOT_REPRODUCED = tr(
    "the software installed now does not reproduce this decision, so only what was stored is shown"
)
_RELATIVE_TOLERANCE = 1e-9
"""Values this close, relatively, are one result: the last digits differ between processors."""


class StoredRuns:
    def __init__(self, connection: sql.Connection, registry: Callable[[], Registry] | None = None) -> None:
        """Without `registry`, no decision can be computed again."""
        self.connection, self._registry = connection, registry
        self._bundles: dict[str, Bundle] = {}
        self._standing: tuple[str | None, Standing] = None, Standing()

    def bundle(self, entry: Entry) -> Bundle:
        if entry.kind == "override":
            raise InputError(tr("entry {number} is an override, not a run").format(number=entry.number))
        if entry.kind != "run":
            message = tr("entry {number} is not a run")
            raise InputError(message.format(number=entry.number))
        name = entry.facts["bundle"]
        if name not in self._bundles:
            self._bundles[name] = Bundle(self._blob(entry, name))
        return self._bundles[name]

    def standing(self, entry: Entry) -> Standing | None:
        """What the ledger added to a run's verdicts as it was recorded. None for a run of version 1."""
        if (name := entry.facts.get("standing")) is None:
            return Standing() if DIGEST in entry.facts else None
        if name != self._standing[0]:
            self._standing = name, read_standing(self._blob(entry, name))
        return self._standing[1]

    def engineer_verdict(self, number: int, facts: Mapping[str, Any], run: Entry) -> EngineerVerdict:
        """From an override's facts, and the run that it concerns."""
        own = {key: facts[key] for key in ("time", "part", "verdict", "name", "reason", "run")}
        return EngineerVerdict(
            number, **own, policy=run.facts["policy"], part_type=self.bundle(run).part_type
        )

    def evaluation(self, entry: Entry, first: int, block: Block) -> Evaluation:
        evaluation = block.evaluation(self.bundle(entry).compiled, date.fromisoformat(entry.facts["as_of"]))
        if (standing := self.standing(entry)) is not None:
            evaluation.standing = standing.of_rows(first, block.size)
        return evaluation

    def blocks(self, entry: Entry, rows: Sequence[int] | None = None) -> Iterator[tuple[int, Block]]:
        """Each block with its first row; with `rows`, only the blocks that hold one of them."""
        first = 0
        for name, size in entry.facts["blocks"]:
            ends = [max(first, rows.start)] if isinstance(rows, range) and first < rows.stop else rows
            if ends is None or any(first <= row < first + size for row in ends):
                yield first, Block(self._blob(entry, name), size)
            first += size

    def evaluations(
        self, entry: Entry, rows: Sequence[int] | None = None
    ) -> Iterator[tuple[int, Evaluation]]:
        self.bundle(entry)  # refuses an entry that is no run
        return ((first, self.evaluation(entry, first, block)) for first, block in self.blocks(entry, rows))

    def decisions(
        self, entry: Entry, rows: Sequence[int], *, with_members: bool = True
    ) -> Iterator[tuple[int, Decision]]:
        """Finding a row's other members may take a pass over the whole run."""
        bundle = self.bundle(entry)

        def batches(start: int) -> Iterator[tuple[int, Evaluation]]:
            return self.evaluations(entry, range(start, entry.facts["parts"]))

        for first, block in self.blocks(entry, rows):
            evaluation = self.evaluation(entry, first, block)
            for row in rows:
                if 0 <= row - first < evaluation.results.size:
                    members = block.members or {}
                    if with_members and not members:
                        members = other_members(evaluation, row - first, first, batches, id_of)
                    yield row, StoredDecision(evaluation, row - first, bundle, self._registry, members)

    def evaluated_again(
        self, entry: Entry, evaluator: Evaluator
    ) -> Iterator[tuple[int, Evaluation, Evaluation]]:
        """Each block's first row, what was recorded, and what `evaluator` gives.

        Groups are found anew over the whole run. Only a part that was recorded alone keeps their figures.
        """
        figures = None
        if evaluator.program.externals and not any(block.members for _, block in self.blocks(entry, [0])):
            figures = evaluator.group_figures(
                lambda _: (_inputs_now(evaluator, old) for _, old in self.evaluations(entry)),
                date.fromisoformat(entry.facts["as_of"]),
            )
        for first, old in self.evaluations(entry):
            yield (
                first,
                old,
                evaluate_again(evaluator, old, figures.of_rows(first, old.results.size) if figures else None),
            )

    def _blob(self, entry: Entry, name: str) -> bytes:
        try:
            return read_blob(self.connection, name)
        except Damaged as damage:
            raise Damaged(tr("entry {number}: {cause}").format(number=entry.number, cause=damage)) from None


def evaluate_again(
    evaluator: Evaluator, stored: Evaluation, groups: Mapping[str, Column] | None = None
) -> Evaluation:
    """Without `groups`, their figures are taken as they were recorded."""
    if groups is None:
        then, now = (
            [(side.steps[slot].op, side.steps[slot].name) for slot in side.group_slots]
            for side in (stored.compiled, evaluator.compiled)
        )
        if then != now:
            raise InputError(tr("the policy's groups are not what they were"))
        groups = stored.group_inputs(np.arange(stored.results.size))
    return evaluator.evaluate(_inputs_now(evaluator, stored), stored.results.size, stored.as_of, groups)


def _inputs_now(evaluator: Evaluator, stored: Evaluation) -> dict[str, Column]:
    """A field that a part type has gained since is blank, as it would be in the original file."""
    size = stored.results.size
    gone = stored.compiled.fields.keys() - evaluator.compiled.fields.keys()
    inputs = {name: column for name, column in stored.results.inputs.items() if name not in gone}
    inputs |= stored.histories(np.arange(size))
    for name, field in evaluator.compiled.fields.items():
        old = stored.compiled.fields.get(name)
        if old is None:
            inputs[name] = blank_column(name, field, size)
        elif (old.kind, old.unit) != (field.kind, field.unit):
            raise InputError(tr("the field `{name}` now has another type or unit").format(name=name))
    return inputs


def blank_column(name: str, field: Field, size: int) -> Column:
    blank = read_record({}, {name: field})[name]
    faults = None if blank.faults is None else spread(blank.faults, size)
    return Column(spread(blank.values, size), faults, [None] * size)


def changed_verdicts(old: Evaluation, new: Evaluation) -> Mask:
    before, after = ([outcome.verdict for outcome in side.compiled.outcomes] for side in (old, new))
    codes = {verdict: code for code, verdict in enumerate({*before, *after})}
    changed: Mask = (
        np.array([codes[v] for v in before])[old.outcomes]
        != np.array([codes[v] for v in after])[new.outcomes]
    )
    return changed


def changed_values(old: Evaluation, new: Evaluation) -> Mask:
    changed = np.zeros(old.results.size, bool)
    for name in old.compiled.values.keys() & new.compiled.values.keys():
        before, after = (side.results.columns[side.compiled.values[name].slot] for side in (old, new))
        numbers = before.dtype == after.dtype == np.float64
        same = np.isclose(before, after, rtol=_RELATIVE_TOLERANCE, atol=0) if numbers else before == after
        changed |= ~(same | (unknown(before) & unknown(after)))
    return changed


class StoredDecision(Decision):
    """Its explanation has tables and what would change it only if today's software agrees with it."""

    def __init__(
        self,
        stored: Evaluation,
        row: int,
        bundle: Bundle,
        registry: Callable[[], Registry] | None,
        members: Members,
    ) -> None:
        super().__init__(stored, row)
        self._bundle, self._registry, self._others = bundle, registry, members

    def _members(self) -> Members:
        return self._others

    def _live(self) -> tuple[Evaluation, int] | None:
        return (self._recomputed, 0) if self._recomputed else None

    def _flags(self) -> list[Words]:
        return super()._flags() + ([] if self._recomputed else [_NOT_REPRODUCED])

    @cached_property
    def _recomputed(self) -> Evaluation | None:
        if self._registry is None:
            return None
        stored, rows = self._evaluation, np.array([self._row])
        inputs = {
            name: Column(
                column.values[rows],
                None if column.faults is None else column.faults[rows],
                [column.held(self._row)],
            )
            for name, column in stored.results.inputs.items()
        }
        results = StepResults(
            1, inputs, [stored.results.take(slot, rows) for slot in range(len(stored.compiled.steps))], {}
        )
        alone = Evaluation(stored.compiled, results, stored.outcomes[rows], stored.as_of)
        try:
            evaluator = self._bundle.recompile(self._registry())
            again = evaluate_again(evaluator, alone)
        except RslError:
            return None
        differs = changed_verdicts(alone, again) | changed_values(alone, again)
        return None if differs[0] or evaluator.compiled.fields.keys() - inputs.keys() else again
