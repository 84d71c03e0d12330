"""The three estimators: their options, and the comparison of their results."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import pydantic

from rsl_engine.plugin import (
    Data,
    Estimator,
    Example,
    Exhibit,
    Field,
    FitError,
    FitTask,
    Model,
    OptionError,
    Quantity,
    Words,
)
from rsl_wear.evidence import GroupingEvidence, PathsEvidence
from rsl_wear.example import simulated_tyres
from rsl_wear.fitting.by_paths import fit_by_paths
from rsl_wear.fitting.grouping import MIN_COUNT, Binning, fit_by_level, fit_by_usage
from rsl_wear.locale import tr
from rsl_wear.readings.columns import reading_columns, stack
from rsl_wear.readings.history import History, Order, trace_history
from rsl_wear.readings.paths import Span


def _join_names(given: Any) -> Any:
    return ", ".join(map(str, given)) if isinstance(given, list | tuple) else given


def _in_unit(quantity: Quantity, unit: str | None, option: str) -> float:
    try:
        return quantity.to(unit)
    except ValueError:
        message = f"`{option}` should be {f'in {unit}' if unit else 'a bare number'}, not {quantity}"
        hint = "`nominal`, `limit` and a bin by level are readings; a bin by usage is in the model's unit."
        raise OptionError(message, (option,), hint) from None


class WearEstimator(Estimator):
    """What the three share: the range of the parameter, and how the readings are laid out."""

    law: ClassVar[str]

    nominal: Quantity
    """The reading of a new part."""
    limit: Quantity
    """The reading at which a part is worn out."""
    readings: Annotated[str, pydantic.BeforeValidator(_join_names)] = ""
    """The column of readings, or several that stand side by side; `*` stands for a wheel's position."""
    order: Order | None = None
    """What gives the order of time, where the `date` column should not."""
    compare: bool = False
    """Report all three methods' results."""

    @classmethod
    def example(cls) -> Example:
        return simulated_tyres()

    @property
    def span(self) -> Span:
        unit = self.nominal.unit or self.limit.unit
        return Span(self.nominal.to(unit), _in_unit(self.limit, unit, "limit"), unit)

    def check(self, task: FitTask) -> None:
        if task.law not in (None, self.law):
            message = f"`{self.name}` gives the law `{self.law}`, not `{task.law}`"
            raise OptionError(message, ("law",), "Leave `law` out.")
        task.catalogue.law(self.law)
        if not self.span.allowance:
            hint = "`nominal` is the reading of a new part, and `limit` that of a worn-out one."
            raise OptionError("`limit` equals `nominal`", ("limit",), hint)

    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        columns = reading_columns(headers, self.readings, task.unit, self.span.unit)
        return {name: field for name, field in columns.items() if name != "date" or self.order is None}

    def fit(self, data: Data, task: FitTask) -> Model:
        history = trace_history(stack(data), self.span, self.order, data.place)
        model = self.fit_history(history, task)
        if self.compare:
            return replace(model, exhibits=(self._comparison(history, task, model), *model.exhibits))
        return model

    @abstractmethod
    def fit_history(self, history: History, task: FitTask) -> Model: ...

    def _comparison(self, history: History, task: FitTask, own: Model) -> Exhibit:
        """The other two methods take their default bins."""
        shared = self.model_dump(include={"nominal", "limit", "min_count"})
        rows: list[list[Words | str | float | None]] = []
        for method in (WearByLevel, WearByUsage, WearPaths):
            other = method.model_validate({key: shared[key] for key in shared.keys() & method.model_fields})
            try:
                law = (own if method.name == self.name else other.fit_history(history, task)).law
            except FitError as refusal:
                rows.append([method.name, None, None, None, None, str(refusal)])
            else:
                lives = law.age_at(-np.log([0.99, 0.9, 0.5])).tolist()
                rows.append([method.name, *lives, law.mean_life(), ""])
        columns = {
            "estimator": tr("Method"),
            "percent_life_99": tr("99% life"),
            "percent_life_90": tr("90% life"),
            "median_life": tr("Median"),
            "mean_life": tr("Mean"),
            "refusal": tr("Refusal"),
        }
        return Exhibit("comparison", tr("The three methods"), columns, rows, False)


class GroupingEstimator(WearEstimator):
    evidence = GroupingEvidence

    width: Quantity | None = None
    """Of a bin."""
    min_count: int = pydantic.Field(MIN_COUNT, ge=2)
    """A bin with fewer readings is left out."""

    @abstractmethod
    def width_unit(self, task: FitTask) -> str | None: ...

    def binning(self, task: FitTask) -> Binning:
        width = None if self.width is None else _in_unit(self.width, self.width_unit(task), "width")
        if width is not None and width <= 0:
            raise OptionError(f"`width` should be above 0, not {self.width}", ("width",))
        return Binning(width, self.min_count)

    def check(self, task: FitTask) -> None:
        super().check(task)
        self.binning(task)


class WearByLevel(GroupingEstimator):
    """Bin the readings by wear, and extend the mean and sd of usage to the limit."""

    name = "wear_by_level"
    law = "normal"

    def width_unit(self, task: FitTask) -> str | None:
        return self.span.unit

    def fit_history(self, history: History, task: FitTask) -> Model:
        return fit_by_level(history, task, self.binning(task))


class WearByUsage(GroupingEstimator):
    """Bin the readings by usage, and extend their mean and sd until they cross the limit."""

    name = "wear_by_usage"
    law = "linear_wear"

    def width_unit(self, task: FitTask) -> str | None:
        return task.unit

    def fit_history(self, history: History, task: FitTask) -> Model:
        return fit_by_usage(history, task, self.binning(task))


class WearPaths(WearEstimator):
    """Give each part its own line, drawn from the fleet's distribution of lines."""

    name = "wear_paths"
    law = "lognormal"
    evidence = PathsEvidence

    odometer: bool = False
    """Usage is a vehicle's, and does not count from when the part was new."""

    def fit_history(self, history: History, task: FitTask) -> Model:
        return fit_by_paths(history, task, odometer=self.odometer)
