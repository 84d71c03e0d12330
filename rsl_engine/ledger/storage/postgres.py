"""Connections to a ledger in PostgreSQL, and the writers' lock. Neither side waits for ever on the other."""

import math
import time
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import psycopg
import sqlalchemy as sql

from rsl_engine.ledger.storage.patience import Patience

SILENCE = 30.0
"""Seconds for which a writer may hold the lock and say nothing, before it is cut off."""
_LOCK = 0x72736C
"""The key of the advisory lock for writers."""
_LOOK_AGAIN = 5.0
_REPLY_MARGIN = 2.0
"""Seconds beyond the wait, in which the server can still report that a lock was not had."""

# These last only for the transaction, so they hold behind a pooler too. The server's own timer does not run
# while it is reading a statement: there a lost machine is found by TCP, and a frozen one by the next writer.
_TAKE_LOCK = f"""
    SET LOCAL lock_timeout = {{turn}};
    SET LOCAL idle_in_transaction_session_timeout = {{silence}};
    SET LOCAL tcp_keepalives_idle = 15; SET LOCAL tcp_keepalives_interval = 5;
    SET LOCAL tcp_keepalives_count = 3; SET LOCAL tcp_user_timeout = {{silence}};
    SELECT pg_advisory_xact_lock({_LOCK}),
        set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true);
    SET LOCAL lock_timeout = {{wait}}
"""
_CUT_OFF_SILENT_WRITER = sql.text(f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND (classid, objid, objsubid) = (0, {_LOCK}, 1)
        AND datname = current_database() AND wait_event IN ('ClientRead', 'ClientWrite')
        AND state_change < clock_timestamp() - make_interval(secs => :silence)
""")


class NoReply(psycopg.OperationalError):
    """The server, or the network on the way to it, has gone silent."""


class _Connection(psycopg.Connection[Any]):
    """libpq waits for a reply without limit, as long as anything at the other end keeps the socket open."""

    patience: Patience

    def wait(self, gen: Any, *args: Any, **options: Any) -> Any:
        return super().wait(self._bounded(gen), *args, **options)

    def _bounded(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg resumes an exchange several times a second, and tells it whether the socket is ready."""
        limit, heard = self.patience.seconds() + _REPLY_MARGIN, time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() - heard > limit:
                    self.pgconn.finish()
                    raise NoReply("the server does not answer")
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value


def create_engine(url: sql.URL, patience: Patience) -> sql.Engine:
    engine = sql.create_engine(
        # Left to itself, a database in SQL_ASCII would give bytes for text.
        url.set(drivername="postgresql+psycopg", query={**url.query, "client_encoding": "utf8"}),
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        pool_timeout=patience.limit,
    )

    @sql.event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, args: Any, options: Any) -> _Connection:
        timeout = math.ceil(min(patience.seconds(), 15))
        connection = _Connection.connect(*args, **{"connect_timeout": timeout, **options})
        connection.patience = patience
        return connection

    return engine


def take_lock(connection: sql.Connection, patience: Patience) -> None:
    """Begin a transaction that has the ledger to itself. A writer that is cut off has recorded nothing."""
    wait = patience.seconds()
    deadline = time.monotonic() + wait
    while True:
        turn = min(deadline - time.monotonic(), _LOOK_AGAIN, SILENCE)
        limits = {"turn": turn, "silence": SILENCE, "wait": wait}
        try:
            connection.exec_driver_sql(
                _TAKE_LOCK.format(**{name: max(1, round(1000 * s)) for name, s in limits.items()})
            )
            return
        except sql.exc.OperationalError as error:
            if not is_locked(error.orig):
                raise
            connection.rollback()
            with suppress(sql.exc.ProgrammingError):  # this role may not end that one's sessions
                connection.execute(_CUT_OFF_SILENT_WRITER, {"silence": SILENCE})
            connection.rollback()
            if time.monotonic() >= deadline:
                raise


def limit_reading(connection: sql.Connection, patience: Patience) -> None:
    """Or a reader that gave up on a locked table would leave its session waiting on the server."""
    limit = f"SET LOCAL lock_timeout = {math.ceil(1000 * patience.seconds())}"
    sql.event.listen(connection, "begin", lambda begun: begun.exec_driver_sql(limit))


def is_locked(error: object) -> bool:
    return isinstance(error, psycopg.errors.LockNotAvailable)


def is_silent(error: object) -> bool:
    return isinstance(error, NoReply | psycopg.errors.ConnectionTimeout)
