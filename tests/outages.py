"""Ways to make a ledger stall: a lock that is kept, and a network that goes silent."""

import math
import os
import socket
import sqlite3
import threading
import uuid
from contextlib import closing, contextmanager, suppress

import pytest
import sqlalchemy as sql


@contextmanager
def own_database(options=""):
    """The writers' lock spans a database, so a test that keeps it must not share one with others."""
    if not (url := os.environ.get("RSL_TEST_POSTGRES")):
        pytest.skip("no PostgreSQL server; set RSL_TEST_POSTGRES to the URL of one")
    import psycopg

    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield sql.make_url(url).set(database=name).render_as_string(False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def database():
    with own_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def private_location(request, tmp_path):
    """As `location`, for a ledger that will be locked."""
    if request.param == "sqlite":
        return str(tmp_path / "ledger.db")
    import psycopg

    url = request.getfixturevalue("database")
    with psycopg.connect(url) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return url


@contextmanager
def locked(location):
    """Another program keeps out both writers and readers."""
    if "://" in location:
        import psycopg

        connection = psycopg.connect(location)
        connection.execute("SELECT pg_advisory_xact_lock(7500652); LOCK TABLE rsl_entries, rsl_index")
    else:
        connection = sqlite3.connect(location, isolation_level=None)
        connection.execute("BEGIN EXCLUSIVE")
    with closing(connection):
        yield


@contextmanager
def another_writer(path):
    """Holds a SQLite ledger's turn to write. It can still be read, as for the release in force."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


class Relay:
    """Carries a database's traffic on loopback. Past its `allowance` it drops all, and closes nothing."""

    def __init__(self, url):
        self._server, self._sockets = sql.make_url(url), [socket.create_server(("127.0.0.1", 0))]
        self.allowance, self.silent = math.inf, threading.Event()
        near = self._server.difference_update_query(["host", "port"])
        self.url = near.set(host="127.0.0.1", port=self._sockets[0].getsockname()[1]).render_as_string(False)
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        host = self._server.query.get("host") or self._server.host
        port = int(self._server.query.get("port") or self._server.port or 5432)
        with suppress(OSError):
            while True:
                client = self._sockets[0].accept()[0]
                server = socket.socket(socket.AF_UNIX if host.startswith("/") else socket.AF_INET)
                server.connect(f"{host}/.s.PGSQL.{port}" if host.startswith("/") else (host, port))
                self._sockets += [client, server]
                for ends in ((client, server), (server, client)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError):
            while data := source.recv(8192):
                self.allowance -= len(data)
                if self.allowance < 0:
                    self.silent.set()
                else:
                    target.sendall(data)
