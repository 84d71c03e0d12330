"""The keys of a policy file."""

import re
from datetime import date
from typing import Annotated, Any

import pydantic
from pydantic import AfterValidator, BeforeValidator

from rsl_engine.base.dates import read_as_of, read_day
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


def _read_day(given: Any) -> date:
    return read_day(given, tr("the day"))


Label = Annotated[str, AfterValidator(_check_label)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed, str | list[str])]
Day = Annotated[date, BeforeValidator(_read_day)]


class PolicyFile(Schema):
    """The top level. The entries of each section are checked one by one, so that all faults are found."""

    rsl: str
    name: Label
    title: Phrase | None = None
    description: Phrase | None = None
    part: str | None = None
    include: Names = ()
    units: dict[str, Any] | None = None
    fields: dict[str, Any] | None = None
    parameters: dict[str, Any] | None = None
    tables: dict[str, Any] | None = None
    groups: dict[str, Any] | None = None
    models: dict[str, Any] | None = None
    values: dict[str, Any] | None = None
    titles: dict[str, Phrase] | None = None
    digits: int | None = pydantic.Field(None, ge=2, le=8)
    verdicts: tuple[Label, ...]
    verdict_titles: dict[str, Phrase] | None = None
    rules: list[Any] | None = None
    otherwise: Phrase | None = None
    tests: list[Any] | None = None


class UnitEntry(Schema):
    equals: str | None = pydantic.Field(None, alias="is")
    title: Phrase | None = None
    aliases: Names = ()


class DatedEntry(Schema):
    dated: dict[str, Any] = pydantic.Field(min_length=1)
    source: Phrase | None = None


class TableEntry(Schema):
    source: Phrase | None = None
    file: str | None = None
    read: dict[str, Any] = {}
    rows: list[dict[str, Any]] | None = None
    keys: dict[str, Any] = pydantic.Field(min_length=1)
    results: dict[str, Any] = pydantic.Field(min_length=1)


class GroupEntry(Schema):
    by: Names
    size: int = pydantic.Field(ge=1, le=100_000)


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
    since: Day | None = None
    until: Day | None = None


class Expectation(Schema):
    verdict: str | None = None
    rule: str | None = None
    reason: str | None = None
    values: dict[str, str | None] = {}


class TestEntry(Schema):
    name: str
    as_of: Annotated[date, BeforeValidator(read_as_of)] | None = None
    set: dict[str, Any] = {}
    record: dict[str, str | list[str] | None]
    others: list[dict[str, str | list[str] | None]] = []
    expect: dict[str, Any]
