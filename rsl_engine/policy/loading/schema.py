"""The keys of a policy file."""

import re
from datetime import date
from typing import Annotated, Any

import pydantic
from pydantic import AfterValidator, BeforeValidator

from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError
from rsl_engine.base.fields import Phrase, Schema
from rsl_engine.base.words import tr

VERSION = "1"
UNDETERMINED = "undetermined"


class _BadLabel(InputError, ValueError):
    """Pydantic takes it for a wrong value, and it keeps its translations."""


def _check_label(text: str) -> str:
    if not re.fullmatch(r"\w[\w .-]*", text):
        raise _BadLabel(
            tr("should start with a letter or digit, and hold only those, spaces, `-`, `_` and `.`")
        )
    return text


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Label = Annotated[str, AfterValidator(_check_label)]


class PolicyFile(Schema):
    """The top level. The entries of each section are checked one by one, so that all faults are found."""

    rsl: str
    name: Label
    title: Phrase | None = None
    description: Phrase | None = None
    part: str | None = None
    fields: dict[str, Any] | None = None
    parameters: dict[str, Any] | None = None
    models: dict[str, Any] | None = None
    values: dict[str, Any] | None = None
    verdicts: tuple[Label, ...]
    verdict_titles: dict[str, Phrase] | None = None
    rules: list[Any]
    otherwise: Phrase | None = None
    tests: list[Any] | None = None


class FitEntry(Schema):
    """Any other key is an option of the estimator."""

    model_config = pydantic.ConfigDict(extra="allow")

    data: str
    estimator: str | None = None
    by: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    read: dict[str, Any] = {}


class ModelEntry(Schema):
    law: str | None = None
    unit: str | None = None
    params: dict[str, Any] | None = None
    fit: dict[str, Any] | None = None
    file: str | None = None


class ValueEntry(Schema):
    expression: str = pydantic.Field(alias="is")
    unit: str | None = None
    title: Phrase | None = None
    labels: dict[str, Phrase] | None = None


class RuleEntry(Schema):
    id: Label
    when: str
    verdict: str
    because: Phrase | None = None
    source: Phrase | None = None


class Expectation(Schema):
    verdict: str | None = None
    rule: str | None = None
    reason: str | None = None
    values: dict[str, str | None] = {}


class TestEntry(Schema):
    name: str
    as_of: Annotated[date, BeforeValidator(read_as_of)] | None = None
    set: dict[str, Any] = {}
    record: dict[str, str | None]
    expect: dict[str, Any]
