"""The routes for those who operate the service: whether it runs, whether it can record, and its figures."""

from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from fastapi import APIRouter
from starlette.responses import PlainTextResponse, Response

from rsl_engine.base.errors import MissingExtra
from rsl_engine.ledger.storage.patience import waiting_at_most
from rsl_engine.server.api import replies
from rsl_engine.server.connections.roles import Right, needs
from rsl_engine.server.refusals import Refusal
from rsl_engine.server.rounds import Rounds
from rsl_engine.server.service import Service

if TYPE_CHECKING:
    from rsl_engine.server.connections.metrics import Metrics

PUBLIC = ("/health", "/ready")
_READY_WITHIN = 2.0
"""Seconds to wait for the ledger."""


def start_metrics(service: Service) -> "Metrics | None":
    """An installation from before there were metrics lacks their library, and still serves all else."""
    if not find_spec("prometheus_client"):
        return None
    from rsl_engine.server.connections.metrics import Metrics

    return Metrics(service)


def routes(service: Service, figures: "Metrics | None") -> APIRouter:
    router = APIRouter()
    # Those who ask at the same time share one check, so that a route without a token cannot keep the lock.
    checks = Rounds(partial(_check_ledger, service))

    @router.get("/health")
    async def health() -> replies.Health:
        """Answers while the service runs, whatever the state of its ledger. It needs no token."""
        return replies.Health(status="ok")

    @router.get("/ready", responses={503: {"model": replies.Error}})
    async def ready() -> replies.Health:
        """Answers 200 if a decision could be recorded now, and 503 if not. It needs no token."""
        return await checks.do(None)

    @router.get("/metrics", response_class=PlainTextResponse)
    @needs(Right.READ)
    def metrics() -> Response:
        """Requests, delays and verdicts, for Prometheus."""
        if figures is None:
            raise Refusal(501, MissingExtra("/metrics", "server").words)
        return Response(figures.text(), media_type="text/plain; version=0.0.4")

    return router


def _check_ledger(service: Service, askers: list[None]) -> list[replies.Health]:
    with waiting_at_most(_READY_WITHIN):
        service.ledger._database.check_writable()
    return [replies.Health(status="ok")] * len(askers)
