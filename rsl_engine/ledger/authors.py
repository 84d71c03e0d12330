"""Who makes an entry, and under what key and reference."""

import getpass
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from rsl_engine.base.errors import OptionError
from rsl_engine.base.words import tr
from rsl_engine.ledger.storage.chain import Entry, digest, to_entry
from rsl_engine.ledger.storage.database import ENTRIES

LONGEST_REFERENCE = 200
_BAD_REFERENCE = tr("a reference is one line of 1 to {most} characters")
_BY_KEY = ENTRIES.select().where(ENTRIES.c.request_key == sql.bindparam("key"))
_BLANK_KEY = tr("the key is blank. Give a text that is new for each run, or no key.")


@dataclass(frozen=True)
class Author:
    operator: str
    key: str | None = None
    reference: str | None = None

    def __post_init__(self) -> None:
        if self.reference is not None:
            check_reference(self.reference)

    def facts(self, request: bytes) -> dict[str, Any]:
        """`request` is what a retry must repeat."""
        facts: dict[str, Any] = {"operator": self.operator}
        if self.key is not None:
            facts["request"] = {"key": self._stored_key, "hash": digest(request)}
        if self.reference is not None:
            facts["reference"] = self.reference
        return facts

    def earlier_entry(self, connection: sql.Connection) -> Entry | None:
        """The entry that was made with this key."""
        if self.key is None:
            return None
        row = connection.execute(_BY_KEY, {"key": self._stored_key}).first()
        return None if row is None else to_entry(row)

    @property
    def _stored_key(self) -> str:
        return digest(ascii((self.operator, self.key)).encode())


def check_reference(text: str) -> str:
    if not text.strip() or len(text) > LONGEST_REFERENCE or not text.replace("\xa0", " ").isprintable():
        raise OptionError(_BAD_REFERENCE.format(most=LONGEST_REFERENCE), ("reference",))
    return text


def check_key(key: str | None) -> str | None:
    """A script's unset variable would give every run one key."""
    if key is not None and not key.strip():
        raise OptionError(_BLANK_KEY, ("key",))
    return key


def login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"
