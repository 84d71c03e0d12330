"""Recorded decisions as they stand now: with the overrides made on them, and the holds placed since."""

from collections.abc import Iterator, Sequence

from rsl_engine.ledger.head import View
from rsl_engine.ledger.indexes.journal_index import linked
from rsl_engine.ledger.indexes.part_keys import Ids, part_keys
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.standing.holds import may_be_on
from rsl_engine.ledger.storage.chain import Entry, to_entry
from rsl_engine.ledger.storage.database import ENTRIES
from rsl_engine.ledger.storage.derived_tables import rows_with
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.ids import joined_ids
from rsl_engine.policy.running.standing import Effect, Standing


class Present:
    def __init__(self, view: View, runs: StoredRuns) -> None:
        self.view, self.runs = view, runs
        self._overrides: dict[int, Standing] = {}

    def overrides(self, run: Entry) -> Standing:
        """Those of a run's decisions, as effects on its rows."""
        if run.number not in self._overrides:
            numbers = [
                n for n in linked(self.view.tables, f"override {run.number}") if n <= self.view.head.number
            ]
            rows = rows_with(self.view.connection, ENTRIES.c.number, numbers)
            effects: dict[int, list[Effect]] = {}
            for entry in sorted(map(to_entry, rows), key=lambda entry: entry.number):
                by = self.runs.engineer_verdict(entry.number, entry.facts, run)
                effects.setdefault(entry.facts["row"] - 1, []).append(Effect("overridden", by, by.verdict))
            self._overrides[run.number] = Standing(effects)
        return self._overrides[run.number]

    def standing(self, run: Entry) -> Standing:
        """What was recorded with the run, and its overrides."""
        return (self.runs.standing(run) or Standing()).adding(self.overrides(run).effects)

    def evaluations(self, run: Entry, rows: Sequence[int] | None = None) -> Iterator[tuple[int, Evaluation]]:
        standing = self.standing(run)
        for first, evaluation in self.runs.evaluations(run, rows):
            own = standing.of_rows(first, evaluation.results.size)
            ids = (
                joined_ids(evaluation.compiled, evaluation.results.inputs)
                if self.view.head.book.by_key
                else None
            )
            evaluation.standing = own if ids is None else own.adding(self._held_since(run, own, ids, 0))
            yield first, evaluation

    def decisions(
        self, run: Entry, rows: Sequence[int], *, with_members: bool = False
    ) -> Iterator[tuple[int, Decision]]:
        """Each has the standing of its own row alone."""
        whole = self.standing(run)
        for row, decision in self.runs.decisions(run, rows, with_members=with_members):
            at, recorded = decision._row, decision._evaluation.standing
            effects = {at: whole.effects[row]} if row in whole.effects else {}
            own = Standing(effects, recorded.rejections if recorded else None)
            decision._settle(own.adding(self._held_since(run, own, [decision.id], at)))
            yield row, decision

    def _held_since(self, run: Entry, standing: Standing, ids: Ids, first: int) -> dict[int, list[Effect]]:
        """The holds in force that these decisions, from the row `first` on, do not tell of.

        A decision that was overridden after a hold, which stayed in force, tells of it again.
        """
        effects: dict[int, list[Effect]] = {}
        if not (book := self.view.head.book).by_key:
            return effects
        part_type = self.runs.bundle(run).part_type
        for row, hold in book.candidates(part_keys(ids).similar):
            own = standing.effects.get(first + row, ())
            overrides = [effect.by for effect in own if effect.kind == "overridden"]
            is_overruled = (
                overrides and overrides[-1].entry > hold.entry and overrides[-1].verdict != hold.verdict
            )
            is_told = not is_overruled and any(effect.by.entry == hold.entry for effect in own)
            is_other = part_type and hold.part_type and part_type != hold.part_type
            if not is_told and not is_other and may_be_on(hold, ids[row] or ""):
                effects.setdefault(first + row, []).append(Effect("held_since", hold))
        return effects
