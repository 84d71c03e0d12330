"""The bench page's files, and the routes that only the page uses. These are no part of the API."""

from collections.abc import Awaitable, Callable
from functools import partial
from importlib.resources import files
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import JSONResponse, Response

from rsl_engine.base.errors import InputError
from rsl_engine.base.json_text import to_json
from rsl_engine.base.units import using
from rsl_engine.base.words import DECIMAL_MARK, LANGUAGES
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.views.history_summary import summarise_decision
from rsl_engine.policy.loading.schema import UNDETERMINED
from rsl_engine.policy.policy import Policy
from rsl_engine.server.api.request_models import UploadQuery
from rsl_engine.server.api.routes import SMALL_BATCH, LanguageParameter
from rsl_engine.server.connections.bodies import LARGEST_BATCH, chunks
from rsl_engine.server.connections.roles import Right, needs
from rsl_engine.server.recorded import refusing, stored_decision
from rsl_engine.server.refusals import Refusal
from rsl_engine.server.served_policies import policy_languages
from rsl_engine.server.service import Service
from rsl_engine.server.texts.bench_words import OWN_NAME, TEXTS, THOUSANDS_MARK
from rsl_engine.tables.formats.sources import File
from rsl_engine.tables.layout.preview import preview_columns

# Not guessed by `mimetypes`, which on Windows may call a script plain text; a browser would not run it.
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_FILES = {
    "/" if file.name == "index.html" else f"/bench/{file.name}": (file, kind)
    for file in (files("rsl_engine.server") / "page").iterdir()
    if (kind := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
}
_SETTINGS = "/bench/settings.json"
PUBLIC = frozenset([*_FILES, _SETTINGS])


def page(service: Service) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get(_SETTINGS)
    def settings() -> Response:
        """Made when asked for, since a release may bring a language."""
        return Response(to_json(_settings(service), None), media_type="application/json")

    for path, (file, kind) in _FILES.items():
        router.add_api_route(path, _constant(file.read_bytes(), kind))

    @router.get("/bench/outlook/{run}/{row}")
    @needs(Right.READ)
    async def outlook(run: int, row: int, query: LanguageParameter) -> Response:
        work = partial(_outlook, run=run, row=row, lang=query.lang or service.lang)
        return JSONResponse(await service.in_worker(work, service.drawings))

    @router.get("/bench/line/{run}/{row}")
    @needs(Right.READ)
    def line(run: int, row: int, query: LanguageParameter) -> Response:
        """One decision as the journal lists it."""
        with refusing():
            event = service.ledger.event(run, row, with_overrides=True)
        return JSONResponse(summarise_decision(event, query.lang or service.lang))

    @router.post("/bench/columns/{name}")
    @needs(Right.DECIDE)
    async def columns(request: Request, name: str, query: Annotated[UploadQuery, Query()]) -> Response:
        """The columns of the file in the body. Nothing is recorded."""
        policy = service.policy(name)
        content = b"".join([chunk async for chunk in chunks(request, LARGEST_BATCH)])
        work = partial(_columns, policy=policy, query=query, content=content)
        if len(content) <= SMALL_BATCH:
            return JSONResponse(await service.in_thread(work, service.small_batches))
        return JSONResponse(await service.in_worker(work, service.large_batches))

    return router


def _settings(service: Service) -> dict[str, Any]:
    """The page offers the engine's languages, then those of the policies and of the service itself."""
    further = {service.lang}.union(*map(policy_languages, service.policies.values()))
    codes = dict.fromkeys([*LANGUAGES, *sorted(further)])
    return {
        "lang": service.lang,
        "largest": LARGEST_BATCH,
        "languages": {lang: _language(lang) for lang in codes},
        "texts": {lang: {key: words(lang) for key, words in TEXTS.items()} for lang in codes},
    }


def _language(lang: str) -> dict[str, str | None]:
    """The marks are those of the server's own sentences. The browser supplies a name that is None."""
    name = OWN_NAME.texts().get(lang)
    return {
        "name": name if lang == "en" or name != OWN_NAME.en else None,
        "decimal": DECIMAL_MARK(lang),
        "thousands": THOUSANDS_MARK(lang),
    }


def _constant(content: bytes, media_type: str) -> Callable[[], Awaitable[Response]]:
    async def constant() -> Response:
        return Response(content, media_type=media_type)

    return constant


def _columns(_: Ledger, policy: Policy, query: UploadQuery, content: bytes) -> dict[str, Any]:
    file, options = File(query.filename, content), query.read_options()
    try:
        with using(policy._units):
            return preview_columns(file, policy.fields, policy._evaluator.required, options)
    except InputError as error:
        raise Refusal(422, error.words, "body") from None


def _outlook(ledger: Ledger, run: int, row: int, lang: str) -> dict[str, Any]:
    """What would change a recorded verdict, and the plots that place the part, under the policy of then."""
    from rsl_engine.report.charts import charts

    decision = stored_decision(ledger, run, row, with_overrides=True)
    with_part = [chart for chart in charts(ledger.policy(run), decision, lang=lang) if chart.shows_parts]
    return {
        # Where a value is lacking, the form must not prompt one that would pass.
        "advice": [] if decision.verdict == UNDETERMINED else decision.what_would_change(lang),
        "charts": [{"title": chart.heading, "svg": chart.svg()} for chart in with_part],
    }
