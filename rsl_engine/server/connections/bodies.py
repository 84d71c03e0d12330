"""Request bodies: bounded in size, and read as strict JSON."""

import json
import re
from collections import Counter
from collections.abc import AsyncIterator
from typing import Any, TypeVar

from anyio import fail_after
from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect, Request

from rsl_engine.base.words import tr
from rsl_engine.server.refusals import Refusal, invalid

LARGEST_REQUEST = 100_000
"""Bytes in one record or one override."""
LARGEST_BATCH = 100_000_000
"""Bytes in a batch of records or an uploaded file."""
LONGEST_SILENCE = 30.0
"""Seconds to wait for the next piece of a request."""

Body = TypeVar("Body", bound=BaseModel)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_TOO_LARGE = tr("the body is over the limit of {limit} bytes")
_CUT_SHORT = tr("the body was cut short")
_STALLED = tr("the body stopped arriving, and nothing was recorded. Send it again.")
_NOT_JSON = tr("the body is not JSON in UTF-8: {cause}")
_TWICE = tr("the key `{key}` is given twice")


async def chunks(request: Request, limit: int) -> AsyncIterator[bytes]:
    """A body that declares too great a length is refused unread; any other, once it passes the limit."""
    declared, size = request.headers.get("content-length", ""), 0
    if not (declared.isdecimal() and int(declared) > limit):
        try:
            async for chunk in _in_time(request.stream()):
                if (size := size + len(chunk)) > limit:
                    break
                yield chunk
            else:
                return
        except ClientDisconnect:
            raise Refusal(400, _CUT_SHORT, "body") from None
    raise Refusal(413, _TOO_LARGE.format(limit=limit), "body")


async def _in_time(stream: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    while True:
        try:
            with fail_after(LONGEST_SILENCE):
                chunk = await anext(stream, None)
        except TimeoutError:
            raise Refusal(408, _STALLED, "body") from None
        if chunk is None:
            return
        yield chunk


async def small_body(request: Request) -> bytes:
    return b"".join([chunk async for chunk in chunks(request, LARGEST_REQUEST)])


def parse(body: bytes, model: type[Body]) -> Body:
    try:
        text = body.decode("utf-8-sig")
        document = json.loads(text, object_pairs_hook=_without_repeats)
        if _SURROGATE.search(text):
            json.dumps(document, ensure_ascii=False).encode()  # Half of a pair can be stored nowhere.
    except (ValueError, RecursionError) as error:
        raise Refusal(400, _NOT_JSON.format(cause=str(error)[:200]), "body") from None
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise invalid(error.errors()) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Left to itself a parser keeps the last, so that a `false` could be lost behind a `true`."""
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0][:200].encode(errors="replace").decode()
        raise Refusal(422, _TWICE.format(key=key), key)
    return members
