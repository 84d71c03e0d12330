"""The tables of a ledger, and transactions on them in SQLite and PostgreSQL."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sql

from rsl_engine.base.errors import LedgerError, MissingExtra
from rsl_engine.base.words import tr

VERSION = 2
"""The tables here are those of version 1. The first writer adds the further ones, which are derived."""
_WAIT_SECONDS = 300
_LOCK = 0x72736C
"""The key of PostgreSQL's advisory lock for writers."""
_CANNOT_READ = tr("cannot read the ledger {name}: {cause}")
_CANNOT_WRITE = tr("cannot write to the ledger {name}: {cause}")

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


class Database:
    """`name` is fit for messages: it has no password."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        text = os.fspath(location).removeprefix("sqlite:///")
        self.path = None if "://" in text else Path(text)
        self._checked = False
        if self.path is None:
            self._engine = _postgres(text)
            self.name = self._engine.url.set(drivername="postgresql", query={}).render_as_string()
        else:
            self.name, file = text, self.path.absolute()
            self._engine = sql.create_engine(
                "sqlite://", creator=lambda: _sqlite(file), poolclass=sql.QueuePool, max_overflow=-1
            )

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sql.Connection]:
        """Each statement stands alone, so a long reader never holds up a writer. Rows are only ever added."""
        if self.path and not self._checked and not self.path.is_file():
            raise LedgerError(
                tr("there is no ledger at {name}. `rsl evaluate --ledger` starts one.").format(name=self.name)
            )
        with self._connect(write=False) as connection:
            self._check_format(connection, create=False)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """One transaction, which has the ledger to itself. The ledger is made if there is none."""
        with self._connect(write=True) as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_LOCK)))
            self._check_format(connection, create=True)
            yield connection
            connection.commit()
            self._checked = True

    @contextmanager
    def _connect(self, *, write: bool) -> Iterator[sql.Connection]:
        try:
            if self.path and write and not self._checked:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._engine.connect() as connection:
                yield connection
        except (sql.exc.SQLAlchemyError, OSError) as error:
            cause = " ".join(str(getattr(error, "orig", None) or error).split())
            refusal = Damaged if "malformed" in cause else LedgerError
            message = _CANNOT_WRITE if write else _CANNOT_READ
            raise refusal(message.format(name=self.name, cause=cause)) from error

    def _check_format(self, connection: sql.Connection, *, create: bool) -> None:
        if not self._checked:
            absent = sorted(TABLES.tables.keys() - set(sql.inspect(connection).get_table_names()))
            if len(absent) == len(TABLES.tables):
                if not create:
                    raise LedgerError(
                        tr("{name} holds no ledger. `rsl evaluate --ledger` starts one.").format(
                            name=self.name
                        )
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
            self._checked = True
        elif create:
            self._check_version(connection)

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


def _sqlite(file: Path) -> sqlite3.Connection:
    """The default rollback journal keeps a ledger in one file, which can be copied and read from a disc."""
    connection = sqlite3.connect(file, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="replace")
    connection.execute("PRAGMA synchronous = EXTRA")
    return connection


def _postgres(text: str) -> sql.Engine:
    try:
        url = sql.make_url(text)
    except (sql.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise LedgerError(tr("a ledger is a file, or a URL such as postgresql://user@host/database"))
    try:
        return sql.create_engine(
            url.set(drivername="postgresql+psycopg", query={"connect_timeout": "15", **url.query}),
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
        )
    except ImportError:
        raise MissingExtra("a PostgreSQL ledger", "postgres") from None
