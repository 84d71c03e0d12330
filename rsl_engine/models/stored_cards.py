"""A model's card as model files and ledgers store it.

These keys are a released format. They are spelt out here so that no change to a class can change a file: add
one as optional, and never rename or remove one.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, Required

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from rsl_engine.base.words import Words
from rsl_engine.models.cards import CohortCard, ModelCard, Origin
from rsl_engine.plugin.models import Exhibit, Finding, TrackRecord

strict_keys = with_config(ConfigDict(extra="forbid"))


@strict_keys
class StoredOrigin(TypedDict, total=False):
    kind: Literal["given", "fitted", "file"]
    estimator: str | None
    options: Mapping[str, Any]
    data: str | None
    data_hash: str | None
    file: str | None
    file_hash: str | None
    law: str | None


@strict_keys
class StoredExhibit(TypedDict):
    key: str
    title: Words
    columns: Mapping[str, Words]
    rows: list[list[str | bool | int | float | Words | None]]
    in_trace: NotRequired[bool]


@strict_keys
class StoredTrackRecord(TypedDict):
    finding: Finding
    cut: str | None
    until: str | None
    at_risk: int | None
    expected: float | None
    low: int | None
    high: int | None
    observed: int | None
    understated_groups: tuple[str, ...]
    warning: Words | None


@strict_keys
class StoredCohort(TypedDict, total=False):
    key: Required[Mapping[str, str]]
    law: str | None
    title: Words | None
    params: Mapping[str, Any] | None
    param_units: Mapping[str, str]
    log_likelihood: float | None
    units: int | None
    failures: int | None
    warnings: tuple[Words, ...]
    exhibits: list[StoredExhibit]
    cause: Words | None
    track_record: StoredTrackRecord | None
    coefficients: Mapping[str, float]
    frailty_variance: float
    covariate_units: Mapping[str, str]


@strict_keys
class StoredCard(TypedDict):
    unit: str
    by: tuple[str, ...]
    origin: StoredOrigin
    cohorts: list[StoredCohort]


def store_card(card: ModelCard) -> StoredCard:
    """A key that version 1 lacked is left out where it has nothing to say."""
    origin = StoredOrigin(
        kind=card.origin.kind,
        estimator=card.origin.estimator,
        options=card.origin.options,
        data=card.origin.data,
        data_hash=card.origin.data_hash,
        file=card.origin.file,
        file_hash=card.origin.file_hash,
    )
    if card.origin.law:
        origin["law"] = card.origin.law
    return StoredCard(
        unit=card.unit, by=card.by, origin=origin, cohorts=list(map(_store_cohort, card.cohorts))
    )


def read_card(stored: StoredCard) -> ModelCard:
    return ModelCard(
        stored["unit"], stored["by"], Origin(**stored["origin"]), tuple(map(_read_cohort, stored["cohorts"]))
    )


def _store_cohort(cohort: CohortCard) -> StoredCohort:
    stored = StoredCohort(
        key=cohort.key,
        law=cohort.law,
        title=cohort.title,
        params=cohort.params,
        param_units=cohort.param_units,
        log_likelihood=cohort.log_likelihood,
        units=cohort.units,
        failures=cohort.failures,
        warnings=cohort.warnings,
        exhibits=[
            StoredExhibit(
                key=t.key, title=t.title, columns=t.columns, rows=list(map(list, t.rows)), in_trace=t.in_trace
            )
            for t in cohort.exhibits
        ],
        cause=cohort.cause,
    )
    if cohort.coefficients is not None:
        stored["coefficients"] = cohort.coefficients
    if cohort.frailty_variance is not None:
        stored["frailty_variance"] = cohort.frailty_variance
    if cohort.covariate_units:
        stored["covariate_units"] = cohort.covariate_units
    if record := cohort.track_record:
        stored["track_record"] = StoredTrackRecord(
            finding=record.finding,
            cut=record.cut,
            until=record.until,
            at_risk=record.at_risk,
            expected=record.expected,
            low=record.low,
            high=record.high,
            observed=record.observed,
            understated_groups=record.understated_groups,
            warning=record.warning,
        )
    return stored


def _read_cohort(stored: StoredCohort) -> CohortCard:
    record = stored.get("track_record")
    return CohortCard(
        key=stored["key"],
        law=stored.get("law"),
        title=stored.get("title"),
        params=stored.get("params"),
        param_units=stored.get("param_units", {}),
        log_likelihood=stored.get("log_likelihood"),
        units=stored.get("units"),
        failures=stored.get("failures"),
        warnings=stored.get("warnings", ()),
        exhibits=tuple(Exhibit(**table) for table in stored.get("exhibits", ())),
        cause=stored.get("cause"),
        track_record=TrackRecord(**record) if record else None,
        coefficients=stored.get("coefficients"),
        frailty_variance=stored.get("frailty_variance"),
        covariate_units=stored.get("covariate_units"),
    )
