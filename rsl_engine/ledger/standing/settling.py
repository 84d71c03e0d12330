"""Finds the verdicts that stand: the policy's own, with the holds in force and the earlier rejections."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rsl_engine.base.columns import Rows
from rsl_engine.ledger.indexes.open_parts import OpenParts, Places
from rsl_engine.ledger.indexes.part_keys import Ids, PartKeys, differ_only_in_digits, part_keys
from rsl_engine.ledger.runs.bundles import part_type_of
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.standing.holds import HoldBook, effect_of
from rsl_engine.ledger.standing.rejections import describe_rejections
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.run import Run
from rsl_engine.policy.running.standing import Effect, EngineerVerdict, Standing, joined


class Matches(NamedTuple):
    """What the ledger has on some rows. It can be found from their keys alone."""

    holds: list[tuple[int, EngineerVerdict]]
    rejected: Rows
    places: Places


def find_matches(
    book: HoldBook, open_parts: OpenParts, keys: PartKeys, own: NDArray[np.uint8], verdicts: Sequence[str]
) -> Matches:
    return Matches(book.candidates(keys.similar), *open_parts.rejections(keys.same, own < len(verdicts) - 1))


def hold_effects(
    holds: Sequence[tuple[int, EngineerVerdict]],
    ids: Ids,
    verdict_of: Callable[[int], str],
    verdicts: Sequence[str],
    part_type: str | None,
) -> dict[int, list[Effect]]:
    """`verdict_of` gives a row's verdict before these holds."""
    standing = Standing(effects := dict[int, list[Effect]]())
    rows = [row for row, _ in holds]
    parts = ids.gather(rows).to_list() if isinstance(ids, pl.Series) else [ids[row] for row in rows]
    for (row, hold), part in zip(holds, parts, strict=True):
        if differ_only_in_digits(hold.part or "", part or ""):
            continue
        verdict = standing.verdict(row, verdict_of(row))
        if effect := effect_of(hold, part or "", verdict, verdicts, part_type):
            effects.setdefault(row, []).append(effect)
    return effects


@dataclass
class Subject:
    """A run, a batch of one, or a single decision, with its rows counted from 0."""

    result: Run | Decision
    first: int
    """Where its first row is in its evaluation."""
    ids: Ids
    keys: PartKeys
    own: NDArray[np.uint8]
    """The codes of the policy's own verdicts."""

    @classmethod
    def of(cls, result: Run | Decision) -> "Subject":
        evaluation = result._evaluation
        if isinstance(result, Decision):
            own = np.array([evaluation.compiled.all_verdicts.index(result.policy_verdict)], np.uint8)
            return cls(result, result._row, [result.id], part_keys([result.id]), own)
        ids: Ids = [None] * len(result) if result._ids is None else result._ids
        return cls(result, 0, ids, part_keys(ids), evaluation.verdict_codes(own=True))

    @property
    def evaluation(self) -> Evaluation:
        return self.result._evaluation

    def matches(self, book: HoldBook, open_parts: OpenParts) -> Matches:
        return find_matches(book, open_parts, self.keys, self.own, self.evaluation.compiled.verdicts)

    def standing(self, matches: Matches, runs: StoredRuns) -> Standing:
        standing, rows, places = self._held(Standing(), matches.holds), matches.rejected, matches.places
        if len(rows):
            compiled = self.evaluation.compiled
            passes = (
                standing_codes(self.own, standing, compiled.all_verdicts)[rows] < len(compiled.verdicts) - 1
            )
            rows, places = rows[passes] + self.first, places[passes]
        if not len(rows):
            return standing
        frame = describe_rejections(runs, self.evaluation, self._part_type, rows, places)
        return Standing(
            standing.effects, None if frame is None else frame.with_columns(frame["row"] - self.first)
        )

    def for_retry(self, recorded: Standing, book: HoldBook, part_type: str | None = None) -> Standing:
        """A retry gets what was recorded. Only a hold placed since then makes it graver.

        `part_type` is for a decision that was read from the ledger.
        """
        known = {(row, effect.by.entry) for row, own in recorded.effects.items() for effect in own}
        holds = book.candidates(self.keys.similar)
        return self._held(
            recorded, [(row, hold) for row, hold in holds if (row, hold.entry) not in known], part_type
        )

    def settle(self, standing: Standing) -> None:
        self.result._settle(joined([(self.first, standing)]) if self.first else standing)

    @property
    def _part_type(self) -> str | None:
        evaluator = self.evaluation.evaluator
        return part_type_of(evaluator.source.text) if evaluator else None

    def _held(
        self, standing: Standing, holds: Sequence[tuple[int, EngineerVerdict]], part_type: str | None = None
    ) -> Standing:
        if not holds:
            return standing
        compiled = self.evaluation.compiled

        def verdict_of(row: int) -> str:
            return standing.verdict(row, compiled.all_verdicts[self.own[row]])

        return standing.adding(
            hold_effects(holds, self.ids, verdict_of, compiled.verdicts, part_type or self._part_type)
        )


def standing_codes(own: NDArray[np.uint8], standing: Standing, verdicts: Sequence[str]) -> NDArray[np.uint8]:
    codes = own.copy()
    for row in standing.effects:
        codes[row] = verdicts.index(standing.verdict(row, verdicts[own[row]]))
    return codes
