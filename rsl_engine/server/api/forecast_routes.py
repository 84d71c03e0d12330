"""The route of forecasts. It only translates."""

import tempfile
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field
from starlette.responses import Response

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.planning.forecasts.forecast import forecast as make_forecast
from rsl_engine.planning.forecasts.question import MOST_STEPS, AfterFailure
from rsl_engine.policy.policy import Policy
from rsl_engine.server.api.request_models import AsOf, FileQuery, NonBlank, RequestModel
from rsl_engine.server.api.routes import NOT_A_FORM, REFUSALS, SMALL_BATCH
from rsl_engine.server.batches import MEDIA_TYPES
from rsl_engine.server.connections.bodies import LARGEST_BATCH, chunks, parse
from rsl_engine.server.connections.roles import Right, needs
from rsl_engine.server.refusals import Refusal, reworded
from rsl_engine.server.service import Service
from rsl_engine.tables.formats.sources import Upload

_MEDIA_TYPES = {**MEDIA_TYPES, "html": "text/html", "png": "image/png", "svg": "image/svg+xml"}
_FILES: dict[str, Any] = {_MEDIA_TYPES[form]: {} for form in ("xlsx", "html", "png", "svg", "csv")}
_TWO_DAYS = tr("`as_of` is one day in the query and another in the body")


class ForecastQuestion(RequestModel):
    horizon: NonBlank = Field(description="How far to look ahead, as `5 years`.")
    model: str | None = Field(None, description="The policy's model of failures, if it has several.")
    age: str = Field("age", description="The field or value with a part's age.")
    steps: int | None = Field(None, ge=1, le=MOST_STEPS, description="Into how many periods to cut it.")
    group: str | None = Field(None, description="A field, value or column to give figures by.")
    rate: str | None = Field(None, description="How fast the age grows: `daily_km/day`, or `400 km/day`.")
    count: str | None = Field(None, description="The column that says how many parts a row stands for.")
    after_failure: AfterFailure | None = Field(None, description="By default, as in the model's data.")
    reject: list[str] = Field([], description="The verdicts that take a part out; the gravest by default.")
    confidence: float = Field(0.9, description="That of the interval.")
    service_level: float = Field(0.95, description="The chance that the spares are enough.")


class ForecastQuery(ForecastQuestion, FileQuery):
    format: Literal["json", "xlsx", "html", "png", "svg", "csv", "excel-ru"] = "json"

    @property
    def extension(self) -> str:
        return "csv" if self.format == "excel-ru" else self.format


class PartsInService(RequestModel):
    records: list[dict[str, Any]]
    as_of: AsOf = None


class ForecastReply(BaseModel):
    """As `rsl forecast --json` prints it, which has further keys."""

    expected: float = Field(description="Failures within the horizon.")
    low: int
    high: int
    spares: int = Field(description="Enough for failures and rejections, at the service level.")
    rejected: float
    in_doubt: int = Field(description="Parts that may each need one spare more.")
    steps: list[dict[str, Any]]
    groups: list[dict[str, Any]]
    assumptions: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Job:
    """All that another process needs."""

    policy: Policy
    query: ForecastQuery
    body: bytes
    is_json: bool
    lang: str


def forecast_api(service: Service) -> APIRouter:
    router = APIRouter(prefix="/v1", responses=REFUSALS)
    content = {
        "application/json": {"schema": PartsInService.model_json_schema()},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    }

    @router.post(
        "/policies/{name}/forecast",
        openapi_extra={"requestBody": {"required": True, "content": content}},
        responses={200: {"model": ForecastReply, "content": _FILES}},
    )
    @needs(Right.DECIDE)
    async def forecast(request: Request, name: str, query: Annotated[ForecastQuery, Query()]) -> Response:
        """Forecast the spares for the parts in the body. Holds apply, and nothing is recorded."""
        policy, kind = service.policy(name), request.headers.get("content-type", "").lower()
        if kind.startswith("multipart/"):
            raise Refusal(415, NOT_A_FORM, "Content-Type")
        body = b"".join([chunk async for chunk in chunks(request, LARGEST_BATCH)])
        job = _Job(policy, query, body, kind.startswith("application/json"), query.lang or service.lang)
        work = partial(_reply, job=job)
        if len(body) <= SMALL_BATCH:
            reply = await service.in_thread(work, service.drawings)
        else:
            reply = await service.in_worker(work, service.large_batches)
        saved_as = {"Content-Disposition": f'attachment; filename="forecast.{query.extension}"'}
        headers = None if query.format == "json" else saved_as
        return Response(reply, headers=headers, media_type=_MEDIA_TYPES[query.extension])

    return router


def _reply(ledger: Ledger, job: _Job) -> bytes:
    query, names = job.query, list(ForecastQuestion.model_fields)
    parts, as_of = _parts(job)
    asked = {name: getattr(query, name) for name in names}
    try:
        found = make_forecast(
            job.policy, parts, **asked, as_of=as_of, read=query.read_options(), ledger=ledger
        )
    except InputError as error:
        flags = {f"--{name.replace('_', '-')}": f"`{name}`" for name in names}
        at_fault = next((name for name, flag in zip(names, flags, strict=True) if flag in str(error)), "body")
        raise Refusal(422, reworded(error, flags), at_fault) from None
    with tempfile.TemporaryDirectory(prefix="rsl-") as folder:
        file = Path(folder, f"forecast.{query.extension}")
        found.write(file, lang=job.lang, style="excel-ru" if query.format == "excel-ru" else None)
        return file.read_bytes()


def _parts(job: _Job) -> tuple[Upload | list[dict[str, Any]], date | None]:
    if not job.is_json:
        return Upload(job.query.filename, job.body), job.query.as_of
    body = parse(job.body, PartsInService)
    if body.as_of and job.query.as_of and body.as_of != job.query.as_of:
        raise Refusal(422, _TWO_DAYS, "as_of")
    return body.records, body.as_of or job.query.as_of
