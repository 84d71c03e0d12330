"""The tables of a ledger, and transactions on them in SQLite and PostgreSQL."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import sqlalchemy as sql

from rsl_engine.base.errors import LedgerError, MissingExtra
from rsl_engine.base.words import Words, tr
from rsl_engine.ledger.storage import sqlite
from rsl_engine.ledger.storage.addresses import public_name, read_address
from rsl_engine.ledger.storage.patience import Patience, chosen_wait

VERSION = 2
"""The tables here are those of version 1. The first writer adds the further ones, which are derived."""
Identity = tuple[int, int]
"""A file's device and its number there, which stay the same when it is renamed. Zeros for PostgreSQL."""
_CANNOT_READ = tr("cannot read the ledger {name}: {cause}")
_CANNOT_WRITE = tr("cannot write to the ledger {name}: {cause}")
_LOCKED = tr("another program keeps it locked. Try again later, or give more seconds in RSL_LEDGER_WAIT.")
_SILENT = tr("its server does not answer. Check the network, or give more seconds in RSL_LEDGER_WAIT.")
_MOVED = tr(
    "the ledger {name} was moved, removed or replaced while in use. Put it back, "
    "or start again with the right file."
)

_NUMBER = sql.BigInteger().with_variant(sql.Integer(), "sqlite")
TABLES = sql.MetaData()
FORMAT = sql.Table("rsl_format", TABLES, sql.Column("version", sql.Integer, nullable=False))
ENTRIES = sql.Table(
    "rsl_entries",
    TABLES,
    sql.Column("number", _NUMBER, primary_key=True, autoincrement=False),
    sql.Column("body", sql.Text, nullable=False),
    sql.Column("previous", sql.Text, nullable=False),
    sql.Column("hash", sql.Text, nullable=False),
    sql.Column("request_key", sql.Text, unique=True),
)
BLOBS = sql.Table(
    "rsl_blobs",
    TABLES,
    sql.Column("hash", sql.Text, primary_key=True),
    sql.Column("content", sql.LargeBinary, nullable=False),
)
INDEX = sql.Table(
    "rsl_index",
    TABLES,
    sql.Column("bucket", sql.Integer, primary_key=True, autoincrement=False),
    sql.Column("entry", _NUMBER, primary_key=True, autoincrement=False, index=True),
    sql.Column("postings", sql.LargeBinary, nullable=False),
)
_VERSIONS = sql.select(FORMAT.c.version)


class Damaged(LedgerError):
    """What the ledger holds is not what was written."""


class Unresponsive(LedgerError):
    """The ledger stayed locked or silent for as long as one may wait."""


