"""Computes a recorded run again from what the ledger holds, and compares."""

from dataclasses import dataclass, field

import numpy as np

from rsl_engine.base.errors import LedgerError, RslError
from rsl_engine.ledger.bundles import versions
from rsl_engine.ledger.chain import Entry
from rsl_engine.ledger.stored_runs import StoredRuns, changed_values, changed_verdicts, evaluate_again
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.decision import Decision


@dataclass(frozen=True, slots=True)
class Difference:
    """One part whose verdict is not what it was. `row` counts from 1."""

    row: int
    id: str | None
    recorded: str
    now: str


@dataclass
class Replay:
    entry: int
    parts: int
    versions: dict[str, tuple[str | None, str | None]]
    """Each version that has changed: then, and now."""
    differences: list[Difference] = field(default_factory=list)
    changed_values: int = 0
    """The parts with a value that differs by more than 1e-9, relatively."""
    failure: str | None = None
    """Why the run could not be computed again."""

    @property
    def agrees(self) -> bool:
        return not self.differences and self.failure is None


def replay_run(runs: StoredRuns, entry: Entry, registry: Registry) -> Replay:
    bundle = runs.bundle(entry)
    then, now = bundle.versions, versions(registry)
    moved = {
        name: (then.get(name), now.get(name)) for name in {**then, **now} if then.get(name) != now.get(name)
    }
    replay = Replay(entry.number, entry.facts["parts"], moved)
    try:
        evaluator = bundle.revive(registry)
        for first, old in runs.evaluations(entry):
            new = evaluate_again(evaluator, old)
            replay.changed_values += int(np.count_nonzero(changed_values(old, new)))
            for row in np.flatnonzero(changed_verdicts(old, new)).tolist():
                was = Decision(old, row)
                replay.differences.append(
                    Difference(first + row + 1, was.id, was.verdict, Decision(new, row).verdict)
                )
    except LedgerError:
        raise
    except RslError as error:
        replay.failure = str(error)
    return replay
