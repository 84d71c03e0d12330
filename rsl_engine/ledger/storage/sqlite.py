"""Connections to a ledger's file.

They wait for a lock in Python, since SQLite's own waiting does not let Ctrl+C through.
"""

import sqlite3
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from rsl_engine.ledger.storage.patience import Patience

Result = TypeVar("Result")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.001, 0.02


class _Cursor(sqlite3.Cursor):
    connection: "_Connection"

    def execute(self, statement: str, parameters: Any = (), /) -> Self:
        return self.connection.when_free(partial(super().execute, statement, parameters))


class _Connection(sqlite3.Connection):
    patience: Patience

    def cursor(self, factory: Any = _Cursor) -> Any:
        return super().cursor(factory)

    def commit(self) -> None:
        """It waits for readers to finish. If it fails, the lock is let go."""
        try:
            self.when_free(super().commit)
        except BaseException:
            self.rollback()
            raise

    def when_free(self, step: Callable[[], Result]) -> Result:
        """A step that found the file locked has done nothing, so it can be taken again."""
        pause, deadline = _FIRST_PAUSE, None
        while True:
            try:
                return step()
            except sqlite3.OperationalError as error:
                if not is_locked(error):
                    raise
                deadline = deadline or time.monotonic() + self.patience.seconds()
                if time.monotonic() >= deadline:
                    raise
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)


def is_locked(error: object) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def connect(file: Path, patience: Patience) -> sqlite3.Connection:
    """The default rollback journal keeps a ledger in one file, which can be read from a disc."""
    connection = sqlite3.connect(
        file, timeout=0, isolation_level=None, check_same_thread=False, factory=_Connection
    )
    connection.patience = patience
    connection.text_factory = lambda text: text.decode(errors="replace")
    try:
        connection.cursor().execute("PRAGMA synchronous = EXTRA")
    except BaseException:
        connection.close()
        raise
    return connection
