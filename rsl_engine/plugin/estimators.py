"""The contract of an estimator: field data in, a model out."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np

from rsl_engine.base.columns import Array, Mask, Rows, Values
from rsl_engine.base.errors import FitError, InputError, OptionError
from rsl_engine.base.fields import Field, Schema
from rsl_engine.base.words import Words, tr
from rsl_engine.plugin.distributions import Distribution
from rsl_engine.plugin.models import Evidence, Model
from rsl_engine.plugin.readings import ReadingsLayout


def covariate_key(expression: str) -> str:
    """The name of its column, which no field can have."""
    return f"={expression}"


@dataclass(frozen=True)
class Data:
    """Typed columns for one fit. The engine has refused unreadable cells, and blanks in required columns.

    Numbers and dates are float64, with NaN for a blank; text is an object array, with None; bool is int8
    (1, -1, and 0 for a blank). An optional column that the source lacks is absent, unless it has a default.

    Attributes:
        columns: Each by its field's name. `data[name]` and `name in data` work too.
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

    def covariate(self, expression: str) -> Values:
        """The values of an `expression` that the estimator's `expressions` named."""
        return self.columns[covariate_key(expression)]

    def take(self, rows: Rows | Mask) -> "Data":
        """Only these `rows`, given as positions or as a mask."""
        return Data(
            {name: values[rows] for name, values in self.columns.items()}, self.rows[rows], self.place
        )

    def refuse(self, wrong: Mask, cause: str | Words) -> None:
        """Raise an `InputError` that names the first wrong row, if there is one.

        Args:
            wrong: Whether each row is at fault.
            cause: What is wrong with such a row, without a full stop.
        """
        if count := np.count_nonzero(wrong):
            words = tr("{place}: {text} ({count} rows in all)") if count > 1 else Words("{place}: {text}")
            place = self.place(int(self.rows[np.argmax(wrong)]))
            raise InputError(words.format(place=place, text=cause, count=count))


class Catalogue(Protocol):
    """What the installed plugins offer, by name. An unknown name raises `OptionError`.

    When a model file is read, the validators of its law and evidence find it in `info.context["catalogue"]`.
    """

    def law(self, name: str) -> type[Distribution]: ...

    def laws(self) -> Sequence[type[Distribution]]: ...

    def estimator(self, name: str) -> type["Estimator"]: ...


@dataclass(frozen=True)
class FitTask:
    """What is asked of an estimator.

    Attributes:
        law: The law's name, if one was given.
        unit: That of the model, in which the columns of ages are to be read.
        catalogue: Gives the installed laws and estimators by name.
        tables: Those of the estimator's `side_tables` that were given, whole for every cohort. In a
            back-test they hold no row whose `date` is after the cut.
        hidden: The columns behind covariates that hide a strange value, as `load > 200` does.
            `Data.covariate` gives them too. True marks one that is matched against given values.
    """

    law: str | None
    unit: str
    catalogue: Catalogue
    tables: Mapping[str, Data] = field(default_factory=dict, compare=False)
    hidden: Mapping[str, bool] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class FollowUp:
    """What became of the parts after a back-test's cut, a part to an element. Distances are in one unit.

    Attributes:
        rows: Each part's last row before the cut, as a position in the source.
        stated: For each gamma, the distance that the model gave each part from there; NaN for no answer.
        run: How far it then ran, until it wore out, was changed or was last seen.
        worn_out: Whether it wore out there.
    """

    rows: Rows
    stated: Array
    run: Array
    worn_out: Mask


@dataclass(frozen=True)
class Example:
    """Data that an estimator can fit, by column, for the conformance suite.

    Attributes:
        data: Each column's cells, by its header.
        unit, law, options: As for `Engine.fit`.
    """

    data: Mapping[str, Sequence[Any]]
    unit: str
    law: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


class Estimator(Schema):
    """A way to make a model from data. Its pydantic fields are its options, which may arrive as text.

    Attributes:
        name: What policies call it, under `estimator`.
    """

    name: ClassVar[str]
    default: ClassVar[bool] = False
    """It serves where no estimator is named."""
    evidence: ClassVar[type[Evidence] | None] = None
    """The type of its models' `evidence`, to read model files by."""

    @classmethod
    def example(cls) -> Example | None:
        """None if a complete sample of lives serves: the columns `time` and `status`."""
        return None

    @classmethod
    def evidence_type(cls, stored: Mapping[str, Any]) -> type[Evidence] | None:
        """The type to read this `stored` evidence by. Override it where there are several."""
        return cls.evidence

    @classmethod
    def side_tables(cls, task: FitTask) -> Mapping[str, Mapping[str, Field]]:
        """The options that name a further table, each with the columns to read for the `task`.

        The engine finds and reads such a table, and counts it in a policy's version. See `FitTask.tables`.
        """
        return {}

    def expressions(self) -> Sequence[str]:
        """Expressions over the data's columns, which the engine computes for `Data.covariate`."""
        return ()

    def check(self, task: FitTask) -> None:
        """Raise `OptionError` if the `task` or the options do not suit. By default, it needs a known law."""
        if task.law is None:
            raise OptionError(
                tr("the estimator `{name}` needs a law").format(name=self.name),
                ("law",),
                tr("Name one, with `law`."),
            )
        task.catalogue.law(task.law)

    @abstractmethod
    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        """The columns to read for the `task`. `headers` are the source's, for layouts that vary."""

    @abstractmethod
    def fit(self, data: Data, task: FitTask) -> Model:
        """Fit one cohort's `data`, in `task.unit`. Raise `FitError` where they support no model."""

    def readings_layout(
        self, task: FitTask, headers: Sequence[str], names: Sequence[str]
    ) -> ReadingsLayout | None:
        """Override it to let a policy decide on each part's latest row in a table like its data.

        Args:
            task: As for `columns`.
            headers: Those of the table.
            names: What the policy calls the reading, in case the table is not headed as the fitted one was.
        """
        return None

    def follow_up(
        self, model: Model, data: Data, known: Mask, task: FitTask, gammas: Sequence[float]
    ) -> FollowUp:
        """Override it if the models state a distance for each part, and they are back-tested by that.

        The data must have the columns `part` and `usage`, and may have `date`.

        Args:
            model: As it was fitted to the `known` rows alone.
            data: One cohort's rows, on both sides of the cut.
            known: Those up to the cut.
            task: As for `fit`.
            gammas: The probabilities for which to state distances.
        """
        raise NotImplementedError

    def fit_cohorts(self, cohorts: Sequence[Data], task: FitTask) -> Sequence[Model | FitError]:
        """Do the `task` for each of the `cohorts`. Override it to let them lean on each other."""
        results: list[Model | FitError] = []
        for data in cohorts:
            try:
                results.append(self.fit(data, task))
            except FitError as refusal:
                results.append(refusal)
        return results
