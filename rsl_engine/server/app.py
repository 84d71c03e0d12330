"""Puts the service together: access control, the routes, the page, and what each failure becomes."""

import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from rsl_engine.base.errors import LedgerError, RslError
from rsl_engine.base.words import tr
from rsl_engine.ledger.appending import KeyReused
from rsl_engine.planning.assembly.assembly import Assembly
from rsl_engine.server import bench
from rsl_engine.server.api import monitoring, openapi, routes
from rsl_engine.server.api.assembly_routes import assembly_api
from rsl_engine.server.api.forecast_routes import forecast_api
from rsl_engine.server.api.release_routes import release_api
from rsl_engine.server.api.review_routes import review_api
from rsl_engine.server.connections.access import AccessMiddleware, Tokens
from rsl_engine.server.connections.request_log import RequestLogMiddleware
from rsl_engine.server.connections.roles import check_right
from rsl_engine.server.refusals import Refusal, invalid, language_of
from rsl_engine.server.service import Service

_log = logging.getLogger("rsl_engine.server")
_NO_LEDGER = tr(
    "the ledger cannot be used, so there is no verdict. Try again later; the server's log has the cause."
)
_FAILED = tr("the server failed, so there is no verdict. Its log has the cause.")
_NO_ROUTE = tr("{cause}. The routes are listed at /openapi.json.")
_HTTP_CAUSES = {words.en: words for words in (tr("Not Found"), tr("Method Not Allowed"))}


def build_app(service: Service, tokens: Tokens | None, assemblies: Iterable[Assembly] = ()) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        service.close()

    app = FastAPI(
        title="rsl-engine",
        summary="Decide whether a used part will last until its next repair.",
        version=version("rsl-engine"),
        # These two pages would load their scripts from another site.
        docs_url=None,
        redoc_url=None,
        openapi_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
        dependencies=[Depends(check_right), Depends(service.follow_releases)],
    )
    app.state.service = service
    app.include_router(routes.api(service))
    app.include_router(review_api(service))
    app.include_router(release_api(service))
    app.include_router(forecast_api(service))
    app.include_router(assembly_api(service, assemblies))
    metrics = monitoring.start_metrics(service)
    app.include_router(monitoring.routes(service, metrics))
    app.include_router(bench.page(service))
    public = {*monitoring.PUBLIC, "/openapi.json", *bench.PUBLIC}
    app.add_middleware(AccessMiddleware, tokens=tokens, public=public, lang=service.lang)
    observe = metrics.observe if metrics else lambda _: None
    app.add_middleware(RequestLogMiddleware, policies=lambda: service.policies, observe=observe)
    for kind in (RslError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, partial(_reply_to, service.lang))
    _describe(app, service, guarded=tokens is not None)
    return app


async def _reply_to(lang: str, request: Request, error: Exception) -> Response:
    headers = error.headers if isinstance(error, HTTPException) else None
    refusal = _as_refusal(error)
    if refusal.status == 503:
        headers = {"Retry-After": "5"}
    if isinstance(error, LedgerError):
        request.scope["rsl.error"] = str(error)
    return refusal.reply(language_of(request.scope, lang), headers)


def _as_refusal(error: Exception) -> Refusal:
    """The causes of the server's own failures name its files, so they go only to its log."""
    match error:
        case Refusal():
            return error
        case RequestValidationError():
            return invalid(error.errors(), skip=1)
        case HTTPException():
            return Refusal(
                error.status_code, _NO_ROUTE.format(cause=_HTTP_CAUSES.get(error.detail, error.detail))
            )
        case KeyReused():
            return Refusal(409, error.words, "Idempotency-Key")
        case RslError():
            _log.error("error: %s", error)
    return Refusal(503, _NO_LEDGER) if isinstance(error, LedgerError) else Refusal(500, _FAILED)


def _describe(app: FastAPI, service: Service, *, guarded: bool) -> None:
    """The policies' names and fields are shown only to those who may list them."""
    of_routes = app.openapi

    def general() -> dict[str, Any]:
        return openapi.with_tokens(of_routes(), monitoring.PUBLIC) if guarded else of_routes()

    def typed() -> dict[str, Any]:
        return openapi.with_policies(general(), list(service.policies.values()), service.lang)

    @app.get("/openapi.json", include_in_schema=False)
    def document(request: Request) -> Response:
        root = request.scope.get("root_path", "").rstrip("/")
        shown = typed() if request.scope["rsl.holder"] else general()
        return JSONResponse({**shown, "servers": [{"url": root}]} if root else shown)

    app.openapi = typed  # type: ignore[method-assign]
