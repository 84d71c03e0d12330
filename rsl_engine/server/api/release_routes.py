"""The routes of releases. They only translate."""

import base64
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import Field, StrictBool
from starlette.responses import JSONResponse, Response

from rsl_engine.base.errors import InputError, OptionError
from rsl_engine.base.words import tr
from rsl_engine.ledger.appending import KeyReused
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.releases.entries import rollback_target
from rsl_engine.ledger.releases.policy_files import Candidate
from rsl_engine.ledger.releases.releases import Releases
from rsl_engine.ledger.standing.overriding import Overtaken
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.server.api import release_replies as replies
from rsl_engine.server.api.request_models import LanguageQuery, NonBlank, Position, RequestModel
from rsl_engine.server.api.routes import ENTRY, REFUSALS, Key, LanguageParameter, recording_route
from rsl_engine.server.connections.bodies import LARGEST_BATCH, chunks, parse, small_body
from rsl_engine.server.connections.roles import Right, holder_of, needs
from rsl_engine.server.recorded import Caller
from rsl_engine.server.refusals import Refusal, reworded
from rsl_engine.server.service import Service

_NOT_BASE64 = tr("a file's content should be in base64")
_HOW_TO_SEND = tr(
    "send one file or a zip as the body, with `filename` in the query, or several files as JSON"
)


class ProposalQuery(LanguageQuery):
    filename: str | None = Field(None, description="The body is this one file, or this `.zip`.")
    policy: str | None = Field(None, description="The policy in use whose files supply those not uploaded.")
    record: bool = Field(True, description="False only shows the preview.")


class Files(RequestModel):
    files: dict[str, str] = Field(description="Each file's bytes in base64, by its path.")


class Signed(RequestModel):
    name: NonBlank | None = Field(None, description="The approver. A token with a role gives its own name.")
    reason: NonBlank


class Approval(Signed):
    proposal: Position
    despite_cautions: StrictBool = False


class Rollback(Signed):
    policy: NonBlank
    release: Position = Field(description="The policy's `release`, as the list of releases gives it.")


