"""Reads field data, splits it into cohorts and hands it to an estimator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from rsl_engine.base.errors import FitError, InputError, OptionError, option_errors
from rsl_engine.base.fields import Field
from rsl_engine.models.cards import CohortCard, Origin
from rsl_engine.models.cohorts import MOST_COHORTS, Cohort, LifeModel, rows_by_index
from rsl_engine.models.units import model_unit
from rsl_engine.plugin.estimators import Data, Estimator, FitTask
from rsl_engine.plugin.models import Model
from rsl_engine.plugin.registry import Registry
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table


def fit_model(
    registry: Registry,
    source: Any,
    *,
    law: str | None,
    unit: str,
    estimator: str | None,
    by: Mapping[str, Sequence[str]],
    options: Mapping[str, Any],
    reading: ReadOptions | None = None,
) -> LifeModel:
    """`by` gives each cohort column with its aliases. Raises `FitError` if no cohort can be fitted."""
    task = FitTask(law, model_unit(unit), registry)
    chosen = registry.estimator(estimator)
    with registry.blaming("estimator", chosen.name), np.errstate(all="ignore"):
        method = _configure(chosen, options)
        method.check(task)

    def fields(headers: Sequence[str]) -> dict[str, Field]:
        with registry.blaming("estimator", chosen.name):
            needed = method.columns(task, headers)
        for name in by.keys() & needed.keys():
            if needed[name].type != "text":
                raise OptionError(f"`{name}` is data for the fit and cannot name a cohort", ("by",))
        return {**needed, **{name: Field(type="text", aliases=tuple(by[name])) for name in by}}

    table = read_table(source, fields, options=reading)
    table.refuse_faults()
    if not table.frame.height:
        raise InputError(f"{table.name} has no rows")
    keys, parts = _split(table, list(by))
    with registry.blaming("estimator", chosen.name), np.errstate(all="ignore"):
        results = method.fit_cohorts(parts, task)
        if len(results) != len(parts) or not all(isinstance(r, Model | FitError) for r in results):
            raise registry.fault("estimator", chosen.name, "did not return a Model for each cohort")
    cohorts = tuple(
        Cohort(key, result) if isinstance(result, Model) else Cohort(key, None, str(result))
        for key, result in zip(keys, results, strict=True)
    )
    if not any(cohort.model for cohort in cohorts):
        which = f"no cohort can be fitted; for {CohortCard(keys[0]).label()}: " if by else ""
        raise FitError(f"{table.name}: {which}{cohorts[0].cause}")
    given = method.model_dump(mode="json", exclude_unset=True, by_alias=True)
    origin = Origin(
        "fitted", chosen.name, given, table.path.name if table.path else table.name, table.digest()
    )
    return LifeModel(
        task.unit, cohorts, tuple(by), origin, table.warnings, (table.path,) if table.path else ()
    )


def _configure(estimator: type[Estimator], options: Mapping[str, Any]) -> Estimator:
    try:
        return estimator.model_validate(options)
    except ValidationError as error:
        raise OptionError.joined(option_errors(error.errors(), estimator.model_fields)) from None


def _split(table: Table, by: list[str]) -> tuple[list[dict[str, str]], list[Data]]:
    present = {
        name: column.values
        for name, column in table.columns.items()
        if name in table.headers or table.fields[name].default is not None
        if name not in by
    }
    data = Data(present, np.arange(table.frame.height), table.place)
    if not by:
        return [{}], [data]
    labels = pl.DataFrame({name: table.columns[name].series() for name in by})
    keys = labels.unique().sort(by)
    if keys.height > MOST_COHORTS:
        raise OptionError(f"`by` makes {keys.height:,} cohorts; the limit is {MOST_COHORTS:,}", ("by",))
    index = labels.join(keys.with_row_index(" index"), on=by, maintain_order="left")[" index"].to_numpy()
    return keys.to_dicts(), [data.take(rows) for _, rows in rows_by_index(index)]
