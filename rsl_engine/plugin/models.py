"""A model: a distribution in a unit, with what is known of its uncertainty and its fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rsl_engine.base.fields import Schema
from rsl_engine.base.words import Words
from rsl_engine.plugin.distributions import Distribution


class Evidence(Schema):
    """What an estimator keeps beside the law, for bounds and plots. It goes into model files as JSON."""


@dataclass(frozen=True)
class Exhibit:
    """A small table for people to read, in the report of a fit or in an explanation."""

    key: str
    """Its name in JSON."""
    title: Words
    columns: Mapping[str, Words]
    """Each column's name in JSON, and its heading."""
    rows: Sequence[Sequence[Words | str | bool | int | float | None]]
    in_trace: bool = True
    """False for a long table of a fit, which explanations leave out."""

    def records(self, lang: str = "en") -> list[dict[str, Any]]:
        """The rows as JSON holds them."""
        return [
            {k: c(lang) if isinstance(c, Words) else c for k, c in zip(self.columns, row, strict=True)}
            for row in self.rows
        ]


@dataclass(frozen=True)
class Model:
    """The model of one cohort. A model given by its parameters has only `law` and `unit`."""

    law: Distribution
    unit: str
    evidence: Evidence | None = None
    log_likelihood: float | None = None
    units: int | None = None
    """How many parts were observed."""
    failures: int | None = None
    warnings: Sequence[Words] = ()
    exhibits: Sequence[Exhibit] = ()