def release_api(service: Service) -> APIRouter:
    router = APIRouter(prefix="/v1", responses=REFUSALS)
    releases = Releases._of_service(service.ledger, service.live.own)
    uploading = recording_route(Files, replies.Preview)
    uploading["openapi_extra"]["requestBody"]["content"]["application/octet-stream"] = {
        "schema": {"type": "string", "format": "binary"}
    }

    @router.get("/releases", responses={200: {"model": replies.ReleaseList}})
    @needs(Right.READ)
    def list_releases(query: LanguageParameter) -> Response:
        """The version of each policy in use, the proposals that wait, and every release and rollback."""
        return JSONResponse(_overview(service, releases, query.lang or service.lang))

    @router.post("/proposals", **uploading)
    @needs(Right.PROPOSE)
    async def propose(
        request: Request, query: Annotated[ProposalQuery, Query()], key: Key = None
    ) -> Response:
        """Preview a changed policy or new data. Unless it has `refusals`, it is recorded for approval."""
        kind = request.headers.get("content-type", "").lower()
        if kind.startswith("multipart/") or not (query.filename or kind.startswith("application/json")):
            raise Refusal(415, _HOW_TO_SEND, "filename")
        body = b"".join([chunk async for chunk in chunks(request, LARGEST_BATCH)])
        caller = Caller(request.scope["rsl.operator"], key, query.lang or service.lang)
        work = partial(_propose, body=body, query=query, caller=caller, served=service.live.own)
        preview = await service.in_worker(work, service.previews)
        return JSONResponse(
            preview, headers={ENTRY: str(preview["proposal"])} if preview["proposal"] else None
        )

    @router.get("/proposals/{number}", responses={200: {"model": replies.Preview}})
    @needs(Right.READ)
    def proposal(number: int, query: LanguageParameter) -> Response:
        """A recorded preview, as it was made."""
        with _refusing(404, "number"):
            return JSONResponse(releases.proposal(number).to_dict(query.lang or service.lang))

    @router.post("/releases", **recording_route(Approval, replies.ReleaseEntry))
    @needs(Right.RELEASE)
    async def release(request: Request, query: LanguageParameter, key: Key = None) -> Response:
        """Approve a proposal. It is 409 if its policy was released or rolled back since the preview."""
        body = parse(await small_body(request), Approval)
        with _refusing(404, "proposal"):
            preview = await to_thread.run_sync(releases.proposal, body.proposal)
        approve = partial(releases.approve, preview, despite_cautions=body.despite_cautions)
        return await record(request, key, body, approve, "proposal")

    @router.post("/rollbacks", **recording_route(Rollback, replies.ReleaseEntry))
    @needs(Right.RELEASE)
    async def roll_back(request: Request, query: LanguageParameter, key: Key = None) -> Response:
        """Undo a policy's latest release. It is 409 if `release` is no longer the one in force."""
        body = parse(await small_body(request), Rollback)
        undo = partial(releases.roll_back, body.policy, release=body.release)
        return await record(request, key, body, undo, "release")

    @router.get(
        "/policies/{name}/files",
        responses={200: {"content": {"application/zip": {}}}},
        response_class=Response,
    )
    @needs(Right.PROPOSE)
    def policy_files(name: str, query: LanguageParameter) -> Response:
        """The files of a policy in use, as a zip to edit and to propose."""
        with _refusing(404, "name"):
            headers = {"Content-Disposition": 'attachment; filename="policy.zip"'}
            return Response(releases.files(name), media_type="application/zip", headers=headers)

    async def record(
        request: Request, key: str | None, body: Signed, method: Callable[..., Entry], field: str
    ) -> Response:
        name, operator = holder_of(request).signature(body.name), request.scope["rsl.operator"]
        with _refusing(422, field):
            entry = await to_thread.run_sync(
                partial(method, name=name, reason=body.reason, operator=operator, key=key)
            )
        await service.catch_up_if_possible()
        return JSONResponse(entry.to_dict(), headers={ENTRY: str(entry.number)})

    return router


def _overview(service: Service, releases: Releases, lang: str) -> dict[str, Any]:
    now, history, policies = service.live.catch_up(), releases.history(), []
    for name in {**now.policies, **now.releases}:
        policy, entry = now.policies.get(name), now.releases.get(name)
        title = policy._evaluator.compiled.title if policy else None
        policies.append(
            {
                "name": name,
                "title": title(lang) if title else name,
                "version": policy and policy.version,
                "release": entry and entry.number,
                "can_roll_back": bool(rollback_target([e for e in history if e.facts["policy"] == name])),
                "warnings": [words(lang) for words in service.live.warnings(name)],
            }
        )
    return {
        "policies": policies,
        "proposals": [entry.to_dict() for entry in reversed(releases.waiting())],
        "history": [entry.to_dict() for entry in reversed(history)],
    }


def _propose(
    ledger: Ledger, body: bytes, query: ProposalQuery, caller: Caller, served: Mapping[str, Candidate]
) -> dict[str, Any]:
    releases = Releases._of_service(ledger, served)
    with _refusing(422, "body"):
        preview = releases.preview(
            {query.filename: body} if query.filename else _decoded(body), policy=query.policy or None
        )
        if query.record and not preview["refusals"]:
            preview = releases.propose(preview, operator=caller.operator, key=caller.key)
    return preview.to_dict(caller.lang)


def _decoded(body: bytes) -> dict[str, bytes]:
    try:
        return {
            name: base64.b64decode(text, validate=True) for name, text in parse(body, Files).files.items()
        }
    except ValueError:
        raise Refusal(422, _NOT_BASE64, "files") from None


@contextmanager
def _refusing(status: int, field: str) -> Iterator[None]:
    try:
        yield
    except KeyReused:
        raise
    except Overtaken as error:
        raise Refusal(409, error.words, field) from None
    except InputError as error:
        field = "policy" if isinstance(error, OptionError) and error.path == ("policy",) else field
        raise Refusal(status, reworded(error, {"--despite-cautions": "`despite_cautions`"}), field) from None
