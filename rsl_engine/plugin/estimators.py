"""The contract of an estimator: field data in, a model out."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np

from rsl_engine.base.columns import Mask, Rows, Values
from rsl_engine.base.errors import FitError, InputError, OptionError
from rsl_engine.base.fields import Field, Schema
from rsl_engine.plugin.distributions import Distribution
from rsl_engine.plugin.models import Evidence, Model


@dataclass(frozen=True)
class Data:
    """Typed columns for one fit. The engine has refused unreadable cells, and blanks in required columns.

    Numbers and dates are float64, with NaN for a blank; text is an object array, with None; bool is int8
    (1, -1, and 0 for a blank). An optional column that the source lacks is absent, unless it has a default.
    """

    columns: Mapping[str, Values]
    rows: Rows
    """The position of each row in the source."""
    place: Callable[[int], str] = "row {}".format
    """Names a position in the source, as `failures.csv:12`."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Values:
        return self.columns[name]

    def take(self, rows: Rows | Mask) -> "Data":
        return Data(
            {name: values[rows] for name, values in self.columns.items()}, self.rows[rows], self.place
        )

    def refuse(self, wrong: Mask, cause: str) -> None:
        """Raise an `InputError` that names the first row where `wrong` holds, if there is one."""
        if count := np.count_nonzero(wrong):
            more = f" ({count} rows in all)" if count > 1 else ""
            raise InputError(f"{self.place(int(self.rows[np.argmax(wrong)]))}: {cause}{more}")


class Catalogue(Protocol):
    """What the installed plugins offer, by name. An unknown name raises `OptionError`.

    When a model file is read, the validators of its law and evidence find it in `info.context["catalogue"]`.
    """

    def law(self, name: str) -> type[Distribution]: ...

    def laws(self) -> Sequence[type[Distribution]]: ...

    def estimator(self, name: str) -> type["Estimator"]: ...


@dataclass(frozen=True)
class FitTask:
    """What is asked of an estimator."""

    law: str | None
    unit: str
    catalogue: Catalogue


@dataclass(frozen=True)
class Example:
    """Data that an estimator can fit, by column, for the conformance suite."""

    data: Mapping[str, Sequence[Any]]
    unit: str
    law: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


class Estimator(Schema):
    """A way to make a model from data. Its pydantic fields are its options, which may arrive as text."""

    name: ClassVar[str]
    default: ClassVar[bool] = False
    """It serves where no estimator is named."""
    evidence: ClassVar[type[Evidence] | None] = None
    """The type of its models' `evidence`, to read model files by."""

    @classmethod
    def example(cls) -> Example | None:
        """None if a complete sample of lives serves: the columns `time` and `status`."""
        return None

    def check(self, task: FitTask) -> None:
        """Raise `OptionError` if the law or the options do not suit. By default, a known law is required."""
        if task.law is None:
            raise OptionError(f"the estimator `{self.name}` needs a law", ("law",), "Name one, with `law`.")
        task.catalogue.law(task.law)

    @abstractmethod
    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        """The columns to read. `headers` are those of the source, for layouts that vary."""

    @abstractmethod
    def fit(self, data: Data, task: FitTask) -> Model:
        """Fit one cohort, in `task.unit`. Raise `FitError` where the data support no model."""

    def fit_cohorts(self, cohorts: Sequence[Data], task: FitTask) -> Sequence[Model | FitError]:
        """Fit each cohort. Override it to let cohorts lean on each other, or to fit them all at once."""
        results: list[Model | FitError] = []
        for data in cohorts:
            try:
                results.append(self.fit(data, task))
            except FitError as refusal:
                results.append(refusal)
        return results
