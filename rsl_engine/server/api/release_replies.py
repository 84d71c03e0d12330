"""The shapes of the replies about releases, for the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel, Field

Direction = Literal["milder", "graver", "renamed"]


class ReleaseEntry(BaseModel):
    entry: int
    hash: str
    time: str
    kind: Literal["proposal", "release", "rollback"]
    operator: str
    policy: str
    policy_version: str | None = Field(description="Null after a rollback that leaves no release in force.")
    previous_version: str | None
    replaces: int | None = Field(description="The policy's release or rollback before this one.")
    name: str | None = Field(None, description="Who approved it or rolled it back.")
    reason: str | None = None
    proposal: int | None = None


class PolicyInUse(BaseModel):
    name: str
    title: str
    version: str | None = Field(description="Null if its release cannot be loaded.")
    release: int | None = Field(description="The entry that put it in force; null for the service's own.")
    can_roll_back: bool
    warnings: list[str] = Field(description="Such as failing tests, or a folder that differs.")


class ReleaseList(BaseModel):
    policies: list[PolicyInUse]
    proposals: list[ReleaseEntry] = Field(description="Those that can still be approved, newest first.")
    history: list[ReleaseEntry] = Field(description="Releases and rollbacks, newest first.")


class PolicyFile(BaseModel):
    name: str
    size: int
    kept: bool = Field(description="It was not uploaded, and comes from the policy in use.")


class PolicyTest(BaseModel):
    name: str
    passed: bool
    failures: list[str]


class OwnTest(PolicyTest):
    line: int


class EarlierTest(PolicyTest):
    change: Literal["changed", "removed"]


class Table(BaseModel):
    title: str
    columns: dict[str, str] = Field(description="Each key of a row, with its heading.")
    rows: list[dict[str, Any]]


class ModelBacktest(BaseModel):
    finding: Literal["holds", "understates", "overstates", "too_few"] | None
    sentence: str
    table: Table | None


class ModelChange(BaseModel):
    name: str
    cohort: str | None
    before: str | None
    after: str
    warnings: list[str]
    backtest: ModelBacktest


class Shift(BaseModel):
    before: str
    after: str
    direction: Direction


class ShiftCount(Shift):
    count: int


class ChangedDecision(Shift):
    run: int
    row: int
    id: str | None
    as_of: str
    reason: str = Field(description="For the new verdict.")


class Changes(BaseModel):
    runs: int
    compared: int
    not_compared: int
    since: str | None = Field(description="When the oldest of those runs was recorded.")
    complete: bool = Field(description="False if the policy has still older runs.")
    milder: int
    graver: int
    renamed: int
    counts: list[ShiftCount]
    decisions: list[ChangedDecision] = Field(description="Up to 200, the milder ones first.")


class Preview(BaseModel):
    proposal: int | None = Field(description="Its entry, to approve it by. Null if it was not recorded.")
    policy: str
    title: str
    version: str
    previous_version: str | None
    replaces: int | None
    fingerprint: str
    refusals: list[str] = Field(description="Why it cannot be released.")
    cautions: list[str] = Field(description="What an approver must accept, with `despite_cautions`.")
    warnings: list[str]
    files: list[PolicyFile]
    tests: list[OwnTest]
    findings: list[str] = Field(description="As `rsl check` gives them.")
    earlier_tests: list[EarlierTest] = Field(description="Those in use that differ, run on this policy.")
    models: list[ModelChange]
    changes: Changes
    diff: str = Field(description="A unified diff of the policy's text and of its includes.")
