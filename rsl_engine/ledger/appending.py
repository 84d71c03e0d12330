"""Adds entries to the chain, each whole or not at all."""

import json
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sql

from rsl_engine.base.errors import LedgerError
from rsl_engine.base.words import tr
from rsl_engine.ledger.chain import START, Entry, entry_hash, read_blob, to_entry
from rsl_engine.ledger.database import BLOBS, ENTRIES, INDEX, Damaged, Database
from rsl_engine.ledger.part_index import Postings

_LAST = sql.select(ENTRIES.c.number, ENTRIES.c.hash).order_by(ENTRIES.c.number.desc()).limit(1)
_BY_KEYS = ENTRIES.select().where(ENTRIES.c.request_key.in_(sql.bindparam("keys")))
_PRESENT = sql.select(BLOBS.c.hash).where(BLOBS.c.hash.in_(sql.bindparam("names")))
Item = TypeVar("Item")


@dataclass(eq=False)
class Draft:
    """An entry that is ready but for its time and its place in the chain. Each blob is read when needed."""

    facts: Mapping[str, Any]
    postings: Postings
    blobs: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    result: Entry | BaseException | None = None

    @property
    def key(self) -> str | None:
        key: str | None = self.facts.get("request", {}).get("key")
        return key


class Appender:
    """Drafts that arrive from several threads during one commit share the next, and its wait for disk."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: list[Draft] = []
        self._condition, self._busy = threading.Condition(), False
        self._verified_blobs: set[str] = set()

    def append(self, draft: Draft) -> Entry:
        """Returns once the entry is on disk. A draft whose request key is there already gives that entry."""
        return self.append_together([draft])[0]

    def append_together(self, own: Sequence[Draft]) -> list[Entry]:
        """As `append`, for one or more drafts in one commit."""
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
            if not isinstance(draft.result, Entry):
                raise draft.result or LedgerError("the entry was not recorded")
            entries.append(draft.result)
        return entries

    def _commit(self, drafts: list[Draft]) -> Sequence[Entry | BaseException]:
        try:
            with self._database.writing() as connection:
                return self._write(connection, drafts)
        except BaseException as error:
            return [error] * len(drafts)

    def _write(self, connection: sql.Connection, drafts: list[Draft]) -> list[Entry]:
        """The number of statements does not grow with the number of small drafts."""
        number, previous = connection.execute(_LAST).first() or (0, START)
        keys = [draft.key for draft in drafts if draft.key]
        by_key = (
            {row.request_key: to_entry(row) for row in connection.execute(_BY_KEYS, {"keys": keys})}
            if keys
            else {}
        )
        time, results, rows, new = datetime.now(UTC).isoformat(timespec="seconds"), [], [], {}
        for draft in drafts:
            if (entry := by_key.get(draft.key)) is None:
                number, body = number + 1, json.dumps(facts := {"time": time, **draft.facts}, allow_nan=False)
                entry = Entry(number, entry_hash(number, previous, body), facts)
                rows.append(
                    {
                        "number": number,
                        "body": body,
                        "previous": previous,
                        "hash": entry.hash,
                        "request_key": draft.key,
                    }
                )
                new[number], previous = draft, entry.hash
                by_key |= {draft.key: entry} if draft.key else {}
            results.append(entry)
        for blobs in _chunks(
            {name: read for draft in new.values() for name, read in draft.blobs.items()}.items(), 32
        ):
            self._store(connection, dict(blobs))
        if rows:
            connection.execute(ENTRIES.insert(), rows)
        postings = (
            {"bucket": bucket, "entry": number, "postings": pairs}
            for number, draft in new.items()
            for bucket, pairs in draft.postings.buckets()
        )
        for chunk in _chunks(postings, 256):
            connection.execute(INDEX.insert(), chunk)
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


def _chunks(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    source = iter(items)
    while chunk := list(islice(source, size)):
        yield chunk
