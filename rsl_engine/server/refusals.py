"""How the service says no: a status, a sentence and the field at fault."""

from collections.abc import Mapping, Sequence
from typing import Any

from starlette.responses import JSONResponse
from starlette.types import Scope

from rsl_engine.base.errors import KeyPath, RslError
from rsl_engine.base.words import LANGUAGES, Words, as_words, tr

_FAULTS = {
    "missing": tr("`{field}` is missing"),
    "extra_forbidden": tr("unknown key `{field}`"),
    "string_type": tr("`{field}` should be text"),
    "string_too_short": tr("`{field}` is blank"),
    "list_type": tr("`{field}` should be a list"),
    **dict.fromkeys(
        ("dict_type", "model_type"),
        tr("`{field}` should be a JSON object"),
    ),
    **dict.fromkeys(
        ("int_type", "int_parsing"),
        tr("`{field}` should be a whole number"),
    ),
}
_OTHER = tr("`{field}` is not valid: {cause}")


class Refusal(RslError):
    """Ends a request with an error status. It can be pickled, so a worker process may raise it."""

    def __init__(self, status: int, message: str | Words, field: str | None = None) -> None:
        super().__init__(status, message, field)
        self.status, self.message, self.field = status, as_words(message), field

    def __str__(self) -> str:
        return self.message.en

    def reply(self, lang: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
        return JSONResponse({"error": self.message(lang), "field": self.field}, self.status, headers)


def field_name(path: KeyPath) -> str:
    return ".".join(map(str, path))[:200] or "body"


def invalid(details: Sequence[Any], skip: int = 0) -> Refusal:
    """From pydantic's errors, less `skip` steps of their paths. A misspelt key explains a missing one."""
    detail = min(details, key=lambda detail: detail["type"] != "extra_forbidden")
    field = field_name(tuple(detail["loc"])[skip:])
    cause = str(detail.get("ctx", {}).get("error") or detail["msg"]).removeprefix("Input ")
    return Refusal(422, _FAULTS.get(detail["type"], _OTHER).format(field=field, cause=cause[:300]), field)


def language_of(scope: Scope, default: str) -> str:
    """The language that a request asks for, read leniently, since the request may be the faulty one."""
    query = scope.get("query_string", b"").split(b"&")
    return next((lang for lang in LANGUAGES if f"lang={lang}".encode() in query), default)
