"""Adds entries to the chain, each whole or not at all."""

import json
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
import sqlalchemy as sql

from rsl_engine.base.errors import InputError, LedgerError
from rsl_engine.base.words import tr
from rsl_engine.ledger.head import Head, HeadReader
from rsl_engine.ledger.indexes.indexing import Indexer, RunParts, is_upgraded, reindex
from rsl_engine.ledger.indexes.part_index import Postings
from rsl_engine.ledger.indexes.part_keys import Keys
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.standing.holds import DIGEST
from rsl_engine.ledger.storage.chain import Entry, entry_hash, read_blob, to_entry
from rsl_engine.ledger.storage.database import BLOBS, ENTRIES, INDEX, Damaged, Database
from rsl_engine.ledger.storage.derived_tables import chunks, rows_with

_PRESENT = sql.select(BLOBS.c.hash).where(BLOBS.c.hash.in_(sql.bindparam("names")))
_NOT_RECORDED = tr("{cause}\nNothing was recorded.")
_UNCONFIRMED = tr(
    "{cause}\nThis happened while entry {number} was being saved, so it may be recorded or not. Look with "
    "`rsl audit list`, or repeat the request with its key: that records nothing twice."
)


class Unconfirmed(LedgerError):
    """A commit got no answer, and the ledger could not be asked what came of it."""


class KeyReused(InputError):
    """A request key came again with another request."""


@dataclass(eq=False)
class Draft:
    """An entry that is ready but for its time and its place in the chain. Each blob is read when needed.

    `prepare` is called under the writers' lock, to finish the draft by what the ledger holds at that moment.
    An `InputError` from it refuses this draft alone. A run has `keys`, and gets its `parts` then.
    """

    facts: dict[str, Any]
    postings: Postings
    blobs: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    prepare: Callable[["Draft", "Writing"], None] | None = None
    keys: Keys | None = None
    parts: RunParts | None = None
    result: Entry | BaseException | None = None
    is_new: bool = False
    """False if its request key was there already."""

    @property
    def key(self) -> str | None:
        key: str | None = self.facts.get("request", {}).get("key")
        return key


class Appender:
    """Drafts that arrive from several threads during one commit share the next, and its wait for disk."""

    def __init__(self, database: Database, heads: HeadReader) -> None:
        self._database, self.heads = database, heads
        self._waiting: list[Draft] = []
        self._condition, self._busy = threading.Condition(), False
        self._verified_blobs: set[str] = set()
        self.has_started = False

    def start(self) -> None:
        """Make the ledger, or bring it to today's format."""
        with self._database.writing() as connection:
            if not is_upgraded(connection):
                reindex(connection)
        self.has_started = True

    def append(self, draft: Draft) -> Entry:
        """Returns once the entry is on disk. A draft whose request key is there already gives that entry."""
        (result,) = self.append_together([draft])
        if isinstance(result, InputError):
            raise result
        return result

    def append_together(self, own: Sequence[Draft]) -> list[Entry | InputError]:
        """As `append`, for one or more drafts in one commit. Each gets its entry or its refusal."""
        with self._condition:
            self._waiting += own
            try:
                self._condition.wait_for(lambda: own[0].result is not None or not self._busy)
            except BaseException:
                self._waiting = [each for each in self._waiting if each not in own]
                raise
            drafts = [] if own[0].result else self._waiting
            if drafts:
                self._waiting, self._busy = [], True
        if drafts:
            results = self._commit(drafts)
            with self._condition:
                for each, result in zip(drafts, results, strict=True):
                    each.result = result
                self._busy = False
                self._condition.notify_all()
        entries = []
        for draft in own:
            if not isinstance(draft.result, Entry | InputError):
                raise draft.result or LedgerError("the entry was not recorded")
            entries.append(draft.result)
        return entries

    def _commit(self, drafts: list[Draft]) -> Sequence[Entry | BaseException]:
        results: list[Entry | InputError] = []
        try:
            try:
                with self._database.writing() as connection:
                    results = self._write(connection, drafts)
            except LedgerError as error:
                new = [r for r, d in zip(results, drafts, strict=False) if isinstance(r, Entry) and d.is_new]
                if not new:
                    raise
                self._confirm(new[-1], error)
        except BaseException as error:
            return [error] * len(drafts)
        return results

    def _confirm(self, entry: Entry, error: LedgerError) -> None:
        """A commit that fails may only have lost its reply. Taking the writers' lock waits for its end."""
        cause = error.words
        try:
            with self._database.writing() as connection:
                found = connection.scalar(sql.select(ENTRIES.c.hash).where(ENTRIES.c.number == entry.number))
        except LedgerError:
            raise Unconfirmed(_UNCONFIRMED.format(cause=cause, number=entry.number)) from error
        if found != entry.hash:
            raise type(error)(_NOT_RECORDED.format(cause=cause)) from error

    def _write(self, connection: sql.Connection, drafts: list[Draft]) -> list[Entry | InputError]:
        """The number of statements does not grow with the number of small drafts."""
        if not is_upgraded(connection):
            reindex(connection)
        writing = Writing(connection, self.heads.read(connection, connection), self._store)
        keys = [draft.key for draft in drafts if draft.key]
        by_key = {
            row.request_key: to_entry(row) for row in rows_with(connection, ENTRIES.c.request_key, keys)
        }
        if small := [draft.keys for draft in drafts if draft.keys is not None and len(draft.keys) < 100]:
            writing.index.open_parts.load(np.concatenate(small))
        results: list[Entry | InputError] = []
        for draft in drafts:
            try:
                if (entry := by_key.get(draft.key)) is None:
                    entry = writing.add(draft)
                    by_key |= {draft.key: entry} if draft.key else {}
                results.append(same_request(entry, draft.facts))
            except InputError as refusal:
                results.append(refusal)
        writing.flush()
        writing.index.save()
        return results

    def _store(self, connection: sql.Connection, blobs: Mapping[str, Callable[[], bytes]]) -> None:
        present = set(connection.scalars(_PRESENT, {"names": list(blobs)}))
        for name in present - self._verified_blobs:
            self._check_shared(connection, name)
        if absent := [
            {"hash": name, "content": read()} for name, read in blobs.items() if name not in present
        ]:
            connection.execute(BLOBS.insert(), absent)

    def _check_shared(self, connection: sql.Connection, name: str) -> None:
        """A new run must not share a damaged blob of an earlier one."""
        try:
            read_blob(connection, name)
        except Damaged as damage:
            raise Damaged(
                tr("the ledger {name} is damaged: {cause}").format(name=self._database.name, cause=damage)
            ) from None
        if len(self._verified_blobs) < 1000:
            self._verified_blobs.add(name)


