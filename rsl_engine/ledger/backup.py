"""A copy of a ledger in use, as one SQLite file, and the way back from it.

A plain copy of the file may catch a write half done, and then looks tampered with.
"""

import os
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import sqlalchemy as sql

from rsl_engine.base.errors import InputError, LedgerError
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import tr
from rsl_engine.ledger.storage.addresses import read_address
from rsl_engine.ledger.storage.database import BLOBS, ENTRIES, TABLES, Damaged, Database
from rsl_engine.ledger.storage.derived_tables import DERIVED
from rsl_engine.ledger.verification import Verification, verify_ledger
from rsl_engine.plugin.registry import Registry

_NOT_A_FILE = tr("a backup is a file. Give its path, not a URL.")
_EXISTS = tr("{path} exists, and a backup replaces no file. Give a new name, such as one with the date.")
_CANNOT_WRITE = tr("cannot write the backup {path}: {cause}")
_NOT_SOUND = tr("the backup {path} fails its check, so nothing was restored: {problem}")
_NOT_EMPTY = tr(
    "the ledger {name} has entries, which a restore would lose. Restore to a new file or an empty database."
)


def back_up(ledger: Database, file: str | os.PathLike[str], registry: Callable[[], Registry]) -> Verification:
    """The file appears whole or not at all. It is kept if it fails its check: it may be all that is left."""
    path = _file(file)
    if path.exists():
        raise InputError(_EXISTS.format(path=path))
    with ledger.reading():
        pass
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rsl-", dir=path.parent) as folder:
            with closing(Database(Path(folder, "backup.db").absolute())) as copy:
                (_copy_pages if ledger.path else _copy_rows)(ledger, copy)
                result = verify_ledger(copy, registry, None)
            _publish(Path(folder, "backup.db"), path)
    except OSError as error:
        raise LedgerError(_CANNOT_WRITE.format(path=path, cause=system_cause(error))) from None
    return result


def restore(
    ledger: Database, file: str | os.PathLike[str], registry: Callable[[], Registry], head: str | None
) -> Verification:
    """In one transaction, into a ledger that has no entries."""
    with closing(Database(_file(file))) as backup:
        checked = verify_ledger(backup, registry, head)
        if not checked.intact:
            raise Damaged(_NOT_SOUND.format(path=backup.name, problem=checked.problem))
        _copy_rows(backup, ledger)
    return verify_ledger(ledger, registry, checked.head)


def _file(given: str | os.PathLike[str]) -> Path:
    if not isinstance(path := read_address(given), Path):
        raise InputError(_NOT_A_FILE)
    return path


def _hold_still(connection: sql.Connection) -> None:
    """From here on the connection sees the ledger of one moment. In SQLite, writers wait meanwhile."""
    is_file = connection.dialect.name == "sqlite"
    connection.rollback()
    connection.exec_driver_sql("BEGIN" if is_file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
    connection.execute(sql.select(ENTRIES.c.number).limit(1)).all()


def _copy_pages(source: Database, target: Database) -> None:
    """As fast as the disk allows. Ctrl+C is heard between steps."""
    with source.reading() as connection:
        _hold_still(connection)
        original = connection.connection.driver_connection
        assert original
        try:
            with closing(sqlite3.connect(target.name)) as copy:
                copy.execute("PRAGMA synchronous = OFF")  # it is synced once the writers are let go
                original.backup(copy, pages=4096, progress=lambda *_: None)
        except sqlite3.Error as error:
            raise LedgerError(_CANNOT_WRITE.format(path=target.name, cause=error)) from None


def _copy_rows(source: Database, target: Database) -> None:
    with source.reading() as reader:
        _hold_still(reader)
        present = sql.inspect(reader).get_table_names()
        with target.writing() as writer:
            if writer.execute(sql.select(ENTRIES.c.number).limit(1)).first():
                raise InputError(_NOT_EMPTY.format(name=target.name))
            DERIVED.drop_all(writer)
            for table in (t for t in (*TABLES.sorted_tables, *DERIVED.sorted_tables) if t.name in present):
                table.create(writer, checkfirst=True)
                writer.execute(table.delete())
                size = 8 if table is BLOBS else 256
                for rows in reader.execute(table.select().execution_options(yield_per=size)).partitions():
                    writer.execute(table.insert(), [row._asdict() for row in rows])


def _publish(finished: Path, path: Path) -> None:
    with finished.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        raise InputError(_EXISTS.format(path=path))
    # SQLite would take the journal of a former file of this name for the copy's own, and undo into it.
    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    finished.rename(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
