"""Figures for Prometheus. Each label has a few known values, and none that a client chose."""

import threading

import sqlalchemy as sql
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from rsl_engine.base.errors import LedgerError
from rsl_engine.ledger.storage.chain import Entry, to_entry
from rsl_engine.ledger.storage.database import ENTRIES
from rsl_engine.ledger.storage.patience import waiting_at_most
from rsl_engine.server.connections.request_log import Exchange
from rsl_engine.server.service import Service

_SECONDS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300)
_ENTRIES_AT_ONCE = 20_000
"""Any more are counted by the next scrape."""
_LAST = sql.select(sql.func.coalesce(sql.func.max(ENTRIES.c.number), 0))


class Metrics:
    """Verdicts are counted from the ledger, so that a retry counts once and a refused request not at all."""

    def __init__(self, service: Service) -> None:
        self._service, self._lock = service, threading.Lock()
        self._registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        self._requests = Counter("rsl_requests", "Requests.", ["method", "route", "status"], registry=own)
        self._seconds = Histogram(
            "rsl_request_seconds", "Time to the end of the reply.", ["route"], buckets=_SECONDS, registry=own
        )
        self._decisions = Counter(
            "rsl_decisions", "Decisions recorded since the start.", ["policy", "verdict"], registry=own
        )
        self._policies = Gauge("rsl_policy_info", "A policy in use.", ["policy", "version"], registry=own)
        self._readable = Gauge("rsl_ledger_up", "1 if the ledger could be read just now.", registry=own)
        self._entries = Gauge("rsl_ledger_entries", "The number of the ledger's last entry.", registry=own)
        with service.ledger._database.reading() as connection:
            self._counted: int = connection.execute(_LAST).scalar_one()

    def observe(self, exchange: Exchange) -> None:
        route = exchange.route or "none"
        self._requests.labels(exchange.method, route, exchange.status).inc()
        self._seconds.labels(route).observe(exchange.seconds)

    def text(self) -> bytes:
        """It answers while the ledger is locked or away too."""
        with self._lock:
            self._policies.clear()
            for name, policy in list(self._service.policies.items()):
                self._policies.labels(name, policy.version).set(1)
                for verdict in policy._evaluator.compiled.all_verdicts:
                    self._decisions.labels(name, verdict)
            try:
                self._read_ledger()
                self._readable.set(1)
            except LedgerError:
                self._readable.set(0)
            return generate_latest(self._registry)

    def _read_ledger(self) -> None:
        new = ENTRIES.select().where(ENTRIES.c.number > self._counted).order_by(ENTRIES.c.number)
        with waiting_at_most(1), self._service.ledger._database.reading() as connection:
            self._entries.set(connection.execute(_LAST).scalar_one())
            rows = connection.execute(new.limit(_ENTRIES_AT_ONCE)).all()
        for row in rows:
            self._counted = row.number
            self._count(to_entry(row))

    def _count(self, entry: Entry) -> None:
        if entry.kind == "run" and entry.facts["policy"] in self._service.policies:
            for verdict, count in entry.facts["counts"].items():
                self._decisions.labels(entry.facts["policy"], verdict).inc(count)
