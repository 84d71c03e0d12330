"""An error reply: a status, a sentence and the field at fault."""

from collections.abc import Mapping, Sequence
from typing import Any

from starlette.datastructures import QueryParams
from starlette.responses import JSONResponse
from starlette.types import Scope

from rsl_engine.base.errors import KeyPath, RslError
from rsl_engine.base.languages import is_language
from rsl_engine.base.words import Words, as_words, in_each_language, tr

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
_CAUSES = {
    "literal_error": tr("should be {others} or {last}"),
    "greater_than_equal": tr("should be greater than or equal to {ge}"),
    "string_too_long": tr("String should have at most {max_length} characters"),
}
"""By the type of pydantic's error, and with the places of its context."""


class Refusal(RslError):
    """Ends a request with an error status. It can be pickled, so a worker process may raise it."""

    def __init__(self, status: int, message: str | Words, field: str | None = None) -> None:
        super().__init__(status, message, field)
        self.status, self.message, self.field = status, as_words(message), field

    def __str__(self) -> str:
        return self.message.en

    @property
    def words(self) -> Words:
        return self.message

    def reply(self, lang: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
        return JSONResponse({"error": self.message(lang), "field": self.field}, self.status, headers)


def field_name(path: KeyPath) -> str:
    return ".".join(map(str, path))[:200] or "body"


def invalid(details: Sequence[Any], skip: int = 0) -> Refusal:
    """From pydantic's errors, less `skip` steps of their paths. A misspelt key explains a missing one."""
    detail = min(details, key=lambda detail: detail["type"] != "extra_forbidden")
    field = field_name(tuple(detail["loc"])[skip:])
    return Refusal(422, _FAULTS.get(detail["type"], _OTHER).format(field=field, cause=_cause(detail)), field)


def _cause(detail: Any) -> Words:
    context = detail.get("ctx", {})
    if detail["type"] in _CAUSES:
        others, _, last = context.get("expected", "").rpartition(" or ")
        return _CAUSES[detail["type"]].format(**context, others=others, last=last)
    cause = as_words(context.get("error") or detail["msg"].removeprefix("Input "))
    return in_each_language(lambda lang: cause(lang)[:300], cause)


def reworded(error: RslError, replacements: Mapping[str, str]) -> Words:
    """The error's message in every language, with a command's flags or the server's paths replaced."""

    def text(lang: str) -> str:
        message = error.words(lang)
        for old, new in replacements.items():
            message = message.replace(old, new)
        return message

    return in_each_language(text, error)


def language_of(scope: Scope, default: str) -> str:
    """The language that a request asks for, read leniently, since the request may be the faulty one."""
    asked = QueryParams(scope.get("query_string", b"")).get("lang")
    return asked if asked and is_language(asked) else default
