"""The routes of review: the queue, holds, the journal and the act. They only translate."""

import os
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from pydantic import Field
from starlette.responses import JSONResponse, Response

from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.ledger.views.review import LARGEST_PAGE
from rsl_engine.server.api import replies
from rsl_engine.server.api.request_models import LanguageQuery, NonBlank, Position, RequestModel, Seen
from rsl_engine.server.api.routes import ENTRY, REFUSALS, Key, LanguageParameter, recording_route
from rsl_engine.server.connections.bodies import parse, small_body
from rsl_engine.server.connections.roles import Right, holder_of, needs
from rsl_engine.server.recorded import refusing
from rsl_engine.server.service import Service


class FilterQuery(LanguageQuery):
    """A blank value is no filter, as a form sends it."""

    def given(self) -> dict[str, Any]:
        values = {key: value for key, value in self if key != "lang" and value not in (None, "")}
        return {{"from_": "start", "to": "end"}.get(key, key): value for key, value in values.items()}


class QueueQuery(FilterQuery):
    policy: str | None = None
    limit: int = Field(50, ge=1, le=LARGEST_PAGE)
    after: str | None = Field(None, description="The `next` of the page before.")


class PeriodQuery(FilterQuery):
    from_: str | None = Field(None, alias="from", description="The first day or moment of recording.")
    to: str | None = Field(None, description="The last, included. Without a zone, by the server's clock.")
    policy: str | None = None
    operator: str | None = None
    reference: str | None = None


class JournalQuery(PeriodQuery, QueueQuery):
    verdict: str | None = Field(None, description="The verdict that stands.")


class ActQuery(PeriodQuery):
    run: int | None = Field(None, ge=1, description="Only the run of this entry.")
    depot: str | None = Field(None, max_length=200, description="By default, the server's RSL_DEPOT.")


class HoldsQuery(LanguageQuery):
    part: list[str] = Field([], description="Only these parts.")


class Signed(RequestModel):
    name: NonBlank | None = Field(None, description="The engineer. A token with a role gives its own name.")
    reason: NonBlank


class Closing(Signed):
    verdict: NonBlank
    seen: Seen = None


class Lifting(Signed):
    part: NonBlank
    hold: Position | None = Field(None, description="The hold's entry, if the part has several.")


def review_api(service: Service) -> APIRouter:
    router = APIRouter(prefix="/v1", responses=REFUSALS)

    @router.get("/queue", responses={200: {"model": replies.Queue}})
    @needs(Right.READ)
    def queue(query: Annotated[QueueQuery, Query()]) -> Response:
        """The decisions that wait for a person, oldest first."""
        with refusing():
            return JSONResponse(service.ledger.queue(**query.given()).to_dict(query.lang or service.lang))

    @router.post("/queue/{run}/{row}", **recording_route(Closing, replies.OverrideEntry))
    @needs(Right.OVERRIDE)
    async def close(
        request: Request, run: int, row: int, query: LanguageParameter, key: Key = None
    ) -> Response:
        """Close an item of the queue with a verdict and a reason. It is 409 if the item no longer waits."""
        body = parse(await small_body(request), Closing)
        return await record(request, key, body, partial(Ledger.close_item, run=run, row=row))

    @router.get("/holds", responses={200: {"model": list[replies.Hold]}})
    @needs(Right.READ)
    def holds(query: Annotated[HoldsQuery, Query()]) -> Response:
        """The holds in force."""
        found = {
            hold.entry: hold for own in service.ledger.holds(query.part or None).values() for hold in own
        }
        return JSONResponse([vars(found[entry]) for entry in sorted(found)])

    @router.post("/lifts", **recording_route(Lifting, replies.LiftEntry))
    @needs(Right.OVERRIDE)
    async def lift(request: Request, query: LanguageParameter, key: Key = None) -> Response:
        """Lift a hold, so that the policy alone decides on the part from now on."""
        return await record(request, key, parse(await small_body(request), Lifting), Ledger.lift)

    @router.get("/decisions", responses={200: {"model": replies.Journal}})
    @needs(Right.READ)
    def decisions(query: Annotated[JournalQuery, Query()]) -> Response:
        """The journal: recorded decisions as they stand now, the newest entry first."""
        with refusing():
            return JSONResponse(service.ledger.journal(**query.given()).to_dict(query.lang or service.lang))

    @router.get("/report", responses={200: {"content": {"text/html": {}}}}, response_class=Response)
    @needs(Right.READ)
    async def report(query: Annotated[ActQuery, Query()]) -> Response:
        """The act to sign, as one HTML file."""
        asked = {"depot": os.environ.get("RSL_DEPOT"), "run": None, **query.given()}
        page = await service.in_thread(
            partial(_act, lang=query.lang or service.lang, **asked), service.drawings
        )
        headers = {"Content-Disposition": 'attachment; filename="act.html"'}
        return Response(page.encode(errors="replace"), media_type="text/html", headers=headers)

    async def record(
        request: Request, key: str | None, body: Signed, method: Callable[..., Entry]
    ) -> Response:
        asked = {**dict(body), "name": holder_of(request).signature(body.name)}
        with refusing():
            entry = await service.in_thread(
                partial(method, **asked, operator=request.scope["rsl.operator"], key=key)
            )
        return JSONResponse(entry.to_dict(), headers={ENTRY: str(entry.number)})

    return router


def _act(ledger: Ledger, **asked: Any) -> str:
    from rsl_engine.report.act import act_text

    with refusing():
        return act_text(ledger, **asked)
