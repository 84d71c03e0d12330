"""The routes of assembly. They only translate."""

import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal

from anyio import CapacityLimiter
from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field
from starlette.responses import JSONResponse, Response

from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.json_text import to_json
from rsl_engine.base.words import tr
from rsl_engine.ledger.appending import KeyReused
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.standing.overriding import Overtaken
from rsl_engine.planning.assembly.assembly import Assembly
from rsl_engine.planning.assembly.plan import Plan
from rsl_engine.planning.assembly.recording import record_plan
from rsl_engine.server.api.request_models import AsOf, LanguageQuery, RequestModel
from rsl_engine.server.api.routes import ENTRY, REFUSALS, Key, LanguageParameter, recording_route
from rsl_engine.server.batches import MEDIA_TYPES
from rsl_engine.server.connections.bodies import LARGEST_BATCH, chunks, parse
from rsl_engine.server.connections.roles import Right, needs
from rsl_engine.server.refusals import Refusal, reworded
from rsl_engine.server.service import Service

_MEDIA_TYPES = {**MEDIA_TYPES, "html": "text/html"}
_FILES: dict[str, Any] = {_MEDIA_TYPES[form]: {} for form in ("html", "xlsx", "csv")}
_NO_ASSEMBLY = tr("there is no assembly `{name}` here. {hint}")
_ONE_NAME = tr("{first} and {second} are both named `{name}`. Change the `assembly` of one.")
_OTHER_VERSION = tr(
    "this assembly was loaded with another version of the policy `{policy}` than the one in use. Have its "
    "file name that one, and restart the service."
)


class PlanRequest(RequestModel):
    orders: list[dict[str, Any]] = Field(description="One for each unit to build.")
    stock: dict[str, list[dict[str, Any]]] = Field(description="The used parts, by slot.")
    as_of: AsOf = None
    time_limit: float = Field(20, ge=0, le=120, description="Seconds after which the search ends.")


class PlanQuery(LanguageQuery):
    format: Literal["json", "html", "xlsx", "csv", "excel-ru"] = Field(
        "json", description="`html` is the pick list to print."
    )


class AssemblyReply(BaseModel):
    name: str
    title: str
    slots: dict[str, int] = Field(description="The number of places in each.")


class PlanReply(BaseModel):
    """As `rsl assemble --json` prints it, which has further keys."""

    cost: float
    bound: float = Field(description="No plan that fills as many orders costs less.")
    new_parts: int
    unfilled: int
    plan: list[dict[str, Any]] = Field(description="A row for each place.")
    unfilled_orders: list[dict[str, Any]]
    shelf: list[dict[str, Any]]
    warnings: list[str]
    entry: int


@dataclass(frozen=True)
class _Job:
    """All that another process needs."""

    assembly: Assembly
    body: bytes
    operator: str | None
    key: str | None
    lang: str


def assembly_api(service: Service, offered: Iterable[Assembly]) -> APIRouter:
    served = _by_name(offered)
    # One search at a time. The limiter must be made inside the event loop.
    limiter = cache(partial(CapacityLimiter, 1))
    router = APIRouter(prefix="/v1", responses=REFUSALS)

    @router.get("/assemblies", responses={200: {"model": list[AssemblyReply]}})
    @needs(Right.READ)
    def assemblies(query: LanguageParameter) -> Response:
        """The assemblies that plans can be made for."""
        lang = query.lang or service.lang
        return JSONResponse(
            [{"name": a.name, "title": a._definition.title(lang), "slots": a.slots} for a in served.values()]
        )

    planning = recording_route(PlanRequest, PlanReply)
    planning["responses"][200]["content"] = _FILES

    @router.post("/assemblies/{name}/plan", **planning)
    @needs(Right.DECIDE)
    async def plan(
        request: Request, name: str, query: Annotated[PlanQuery, Query()], key: Key = None
    ) -> Response:
        """Fill the orders from the stock, and record the plan. Holds apply."""
        assembly, lang = _find(service, served, name), query.lang or service.lang
        body = b"".join([chunk async for chunk in chunks(request, LARGEST_BATCH)])
        job = _Job(assembly, body, request.scope["rsl.operator"], key, lang)
        entry = await service.in_worker(partial(_make, job=job), limiter())
        return await service.in_thread(partial(_reply, entry=entry, form=query.format))

    @router.get("/plans/{entry}", responses={200: {"model": PlanReply, "content": _FILES}})
    @needs(Right.READ)
    async def recorded_plan(entry: int, query: Annotated[PlanQuery, Query()]) -> Response:
        """A recorded plan, in the language that it was made in. It warns of parts that were held since."""
        return await service.in_thread(partial(_reply, entry=entry, form=query.format), service.drawings)

    return router


def _by_name(assemblies: Iterable[Assembly]) -> dict[str, Assembly]:
    named: dict[str, Assembly] = {}
    for assembly in assemblies:
        if (other := named.setdefault(assembly.name, assembly)) is not assembly:
            raise InputError(_ONE_NAME.format(first=other.path, second=assembly.path, name=assembly.name))
    return named


def _find(service: Service, served: Mapping[str, Assembly], name: str) -> Assembly:
    if name not in served:
        raise Refusal(404, _NO_ASSEMBLY.format(name=name[:200], hint=suggest(name, served)), "name")
    for slot in served[name]._definition.slots:
        is_served = slot.policy.name in {*service.policies, *service.live.now.releases}
        if is_served and service.policy(slot.policy.name).version != slot.policy.version:
            raise Refusal(409, _OTHER_VERSION.format(policy=slot.policy.name), "name")
    return served[name]


def _make(ledger: Ledger, job: _Job) -> int:
    """Gives the number of the plan's entry."""
    asked = parse(job.body, PlanRequest)
    request = asked.fingerprint(job.assembly.name)
    if job.key and (earlier := ledger.find(job.key, request, operator=job.operator)):
        return earlier.number
    try:
        findings = job.assembly._find_plan(
            asked.orders, asked.stock, asked.as_of, asked.time_limit, None, ledger
        )
        return record_plan(ledger, findings, job.lang, job.operator, job.key, request).number
    except KeyReused:
        raise
    except Overtaken as error:
        raise Refusal(409, error.words, "stock") from None
    except InputError as error:
        raise Refusal(422, reworded(error, {"--stock ": "stock."}), "body") from None


def _reply(ledger: Ledger, entry: int, form: str) -> Response:
    try:
        plan, headers = Plan.recorded(ledger, entry), {ENTRY: str(entry)}
    except InputError as error:
        raise Refusal(404, error.words, "entry") from None
    if form == "json":
        return Response(to_json(plan.to_dict(), None), headers=headers, media_type=_MEDIA_TYPES[form])
    extension, style = ("csv", form) if form == "excel-ru" else (form, None)
    headers["Content-Disposition"] = f'attachment; filename="plan-{entry}.{extension}"'
    with tempfile.TemporaryDirectory(prefix="rsl-") as folder:
        plan.write(file := Path(folder, f"plan.{extension}"), style=style)
        return Response(file.read_bytes(), headers=headers, media_type=_MEDIA_TYPES[extension])
