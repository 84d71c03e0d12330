"""Keeps the derived tables in step with the chain. Writing, upgrading and verifying all go through here."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sql
from numpy.typing import NDArray

from rsl_engine.ledger.indexes.journal_index import JournalIndex
from rsl_engine.ledger.indexes.open_parts import OTHER, PASSED, REJECTED, WAITS, OpenParts, places_of
from rsl_engine.ledger.indexes.part_keys import Keys, part_keys
from rsl_engine.ledger.indexes.queue_index import REVIEW, QueueIndex, waiting_verdicts
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.standing.holds import DIGEST, HoldBook, change_text, ruling_of
from rsl_engine.ledger.storage.chain import Entry, entry_rows, read_entry, to_entry
from rsl_engine.ledger.storage.database import ENTRIES, FORMAT, VERSION
from rsl_engine.ledger.storage.derived_tables import DERIVED, HOLDS, put
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.ids import joined_ids
from rsl_engine.policy.running.standing import EngineerVerdict

_VERSION = sql.select(FORMAT.c.version)
_SAVED_EVERY = 5000
"""Entries, when the tables are made anew."""


class RunParts(NamedTuple):
    """What the tables need of each row of a run."""

    keys: Keys
    states: NDArray[np.uint8]


def states_of(
    verdicts: tuple[str, ...], own: NDArray[np.uint8], stands: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    """From the codes of the policy's `own` verdicts, and of those that stand."""
    waiting = waiting_verdicts(verdicts)
    by_code = [PASSED, *(WAITS if verdict in waiting else OTHER for verdict in verdicts[1:]), WAITS]
    states: NDArray[np.uint8] = np.array(by_code, np.uint8)[stands]
    if verdicts[-1] not in waiting and len(verdicts) > 1:
        states[own == len(verdicts) - 1] = REJECTED
    return states


def parts_of(evaluations: Iterable[Evaluation]) -> RunParts:
    keys, states = [np.zeros(0, np.uint64)], [np.zeros(0, np.uint8)]
    for each in evaluations:
        ids = joined_ids(each.compiled, each.results.inputs)
        keys.append(np.zeros(each.results.size, np.uint64) if ids is None else part_keys(ids).same)
        states.append(states_of(each.compiled.verdicts, each.verdict_codes(own=True), each.verdict_codes()))
    return RunParts(np.concatenate(keys), np.concatenate(states))


class Indexer:
    """Takes entries in order, and keeps its changes until `save`. `tables` has the derived tables."""

    def __init__(self, tables: sql.Connection, runs: StoredRuns, book: HoldBook) -> None:
        self.book, self._tables, self._runs = book, tables, runs
        self.open_parts, self.queue = OpenParts(tables), QueueIndex(tables)
        self._journal = JournalIndex(tables)
        self._holds: list[dict[str, Any]] = []

    def add(self, number: int, facts: Mapping[str, Any], parts: RunParts | None) -> None:
        if reference := facts.get("reference"):
            self._journal.link(f"reference {reference}", number)
        if parts is not None:
            self._add_run(number, facts, parts)
            return
        self._journal.link(f"kind {facts['kind']}", number)
        if facts["kind"] == "override":
            self._add_override(number, facts)
        elif facts["kind"] == "lift":
            self._change_holds(number, change_text(facts["part"], None, facts["lifts"]))

    def add_stored(self, entry: Entry, parts: RunParts | None = None) -> None:
        if parts is None and entry.kind == "run":
            parts = parts_of(evaluation for _, evaluation in self._runs.evaluations(entry))
        self.add(entry.number, entry.facts, parts)
        if entry.number % _SAVED_EVERY == 0:
            self.save()

    def ruling(self, number: int, facts: Mapping[str, Any]) -> tuple[EngineerVerdict, bool, list[int]]:
        """An override, whether it is a hold, and the holds that it lifts."""
        return _ruling(self._runs, self.book, number, facts)

    def save(self) -> None:
        put(self._tables, HOLDS, self._holds)
        self._holds = []
        self.open_parts.save()
        self.queue.save()
        self._journal.save()

    def _add_run(self, number: int, facts: Mapping[str, Any], parts: RunParts) -> None:
        self.queue.remove(self.open_parts.add(facts["policy"], number, parts.keys, parts.states))
        self.queue.add_run(number, facts["policy"], parts.states == WAITS)
        self._journal.add(number, facts, [verdict for verdict, count in facts["counts"].items() if count])

    def _add_override(self, number: int, facts: Mapping[str, Any]) -> None:
        override, is_hold, lifts = self.ruling(number, facts)
        run, row, waits = override.run, facts["row"] - 1, override.verdict == REVIEW
        place = places_of(run, np.array([row]))
        if waits:
            self.queue.add(run, row, override.policy)
        else:
            self.queue.remove(place)
        if override.part is not None:
            self.open_parts.set_waiting(override.policy, part_keys([override.part]).same, place, waits)
            if is_hold or lifts:
                self._change_holds(number, change_text(override.part, override if is_hold else None, lifts))
        self._journal.link(f"override {run}", number)
        self._journal.add(run, read_entry(self._runs.connection, run).facts, [override.verdict])

    def _change_holds(self, number: int, change: str) -> None:
        self.book = self.book.after([(number, change)])
        self._holds.append({"entry": number, "change": change})