class Database:
    """`name` is fit for messages: it has no password."""

    def __init__(self, location: str | os.PathLike[str], wait: float | None = None) -> None:
        address = read_address(location)
        self.name, self.patience = public_name(address), Patience(chosen_wait(wait))
        self.path = address if isinstance(address, Path) else None
        self.identity: Identity | None = None
        """None until the ledger has been found or made. From then on no other may take its place."""
        if isinstance(address, Path):
            self._file = address.absolute()
            creator = partial(sqlite.connect, self._file, self.patience)
            self._engine = sql.create_engine(
                "sqlite://", creator=creator, poolclass=sql.QueuePool, max_overflow=-1
            )
        else:
            try:
                from rsl_engine.ledger.storage import postgres
            except ImportError:
                raise MissingExtra("a PostgreSQL ledger", "postgres") from None
            self._postgres, self._engine = postgres, postgres.create_engine(address, self.patience)

    def close(self) -> None:
        self._engine.dispose()
        self.identity = None

    @contextmanager
    def reading(self) -> Iterator[sql.Connection]:
        """Each statement stands alone, so a long reader never holds up a writer. Rows are only ever added."""
        if self.path and self.identity is None and not self._file.is_file():
            raise LedgerError(
                tr("there is no ledger at {name}. `rsl evaluate --ledger` starts one.").format(name=self.name)
            )
        with self._connect(write=False) as connection:
            if not self.path:
                self._postgres.limit_reading(connection, self.patience)
            if self.identity is None:
                self._check_format(connection, create=False)
                self.identity = self._identify()
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """One transaction, which has the ledger to itself. The ledger is made if there is none."""
        with self._connect(write=True) as connection:
            self._lock(connection, "BEGIN IMMEDIATE")
            identity = self.identity or self._identify()
            if self.identity is None:
                self._check_format(connection, create=True)
            else:
                self._check_version(connection)
            yield connection
            connection.commit()
            self.identity = identity
            self.patience.recover()

    def check_writable(self) -> None:
        """Raise if an entry could not be added now. Nothing is changed."""
        with self._connect(write=True) as connection:
            self._lock(connection, "BEGIN EXCLUSIVE")  # as a commit does, this waits for readers too
            self._check_version(connection)
            connection.execute(ENTRIES.insert().values(number=0, body="", previous="", hash=""))
            connection.rollback()

    def _lock(self, connection: sql.Connection, sqlite_begin: str) -> None:
        if self.path:
            connection.exec_driver_sql(sqlite_begin)
            self._check_in_place()
        else:
            self._postgres.take_lock(connection, self.patience)

    @contextmanager
    def _connect(self, *, write: bool) -> Iterator[sql.Connection]:
        try:
            self._check_in_place()
            if self.path and write and self.identity is None:
                self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._engine.connect() as connection:
                yield connection
        except (sql.exc.SQLAlchemyError, sqlite3.Error, OSError) as error:
            message = _CANNOT_WRITE if write else _CANNOT_READ
            original = getattr(error, "orig", None) or error
            if delay := self._delay(original):
                self.patience.give_up()
                raise Unresponsive(message.format(name=self.name, cause=delay)) from error
            cause = " ".join(str(original).split())
            refusal = Damaged if "malformed" in cause else LedgerError
            raise refusal(message.format(name=self.name, cause=cause)) from error

    def _delay(self, error: BaseException) -> Words | None:
        """What was waited for in vain, if that is the error."""
        if self.path:
            return _LOCKED if sqlite.is_locked(error) else None
        if self._postgres.is_locked(error):
            return _LOCKED
        return _SILENT if self._postgres.is_silent(error) or isinstance(error, sql.exc.TimeoutError) else None

    def _identify(self) -> Identity:
        if not self.path:
            return 0, 0
        status = self._file.stat()
        return status.st_dev, status.st_ino

    def _check_in_place(self) -> None:
        """Open connections follow a file that is moved, while new ones would start another ledger."""
        if self.path and self.identity:
            with suppress(FileNotFoundError):
                if self._identify() == self.identity:
                    return
            raise LedgerError(_MOVED.format(name=self.name))

    def _check_format(self, connection: sql.Connection, *, create: bool) -> None:
        absent = sorted(TABLES.tables.keys() - set(sql.inspect(connection).get_table_names()))
        if len(absent) == len(TABLES.tables):
            if not create:
                raise LedgerError(
                    tr("{name} holds no ledger. `rsl evaluate --ledger` starts one.").format(name=self.name)
                )
            TABLES.create_all(connection)
            connection.execute(FORMAT.insert().values(version=1))
            return
        if FORMAT.name not in absent:
            self._check_version(connection)
        if absent:
            raise Damaged(
                tr("the ledger {name} has lost its table {table}").format(name=self.name, table=absent[0])
            )

    def _check_version(self, connection: sql.Connection) -> None:
        versions = connection.scalars(_VERSIONS).all()
        if len(versions) == 1 and isinstance(versions[0], int) and versions[0] > VERSION:
            raise LedgerError(
                tr(
                    "the ledger {name} is of format version {found}, and this release reads version "
                    "{known}. Upgrade rsl-engine."
                ).format(name=self.name, found=versions[0], known=VERSION)
            )
        if versions not in ([1], [VERSION]):
            raise Damaged(tr("the ledger {name} has no valid format version").format(name=self.name))
