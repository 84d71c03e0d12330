"""Computes a recorded run again from what the ledger holds, and compares."""

from dataclasses import dataclass, field

import numpy as np

from rsl_engine.base.errors import LedgerError, RslError
from rsl_engine.ledger.runs.bundles import versions
from rsl_engine.ledger.runs.stored_runs import StoredRuns, changed_values, changed_verdicts
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.decision import Decision


@dataclass(frozen=True, slots=True)
class Difference:
    """One part whose verdict is not what it was.

    Args:
        row: Its row in the run, from 1.
        id: Its id, if it has one.
        recorded: The policy's own verdict in the ledger, whatever hold there was.
        now: The verdict that today's software gives.
    """

    row: int
    id: str | None
    recorded: str
    now: str


@dataclass
class Replay:
    """What came of computing one run again.

    Args:
        entry: The number of the run's entry.
        parts: How many parts it has.
        versions: Each version that has changed: then, and now.
        differences: The parts whose verdict has changed.
        changed_values: How many parts have a value that differs by more than 1e-9, relatively.
        failure: Why the run could not be computed again, if so.
    """

    entry: int
    parts: int
    versions: dict[str, tuple[str | None, str | None]]
    differences: list[Difference] = field(default_factory=list)
    changed_values: int = 0
    failure: str | None = None

    @property
    def agrees(self) -> bool:
        """It was computed again, and every verdict is the same."""
        return not self.differences and self.failure is None


def replay_run(runs: StoredRuns, entry: Entry, registry: Registry) -> Replay:
    bundle = runs.bundle(entry)
    then, now = bundle.versions, versions(registry)
    changed_versions = {
        name: (then.get(name), now.get(name)) for name in {**then, **now} if then.get(name) != now.get(name)
    }
    replay = Replay(entry.number, entry.facts["parts"], changed_versions)
    try:
        evaluator = bundle.recompile(registry)
        for first, old, new in runs.evaluated_again(entry, evaluator):
            replay.changed_values += int(np.count_nonzero(changed_values(old, new)))
            for row in np.flatnonzero(changed_verdicts(old, new)).tolist():
                was = Decision(old, row)
                replay.differences.append(
                    Difference(first + row + 1, was.id, was.policy_verdict, new.own_verdict(row))
                )
    except LedgerError:
        raise
    except RslError as error:
        replay.failure = str(error)
    return replay
