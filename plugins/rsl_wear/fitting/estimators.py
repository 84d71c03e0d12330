"""The three estimators: their options, and the comparison of their results."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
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
    FollowUp,
    Mask,
    Model,
    OptionError,
    Quantity,
    ReadingsLayout,
    Words,
)
from rsl_wear.evidence import GroupingEvidence, PathsEvidence
from rsl_wear.example import simulated_tyres
from rsl_wear.fitting.by_paths import fit_by_paths
from rsl_wear.fitting.curves import PathOption
from rsl_wear.fitting.grouping import MIN_COUNT, Binning, fit_by_level, fit_by_usage
from rsl_wear.forecasts.follow_up import follow_up
from rsl_wear.locale import tr
from rsl_wear.readings.columns import naming_exhibit, reading_columns, reading_headers, row_columns, stack
from rsl_wear.readings.history import Order, WearHistory, follow_wear, time_from_rows, trace_history
from rsl_wear.readings.paths import WearRange
from rsl_wear.readings.repair_log import log_columns, with_log
from rsl_wear.readings.repairs import renewals


def _join_names(given: Any) -> Any:
    return ", ".join(map(str, given)) if isinstance(given, list | tuple) else given


def _in_unit(quantity: Quantity, unit: str | None, option: str) -> float:
    try:
        return quantity.to(unit)
    except ValueError:
        if unit:
            message = tr("`{option}` should be in {unit}, not {given}").format(
                option=option, unit=unit, given=str(quantity)
            )
        else:
            message = tr("`{option}` should be a bare number, not {given}").format(
                option=option, given=str(quantity)
            )
        hint = tr(
            "`nominal`, `limit` and a bin by level are readings; a bin by usage is in the model's unit."
        )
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
    repairs: str | None = None
    """A repair log in a file of its own, with the turnings and replacements."""

    @classmethod
    def side_tables(cls, task: FitTask) -> Mapping[str, Mapping[str, Field]]:
        return {"repairs": log_columns(task.unit)}

    @classmethod
    def example(cls) -> Example:
        return simulated_tyres()

    @property
    def wear_range(self) -> WearRange:
        unit = self.nominal.unit or self.limit.unit
        return WearRange(self.nominal.to(unit), _in_unit(self.limit, unit, "limit"), unit)

    def check(self, task: FitTask) -> None:
        if task.law not in (None, self.law):
            message = tr("`{estimator}` gives the law `{law}`, not `{given}`").format(
                estimator=self.name, law=self.law, given=task.law
            )
            raise OptionError(message, ("law",), tr("Leave `law` out."))
        task.catalogue.law(self.law)
        if not self.wear_range.allowance:
            hint = tr("`nominal` is the reading of a new part, and `limit` that of a worn-out one.")
            raise OptionError(tr("`limit` equals `nominal`"), ("limit",), hint)

    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        columns = reading_columns(headers, self.readings, task.unit, self.wear_range.unit)
        return {name: field for name, field in columns.items() if name != "date" or self.order is None}

    def readings_layout(self, task: FitTask, headers: Sequence[str], names: Sequence[str]) -> ReadingsLayout:
        """Dates order the rows whatever `order` says, since an undated guess could pick an old reading."""
        found = reading_headers(headers, self.readings, names)
        fields = row_columns(task.unit, wide=len(found) > 1)
        return ReadingsLayout(fields, found, renewals, partial(time_from_rows, order=self.order))

    def history(self, data: Data, task: FitTask) -> WearHistory:
        readings, place = stack(data), data.place
        if "repairs" in task.tables:
            readings, place = with_log(readings, task.tables["repairs"], place)
        return trace_history(readings, self.wear_range, self.order, place)

    def fit(self, data: Data, task: FitTask) -> Model:
        history = self.history(data, task)
        model = self.fit_history(history, task)
        model = replace(model, exhibits=(*model.exhibits, naming_exhibit(data, history.names)))
        if self.compare:
            return replace(model, exhibits=(self._comparison(history, task, model), *model.exhibits))
        return model

    @abstractmethod
    def fit_history(self, history: WearHistory, task: FitTask) -> Model: ...

    def _comparison(self, history: WearHistory, task: FitTask, own: Model) -> Exhibit:
        """The other two methods take their default bins."""
        shared = self.model_dump(include={"nominal", "limit", "min_count"})
        rows: list[list[Words | str | float | None]] = []
        for method in (WearByLevel, WearByUsage, WearPaths):
            other = method.model_validate({key: shared[key] for key in shared.keys() & method.model_fields})
            try:
                law = (own if method.name == self.name else other.fit_history(history, task)).law
            except FitError as refusal:
                rows.append([method.name, None, None, None, None, refusal.words])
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
        return Exhibit("comparison", tr("The three methods"), columns, rows, in_trace=False)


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
            raise OptionError(
                tr("`width` should be above 0, not {given}").format(given=str(self.width)),
                ("width",),
            )
        return Binning(width, self.min_count)

    def check(self, task: FitTask) -> None:
        super().check(task)
        self.binning(task)


class WearByLevel(GroupingEstimator):
    """Bin the readings by wear, and extend the mean and sd of usage to the limit.

    Args:
        nominal: The reading of a new part, with its unit, such as `90 mm`.
        limit: The reading at which a part is worn out. A bare number is in the unit of `nominal`.
        readings: The column of readings, or several that stand side by side; `*` stands for a wheel's
            position.
        order: `rows` or `usage`: what gives the order of time, where the `date` column should not.
        compare: Report all three methods' results.
        repairs: A repair log in a file of its own, with the turnings and replacements.
        width: Of a bin, in the unit of the readings. By default a fifteenth of the way to the limit.
        min_count: A bin with fewer readings is left out.
    """

    name = "wear_by_level"
    law = "normal"

    def width_unit(self, task: FitTask) -> str | None:
        return self.wear_range.unit

    def fit_history(self, history: WearHistory, task: FitTask) -> Model:
        return fit_by_level(follow_wear(history), task, self.binning(task))


class WearByUsage(GroupingEstimator):
    """Bin the readings by usage, and extend their mean and sd until they cross the limit.

    Args:
        nominal: The reading of a new part, with its unit, such as `90 mm`.
        limit: The reading at which a part is worn out. A bare number is in the unit of `nominal`.
        readings: The column of readings, or several that stand side by side; `*` stands for a wheel's
            position.
        order: `rows` or `usage`: what gives the order of time, where the `date` column should not.
        compare: Report all three methods' results.
        repairs: A repair log in a file of its own, with the turnings and replacements.
        width: Of a bin, in the model's unit. By default a twelfth of the greatest usage.
        min_count: A bin with fewer readings is left out.
    """

    name = "wear_by_usage"
    law = "linear_wear"

    def width_unit(self, task: FitTask) -> str | None:
        return task.unit

    def fit_history(self, history: WearHistory, task: FitTask) -> Model:
        return fit_by_usage(follow_wear(history), task, self.binning(task))


class WearPaths(WearEstimator):
    """Give each part its own line, drawn from the fleet's distribution of lines.

    Args:
        nominal: The reading of a new part, with its unit, such as `90 mm`.
        limit: The reading at which a part is worn out. A bare number is in the unit of `nominal`.
        readings: The column of readings, or several that stand side by side; `*` stands for a wheel's
            position.
        order: `rows` or `usage`: what gives the order of time, where the `date` column should not.
        compare: Report all three methods' results.
        repairs: A repair log in a file of its own, with the turnings and replacements.
        odometer: Usage is a vehicle's, and does not count from when the part was new.
        path: The shape of the paths: `linear`, `power`, `exponential`, or `auto` to choose by the readings.
    """

    name = "wear_paths"
    law = "lognormal"
    evidence = PathsEvidence

    odometer: bool = False
    """Usage is a vehicle's, and does not count from when the part was new."""
    path: PathOption = "auto"
    """The shape of the paths."""

    def check(self, task: FitTask) -> None:
        super().check(task)
        if self.odometer and self.path == "power":
            message = tr(
                "a `power` path needs usage since the part was new, and `odometer` says that it is not"
            )
            hint = tr("Use `exponential`, which goes by the wear.")
            raise OptionError(message, ("path",), hint)

    def fit_history(self, history: WearHistory, task: FitTask) -> Model:
        return fit_by_paths(history, task, self.path, odometer=self.odometer)

    def follow_up(
        self, model: Model, data: Data, known: Mask, task: FitTask, gammas: Sequence[float]
    ) -> FollowUp:
        return follow_up(model, self.history(data, task), data.rows[known], gammas)
