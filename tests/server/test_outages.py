import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from ledger_tools import execute
from outages import Relay, locked

DECIDE, UPLOAD = "/v1/policies/axle/decide", "/v1/policies/axle/upload"
ASKED = {"record": {"serial": "1", "sound": False}}
SMALL, LARGE = ("serial,built,sound\n" + "1,2020-01-01,yes\n" * rows for rows in (1, 3000))
WAIT = 0.5


@pytest.fixture(autouse=True)
def _short_wait(monkeypatch):
    monkeypatch.setenv("RSL_LEDGER_WAIT", str(WAIT))


def test_a_locked_ledger_gives_503_and_the_service_recovers(connect, axle, private_location):
    client = connect(axle(), ledger=private_location)
    with locked(private_location):
        replies = [
            client.post(DECIDE, json=ASKED),
            client.post(UPLOAD, content=SMALL),
            client.get("/v1/history?part=1"),
            client.get("/ready"),
        ]
        assert [(reply.status_code, reply.headers["Retry-After"]) for reply in replies] == [(503, "5")] * 4
        assert client.get("/health").status_code == 200
    assert client.get("/ready").json() == {"status": "ok"}
    assert client.post(DECIDE, json=ASKED).headers["RSL-Entry"] == "1"


def test_the_waits_of_queued_requests_do_not_add_up(connect, axle, book, monkeypatch):
    monkeypatch.setenv("RSL_LEDGER_WAIT", "2")
    client, start = connect(axle()), time.monotonic()
    with locked(str(book)), ThreadPoolExecutor(20) as pool:
        statuses = set(pool.map(lambda _: client.post(UPLOAD, content=SMALL).status_code, range(20)))
    assert (statuses, time.monotonic() - start < 20 * 2 / 2) == ({503}, True)


@pytest.mark.parametrize("private_location", ["postgresql"], indirect=True)
def test_a_silent_network_gives_503_and_the_service_recovers(connect, axle, private_location, monkeypatch):
    monkeypatch.setattr("rsl_engine.ledger.storage.postgres._REPLY_MARGIN", 0.5)
    with closing(Relay(private_location)) as relay:
        client = connect(axle(), ledger=relay.url)
        relay.allowance = 0
        assert client.post(DECIDE, json=ASKED).status_code == 503
        relay.allowance = float("inf")
        assert client.post(DECIDE, json=ASKED).headers["RSL-Entry"] == "1"


@pytest.mark.parametrize("private_location", ["postgresql"], indirect=True)
def test_a_database_that_has_become_read_only_is_not_ready(connect, axle, private_location):
    client = connect(axle(), ledger=private_location)
    refuse = "BEGIN RAISE 'read-only' USING ERRCODE = 'read_only_sql_transaction'; END"
    execute(
        private_location,
        f"CREATE FUNCTION refuse() RETURNS trigger AS $$ {refuse} $$ LANGUAGE plpgsql",
        "CREATE TRIGGER refuse BEFORE INSERT ON rsl_entries EXECUTE FUNCTION refuse()",
    )
    assert client.get("/ready").status_code == 503


def test_no_second_ledger_is_started_when_the_file_is_moved(client, book):
    moved = book.rename(book.with_name("moved.db"))
    replies = [client.post(DECIDE, json=ASKED), client.post(UPLOAD, content=LARGE), client.get("/ready")]
    assert ([reply.status_code for reply in replies], book.exists()) == ([503] * 3, False)
    moved.rename(book)
    assert client.post(UPLOAD, content=LARGE).headers["RSL-Entry"] == "1"
