"""Decides again on a policy's latest recorded parts, to show whose verdicts a release would change."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words
from rsl_engine.ledger.standing.present import Present
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.ledger.views.review import RunFilter
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.loading.schema import UNDETERMINED
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import Evaluation

MOST_RUNS, MOST_PARTS = 1000, 200_000
"""The search stops at either, but a run is always taken whole."""
MOST_LISTED = 200
_DIRECTIONS = ("milder", "graver", "renamed")


@dataclass
class Recent:
    """`listed` has each change after its place in the order of showing. A reason takes a language."""

    runs: int = 0
    compared: int = 0
    since: str | None = None
    complete: bool = True
    counts: Counter[tuple[int, bool, str, str]] = field(default_factory=Counter)
    listed: list[tuple[tuple[int, bool], dict[str, Any]]] = field(default_factory=list)
    skipped: Counter[Words] = field(default_factory=Counter)
    """The decisions that could not be made again, by cause."""

    def count(self, direction: str) -> int:
        return sum(n for (at, *_), n in self.counts.items() if _DIRECTIONS[at] == direction)

    def summary(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "compared": self.compared,
            "not_compared": self.skipped.total(),
            "since": self.since,
            "complete": self.complete,
            **{direction: self.count(direction) for direction in _DIRECTIONS},
            "counts": [
                {"before": before, "after": after, "direction": _DIRECTIONS[at], "count": count}
                for (at, _, before, after), count in sorted(self.counts.items())
            ],
            "decisions": [change for _, change in self.listed],
        }


def latest_runs(present: Present, name: str) -> Iterator[Entry]:
    return RunFilter(policy=name).runs(present, present.view.head.number)


def compare_recent(present: Present, policy: Policy) -> Recent:
    """Each part is taken as it was recorded, on the day of its decision, and without any hold."""
    found = Recent()
    for entry in latest_runs(present, policy.name):
        if found.runs >= MOST_RUNS or found.compared >= MOST_PARTS:
            found.complete = False
            break
        found.runs, found.since = found.runs + 1, entry.facts["time"]
        try:
            for first, old, new in present.runs.evaluated_again(entry, policy._evaluator):
                found.compared += old.results.size
                _add_changes(found, entry, first, old, new)
        except InputError as error:
            found.skipped[error.words] += entry.facts["parts"]
    return found


def _add_changes(found: Recent, entry: Entry, first: int, old: Evaluation, new: Evaluation) -> None:
    width = len(new.compiled.all_verdicts)
    pairs = old.verdict_codes(own=True).astype(np.int64) * width + new.verdict_codes(own=True)
    for pair in np.unique(pairs).tolist():
        before, after = old.compiled.all_verdicts[pair // width], new.compiled.all_verdicts[pair % width]
        if before == after:
            continue
        rows = np.flatnonzero(pairs == pair)
        direction = _direction(before, old.compiled, after, new.compiled)
        order = _DIRECTIONS.index(direction), after != new.compiled.verdicts[0]
        found.counts[*order, before, after] += len(rows)
        room = MOST_LISTED - sum(other <= order for other, _ in found.listed)
        for row in rows[:room].tolist():
            decision = Decision(new, row)
            place = {"run": entry.number, "row": first + row + 1, "id": decision.id}
            change = {"before": before, "after": after, "direction": direction, "reason": decision._reason}
            found.listed.append((order, {**place, "as_of": entry.facts["as_of"], **change}))
        found.listed = sorted(found.listed, key=lambda each: each[0])[:MOST_LISTED]


def _direction(before: str, old: CompiledPolicy, after: str, new: CompiledPolicy) -> str:
    """Where the two lists of verdicts leave it in doubt, a change counts as milder."""
    was, now = _gravity(before, old), _gravity(after, new)
    if after in old.verdicts and before in new.verdicts:
        now = _gravity(after, old)
    elif was == now and (was in (0, 1) or len(old.verdicts) == len(new.verdicts)):
        return "renamed"
    return "graver" if now > was else "milder"


def _gravity(verdict: str, policy: CompiledPolicy) -> float:
    """From 0 to 1. An undetermined part is not passed, but neither is it condemned."""
    last = len(policy.verdicts) - 1
    return 1 - 1e-9 if verdict == UNDETERMINED else policy.verdicts.index(verdict) / last