def _ruling(
    runs: StoredRuns, book: HoldBook, number: int, facts: Mapping[str, Any]
) -> tuple[EngineerVerdict, bool, list[int]]:
    run = read_entry(runs.connection, facts["run"])
    override, verdicts = runs.engineer_verdict(number, facts, run), runs.bundle(run).compiled.verdicts
    return override, *ruling_of(book, override, facts["original"], verdicts, showed_holds=DIGEST in run.facts)


def holds_of_version_1(connection: sql.Connection, head: int) -> HoldBook:
    """From the overrides themselves, since no entry of that version vouches for the table of holds."""
    book, runs = HoldBook(), StoredRuns(connection)
    query = ENTRIES.select().where(ENTRIES.c.body.like('%"kind": "override"%'), ENTRIES.c.number <= head)
    for entry in map(to_entry, connection.execute(query.order_by(ENTRIES.c.number)).all()):
        if entry.kind == "override":
            override, is_hold, lifts = _ruling(runs, book, entry.number, entry.facts)
            if is_hold or lifts:
                change = change_text(entry.facts["part"], override if is_hold else None, lifts)
                book = book.after([(entry.number, change)])
    return book


def is_upgraded(connection: sql.Connection) -> bool:
    return bool(connection.scalar(_VERSION) == VERSION)


def reindex(connection: sql.Connection) -> None:
    """Make the derived tables anew, within a writer's transaction. This also upgrades version 1."""
    DERIVED.drop_all(connection)
    DERIVED.create_all(connection)
    _fill(connection, connection)
    connection.execute(FORMAT.update().values(version=VERSION))


@contextmanager
def scratch_tables() -> Iterator[sql.Connection]:
    """Empty derived tables, in memory."""
    engine = sql.create_engine("sqlite://")
    try:
        with engine.connect() as tables:
            DERIVED.create_all(tables)
            yield tables
    finally:
        engine.dispose()


@contextmanager
def derived_tables(connection: sql.Connection) -> Iterator[sql.Connection]:
    """To read. Those of a ledger of version 1 are made in memory, so that reading never changes it."""
    if is_upgraded(connection):
        yield connection
        return
    with scratch_tables() as tables:
        _fill(connection, tables)
        yield tables


def _fill(connection: sql.Connection, tables: sql.Connection) -> None:
    indexer = Indexer(tables, StoredRuns(connection), HoldBook())
    for row in entry_rows(connection):
        indexer.add_stored(to_entry(row))
    indexer.save()
