"""The ledger as of its last entry."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import sqlalchemy as sql

from rsl_engine.ledger.indexes.indexing import derived_tables, holds_of_version_1
from rsl_engine.ledger.standing.holds import DIGEST, HoldBook, read_book
from rsl_engine.ledger.storage.chain import START, to_entry
from rsl_engine.ledger.storage.database import ENTRIES, Database

_LAST = ENTRIES.select().order_by(ENTRIES.c.number.desc()).limit(1)


class Head(NamedTuple):
    number: int
    hash: str
    book: HoldBook


class View(NamedTuple):
    """For a reader. `tables` has the derived tables."""

    connection: sql.Connection
    tables: sql.Connection
    head: Head


class HeadReader:
    """Keeps the holds between uses, and reads only the changes to them."""

    def __init__(self, database: Database) -> None:
        self._database, self._book = database, HoldBook()
        self._old_head: Head | None = None

    def read(self, connection: sql.Connection, tables: sql.Connection) -> Head:
        if (row := connection.execute(_LAST).first()) is None:
            return Head(0, START, HoldBook())
        last = to_entry(row)
        if DIGEST in last.facts:
            book = read_book(tables, self._book, last.number, last.facts[DIGEST])
        elif self._old_head and self._old_head.hash == last.hash:
            book = self._old_head.book
        else:
            self._old_head = Head(last.number, last.hash, book := holds_of_version_1(connection, last.number))
        self._book = book
        return Head(last.number, last.hash, book)

    @contextmanager
    def view(self) -> Iterator[View]:
        with self._database.reading() as connection, derived_tables(connection) as tables:
            yield View(connection, tables, self.read(connection, tables))