class Writing:
    """One transaction. Its `index` knows every entry so far; its `runs` only those up to the last `flush`."""

    def __init__(
        self,
        connection: sql.Connection,
        head: Head,
        store: Callable[[sql.Connection, Mapping[str, Callable[[], bytes]]], None],
    ) -> None:
        self.connection, self.number, self._previous, self._store = connection, head.number, head.hash, store
        self.runs = StoredRuns(connection)
        self.index = Indexer(connection, self.runs, head.book)
        self.time = datetime.now(UTC).isoformat(timespec="seconds")
        self._pending: list[tuple[dict[str, Any], Draft]] = []

    def add(self, draft: Draft) -> Entry:
        if draft.prepare:
            draft.prepare(draft, self)
        number, facts = self.number + 1, {"time": self.time, **draft.facts}
        self.index.add(number, facts, draft.parts)
        facts[DIGEST] = self.index.book.digest
        body = json.dumps(facts, allow_nan=False)
        entry = Entry(number, entry_hash(number, self._previous, body), facts)
        row = {"number": number, "body": body, "previous": self._previous, "hash": entry.hash}
        self._pending.append(({**row, "request_key": draft.key}, draft))
        self.number, self._previous, draft.is_new = number, entry.hash, True
        return entry

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        for blobs in chunks({name: read for _, d in pending for name, read in d.blobs.items()}.items(), 32):
            self._store(self.connection, dict(blobs))
        if pending:
            self.connection.execute(ENTRIES.insert(), [row for row, _ in pending])
        postings = (
            {"bucket": bucket, "entry": row["number"], "postings": pairs}
            for row, draft in pending
            for bucket, pairs in draft.postings.buckets()
        )
        for chunk in chunks(postings, 256):
            self.connection.execute(INDEX.insert(), chunk)


def same_request(entry: Entry, author: Mapping[str, Any]) -> Entry:
    if entry.facts.get("request") != author.get("request"):
        raise key_reused(entry)
    return entry


def key_reused(entry: Entry) -> KeyReused:
    message = tr("this key was used for another request, recorded as entry {number}. Use a new key.")
    return KeyReused(message.format(number=entry.number))
