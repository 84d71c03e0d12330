"""Adds entries to the chain, each whole or not at all."""

import json
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import Any

import sqlalchemy as sql

from rsl_engine.base.errors import LedgerError
from rsl_engine.ledger.chain import START, Entry, entry_hash, read_blob, to_entry
from rsl_engine.ledger.database import BLOBS, ENTRIES, INDEX, Damaged, Database
from rsl_engine.ledger.part_index import Postings

_LAST = sql.select(ENTRIES.c.number, ENTRIES.c.hash).order_by(ENTRIES.c.number.desc()).limit(1)
_BY_KEY = ENTRIES.select().where(ENTRIES.c.request_key == sql.bindparam("key"))
_HAS_BLOB = sql.select(BLOBS.c.hash).where(BLOBS.c.hash == sql.bindparam("name"))


@dataclass
class Draft:
    """An entry that is ready but for its time and its place in the chain. Each blob is read when needed."""

    facts: Mapping[str, Any]
    postings: Postings
    blobs: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    result: Entry | BaseException | None = None


class Appender:
    """Drafts that arrive from several threads during one commit share the next, and its wait for disk."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: list[Draft] = []
        self._turn = threading.Lock()
        self._sound_blobs: set[str] = set()

    def append(self, draft: Draft) -> Entry:
        """Returns once the entry is on disk. A draft whose request key is there already gives that entry."""
        self._waiting.append(draft)
        with self._turn:
            if draft.result is None:
                self._commit([self._waiting.pop(0) for _ in range(len(self._waiting))])
        if not isinstance(draft.result, Entry):
            raise draft.result or LedgerError("the entry was not recorded")
        return draft.result

    def _commit(self, drafts: list[Draft]) -> None:
        results: Iterable[Entry | BaseException]
        try:
            with self._database.writing() as connection:
                last = connection.execute(_LAST).first()
                head, results = (last.number, last.hash) if last else (0, START), []
                for draft in drafts:
                    results.append(entry := self._write(connection, draft, *head))
                    head = max(head, (entry.number, entry.hash))
        except BaseException as error:
            results = [error] * len(drafts)
        for draft, result in zip(drafts, results, strict=True):
            draft.result = result

    def _write(self, connection: sql.Connection, draft: Draft, last: int, previous: str) -> Entry:
        key = draft.facts.get("request", {}).get("key")
        if key and (earlier := connection.execute(_BY_KEY, {"key": key}).first()):
            return to_entry(earlier)
        for name, content in draft.blobs.items():
            if connection.scalar(_HAS_BLOB, {"name": name}) is None:
                connection.execute(BLOBS.insert(), {"hash": name, "content": content()})
            elif name not in self._sound_blobs:
                self._check_shared(connection, name)
        facts = {"time": datetime.now(UTC).isoformat(timespec="seconds"), **draft.facts}
        number, body = last + 1, json.dumps(facts, allow_nan=False)
        entry = Entry(number, entry_hash(number, previous, body), facts)
        row = {"number": number, "body": body, "previous": previous, "hash": entry.hash, "request_key": key}
        connection.execute(ENTRIES.insert(), row)
        rows = ({"bucket": b, "entry": number, "postings": pairs} for b, pairs in draft.postings.buckets())
        while some := list(islice(rows, 256)):
            connection.execute(INDEX.insert(), some)
        return entry

    def _check_shared(self, connection: sql.Connection, name: str) -> None:
        """A new run must not lean on a blob of an earlier one that has been spoilt."""
        try:
            read_blob(connection, name)
        except Damaged as damage:
            raise Damaged(f"the ledger {self._database.name} is damaged: {damage}") from None
        if len(self._sound_blobs) < 1000:
            self._sound_blobs.add(name)
