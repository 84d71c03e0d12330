"""A model: a distribution in a unit, with what is known of its uncertainty and its fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rsl_engine.base.columns import Array
from rsl_engine.base.fields import Schema
from rsl_engine.base.words import Words
from rsl_engine.plugin.distributions import Distribution


class Evidence(Schema):
    """What an estimator keeps beside the law, for bounds and plots. It goes into model files as JSON."""

    def variance_of(self, figures: Callable[[Distribution], Array], law: Distribution) -> Array | None:
        """The variance of each of `figures(law)` that comes from the doubt in the fitted `law`.

        A back-test calls it with sums of cumulative hazard. None, the default, means that it is not known.
        """
        return None


@dataclass(frozen=True)
class Exhibit:
    """A small table for people to read, in the report of a fit or in an explanation.

    Attributes:
        title: Its heading.
        rows: Each with a cell for every column. Floats are rounded when shown.
    """

    key: str
    """Its name in JSON."""
    title: Words
    columns: Mapping[str, Words]
    """Each column's name in JSON, and its heading."""
    rows: Sequence[Sequence[str | bool | int | float | Words | None]]
    in_trace: bool = True
    """False for a long table of a fit, which explanations leave out."""

    def records(self, lang: str = "en") -> list[dict[str, Any]]:
        """The rows as JSON holds them, with their words in `lang`."""
        return [
            {k: c(lang) if isinstance(c, Words) else c for k, c in zip(self.columns, row, strict=True)}
            for row in self.rows
        ]


Finding = Literal["holds", "understates", "overstates", "too_few"]


@dataclass(frozen=True)
class TrackRecord:
    """How the same fit, made on the day `cut`, foretold the failures up to `until`. The dates are ISO text.

    The figures are None where there were too few failures to try.
    """

    finding: Finding
    cut: str | None = None
    until: str | None = None
    at_risk: int | None = None
    expected: float | None = None
    low: int | None = None
    high: int | None = None
    observed: int | None = None
    understated_groups: tuple[str, ...] = ()
    """The groups of parts whose risk it plainly understated, whatever the total."""
    warning: Words | None = None
    """What to say wherever the model is used, if it understated any risk."""


@dataclass(frozen=True)
class Model:
    """The model of one cohort. A model given by its parameters has only `law` and `unit`.

    Attributes:
        law: The distribution, with its parameters.
        unit: Of its ages.
        evidence: What its estimator keeps for bounds and plots.
        log_likelihood: That of the fit, if it has one.
        failures: How many were observed.
        warnings: Doubts, shown with the fit and in each explanation.
        exhibits: Its tables of diagnostics.
    """

    law: Distribution
    unit: str
    evidence: Evidence | None = None
    log_likelihood: float | None = None
    units: int | None = None
    """How many parts were observed."""
    failures: int | None = None
    warnings: Sequence[Words] = ()
    exhibits: Sequence[Exhibit] = ()
    track_record: TrackRecord | None = None
    """The engine adds it to a model that was fitted to dated life data."""
