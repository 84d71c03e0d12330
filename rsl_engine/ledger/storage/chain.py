"""Entries, the hashes that chain them, and the blobs that they name by hash."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.ledger.storage.database import BLOBS, ENTRIES, Damaged

START = "0" * 64
"""The head of an empty ledger."""
_PAGE = 500
_ENTRY = ENTRIES.select().where(ENTRIES.c.number == sql.bindparam("number"))
# Read as it lies: a tampered cell may hold any type.
_BLOB = sql.select(sql.type_coerce(BLOBS.c.content, sql.types.NullType)).where(
    BLOBS.c.hash == sql.bindparam("name")
)
RUN_VERIFY = tr("Run `rsl audit verify`.")


@dataclass(frozen=True)
class Entry:
    """A run, an override, or the lifting of a hold.

    Args:
        number: Its place in the ledger, from 1.
        hash: The SHA-256 of its number, the hash before it and its facts.
        facts: Its body as it was hashed: `kind`, `time`, `operator` and the keys of its kind.
    """

    number: int
    hash: str
    facts: Mapping[str, Any]

    @property
    def kind(self) -> str:
        """Such as "run", "override" or "lift". Later releases may add kinds."""
        return str(self.facts["kind"])

    def to_dict(self) -> dict[str, Any]:
        """The entry as `rsl audit list --json` prints it, without the hashes of its stored data."""
        stored = ("bundle", "blocks", "request", "standing", "files", "hold_digest")
        return {
            "entry": self.number,
            "hash": self.hash,
            **{k: v for k, v in self.facts.items() if k not in stored},
        }


def named_parts(facts: Mapping[str, Any]) -> list[str | None]:
    """The parts in whose history an entry is, if it is not a run."""
    return [facts["part"]] if "part" in facts else list(facts.get("ids", ()))


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def entry_hash(number: int, previous: str, body: str) -> str:
    return digest(f"{number}\n{previous}\n{body}".encode())


def to_entry(row: sql.Row[Any]) -> Entry:
    """Nothing is read from an entry that does not match its hash."""
    if entry_hash(row.number, row.previous, row.body) == row.hash:
        try:
            return Entry(row.number, row.hash, json.loads(row.body))
        except ValueError:
            pass
    raise Damaged(
        tr("entry {number} does not match its hash: it was edited or moved. {hint}").format(
            number=row.number, hint=RUN_VERIFY
        )
    )


def read_entry(connection: sql.Connection, number: int) -> Entry:
    row = connection.execute(_ENTRY, {"number": number}).first() if abs(number) < 2**62 else None
    if row is None:
        raise InputError(
            tr("the ledger has no entry {number}. `rsl audit list` shows them.").format(number=number)
        )
    return to_entry(row)


def entry_rows(connection: sql.Connection) -> Iterator[sql.Row[Any]]:
    """Every entry in order, a page at a time."""
    query = page = ENTRIES.select().order_by(ENTRIES.c.number).limit(_PAGE)
    while rows := connection.execute(page).all():
        yield from rows
        page = query.where(ENTRIES.c.number > rows[-1].number)


def read_blob(connection: sql.Connection, name: str) -> bytes:
    content = connection.scalar(_BLOB, {"name": name})
    if content is None:
        raise Damaged(
            tr("its stored data {name} was removed. {hint}").format(name=name[:12], hint=RUN_VERIFY)
        )
    if not isinstance(content, bytes) or digest(content) != name:
        raise Damaged(tr("its stored data {name} was edited. {hint}").format(name=name[:12], hint=RUN_VERIFY))
    return content
