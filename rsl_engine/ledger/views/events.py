"""A part's history."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, tr
from rsl_engine.ledger.indexes.part_index import candidates
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.storage.chain import RUN_VERIFY, Entry, named_parts, read_entry
from rsl_engine.ledger.storage.database import Damaged
from rsl_engine.policy.decision import Decision


@dataclass(frozen=True)
class Event:
    """One step in a part's history: a decision, an override of one, or another entry that names the part.

    Args:
        entry: The run, the override or the other entry.
        row: The part's row in the run, from 1; 0 for an entry that concerns no one decision.
        decision: The decision as it was made; None unless the entry is a run.
        versions: Those of the engine, its libraries and its plugins at the time; None unless it is a run.
    """

    entry: Entry
    row: int
    decision: Decision | None = None
    versions: Mapping[str, str] | None = None

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """The event as `rsl audit show --json` prints it.

        Args:
            lang: The language of the reason and the trace.
        """
        facts = {**self.entry.to_dict(), "row": self.row}
        return {**facts, "versions": self.versions, **self.decision.to_dict(lang)} if self.decision else facts


def part_history(runs: StoredRuns, part: str) -> list[Event]:
    events = []
    for number, rows in candidates(runs.connection, part):
        entry = indexed_entry(runs, number)
        if entry.kind == "run":
            events += [
                Event(entry, row + 1, decision, runs.bundle(entry).versions)
                for row, decision in runs.decisions(entry, rows)
                if decision.id == part
            ]
        elif part in named_parts(entry.facts):
            events.append(Event(entry, entry.facts.get("row", 0)))
    return events or (part_history(runs, part.strip()) if part != part.strip() else [])


def indexed_entry(runs: StoredRuns, number: int) -> Entry:
    """An entry that an index names, and that must therefore be there."""
    try:
        return read_entry(runs.connection, number)
    except InputError:
        raise Damaged(
            tr("entry {number} was removed. {hint}").format(number=number, hint=RUN_VERIFY)
        ) from None


def event_at(
    runs: StoredRuns,
    run: int,
    row: int,
    decisions: Callable[[Entry, list[int]], Iterable[tuple[int, Decision]]],
) -> Event:
    entry = read_entry(runs.connection, run)
    for _, decision in decisions(entry, [row - 1]):
        return Event(entry, row, decision, runs.bundle(entry).versions)
    message = tr("run {run} has {count} rows, and no row {row}")
    raise InputError(message.format(run=run, count=Count(entry.facts["parts"]), row=row))
