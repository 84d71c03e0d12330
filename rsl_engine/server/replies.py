"""The shapes of replies, for the OpenAPI document. Routes write the JSON themselves."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Value = float | bool | str | None


class Error(BaseModel):
    error: str
    field: str | None = Field(description="The key, parameter or header at fault, or `body`.")


class Health(BaseModel):
    status: Literal["ok"]


class Titled(BaseModel):
    name: str
    title: str


class PolicyField(Titled):
    type: Literal["text", "number", "integer", "bool", "date"]
    id: bool
    required: bool = Field(description="A file must have this column.")
    unit: str | None
    unit_title: str | None
    min: Value
    max: Value
    default: Value
    choices: list[Value]
    cohorts: list[str] = Field(description="The values for which the policy has a model.")
    aliases: list[str]


class Policy(Titled):
    description: str | None
    hash: str
    version: str = Field(description="A hash of all that decides: also its includes, tables and models.")
    verdicts: list[Titled] = Field(description="Mildest first, then `undetermined`.")
    fields: list[PolicyField]
    values: list[Titled]


class Verdict(BaseModel):
    id: str | None
    verdict: str = Field(description="One of the policy's verdicts, or `undetermined`.")
    rule: str | None
    reason: str
    values: dict[str, Value]


class Decision(Verdict):
    trace: dict[str, Any]


class Row(Verdict):
    row: int
    flags: str | None = Field(description="What the verdict does not show, such as a repeated id.")
    fired: list[str] | None = Field(None, description="With `all_rules`, every rule that fired.")


class Batch(BaseModel):
    as_of: date
    counts: dict[str, int]
    warnings: list[str]
    decisions: list[Row]


class Event(BaseModel):
    """A decision or an override, with the other facts of its entry in the ledger."""

    model_config = ConfigDict(extra="allow")

    entry: int
    kind: Literal["run", "override"]
    time: str
    operator: str
    row: int
    verdict: str
    verdict_title: str
    reason: str


class OverrideEntry(BaseModel):
    entry: int
    hash: str
    kind: Literal["override"]
    time: str
    operator: str
    part: str
    run: int
    row: int
    original: str = Field(description="The policy's verdict.")
    verdict: str
    name: str
    reason: str
