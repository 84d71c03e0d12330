"""Finds runs by time, policy, operator and verdict, and any entry by a name that it is linked to.

Entries are taken in spans of 1,024. For each span, and each hour, policy, operator and verdict that occur
together in it, one row has a bit for each entry. So any filter scans few rows, even in a long chain.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sqlalchemy as sql

from rsl_engine.ledger.storage.derived_tables import JOURNAL, LINKS, put, stored_text

_SPAN = 1024
_KEYS = ("span", "hour", "policy", "operator", "verdict")
_LINKED = sql.select(LINKS.c.entry).where(LINKS.c.name == sql.bindparam("name")).order_by(LINKS.c.entry)
_STORED = JOURNAL.select().where(
    JOURNAL.c.span.in_(sql.bindparam("spans")), JOURNAL.c.hour.in_(sql.bindparam("hours"))
)


def hour_of(time: str) -> str:
    """From a time in UTC, in ISO form."""
    return time[:13]


class JournalIndex:
    """Keeps changes until `save`."""

    def __init__(self, connection: sql.Connection) -> None:
        self._connection = connection
        self._bits: dict[tuple[Any, ...], int] = defaultdict(int)
        self._links: list[dict[str, Any]] = []

    def add(self, run: int, facts: Mapping[str, Any], verdicts: Iterable[str]) -> None:
        span, bit = divmod(run, _SPAN)
        shared = span, hour_of(facts["time"]), stored_text(facts["policy"]), stored_text(facts["operator"])
        for verdict in verdicts:
            self._bits[*shared, stored_text(verdict)] |= 1 << bit

    def link(self, name: str, entry: int) -> None:
        self._links.append({"name": stored_text(name), "entry": entry})

    def save(self) -> None:
        if self._bits:
            wanted = {"spans": list({k[0] for k in self._bits}), "hours": list({k[1] for k in self._bits})}
            for *key, bits in self._connection.execute(_STORED, wanted).all():
                if tuple(key) in self._bits:
                    self._bits[tuple(key)] |= int.from_bytes(bits, "little")
        rows = (
            {**dict(zip(_KEYS, key, strict=True)), "bits": bits.to_bytes(_SPAN // 8, "little").rstrip(b"\0")}
            for key, bits in self._bits.items()
        )
        put(self._connection, JOURNAL, rows)
        put(self._connection, LINKS, self._links)
        self._bits, self._links = defaultdict(int), []


def linked(connection: sql.Connection, name: str) -> list[int]:
    """The entries under this name, oldest first."""
    return list(connection.scalars(_LINKED, {"name": stored_text(name)}))


def matching_runs(
    connection: sql.Connection, equal: Mapping[str, str], hours: tuple[str | None, str | None], latest: int
) -> Iterator[int]:
    """The runs up to `latest` that may match, newest first. `equal` is by policy, operator or verdict."""
    conditions = [JOURNAL.c[name] == stored_text(value) for name, value in equal.items()]
    if hours[0]:
        conditions.append(JOURNAL.c.hour >= hours[0])
    if hours[1]:
        conditions.append(JOURNAL.c.hour <= hours[1])
    next_span = sql.select(JOURNAL.c.span).where(*conditions).order_by(JOURNAL.c.span.desc()).limit(1)
    span: int | None = latest // _SPAN + 1
    while (span := connection.scalar(next_span.where(JOURNAL.c.span < span))) is not None:
        found = 0
        for bits in connection.scalars(sql.select(JOURNAL.c.bits).where(JOURNAL.c.span == span, *conditions)):
            found |= int.from_bytes(bits, "little")
        numbers = [span * _SPAN + bit for bit in range(found.bit_length()) if found >> bit & 1]
        yield from (number for number in reversed(numbers) if number <= latest)
