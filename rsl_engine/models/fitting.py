"""Reads field data, splits it into cohorts and hands it to an estimator."""

import copy
import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl
from pydantic import ValidationError

from rsl_engine.base.columns import Mask, Values
from rsl_engine.base.errors import FitError, InputError, OptionError, option_errors
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Count, Words, tr
from rsl_engine.models.cards import CohortCard, Origin
from rsl_engine.models.cohorts import MOST_COHORTS, Cohort, LifeModel
from rsl_engine.models.side_tables import Locator, read_side_table, recorded_name
from rsl_engine.models.units import model_unit
from rsl_engine.plugin.estimators import Data, Estimator, FitTask, FollowUp, covariate_key
from rsl_engine.plugin.models import Covariate, Model
from rsl_engine.plugin.registry import Registry
from rsl_engine.tables.cells.column import Column
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Fields, Table, read_table

_OUTCOME = tr("`{name}` tells how a part's life went, and cannot be part of a covariate")


class Deriver(Protocol):
    """Computes an estimator's expressions. The language, a layer above, provides it."""

    def fields(self, expressions: Sequence[str]) -> dict[str, Field]: ...

    def with_units(
        self, fields: Mapping[str, Field], headers: Sequence[str], mapped: Mapping[str, str]
    ) -> dict[str, Field]: ...

    def hidden(self, expressions: Sequence[str]) -> dict[str, bool]: ...

    def meeting(self, covariates: Sequence[Covariate]) -> "Deriver": ...

    def derive(self, table: Table, expressions: Sequence[str]) -> Table: ...


class Fitter:
    """An estimator with its law, unit, options and cohorts. `by` has each cohort column's aliases.

    Its side tables are read at once. `reading` keeps what concerns the data themselves.
    """

    def __init__(
        self,
        registry: Registry,
        *,
        law: str | None,
        unit: str,
        estimator: str | None,
        by: Mapping[str, Sequence[str]],
        options: Mapping[str, Any],
        deriver: Deriver,
        reading: ReadOptions | None = None,
        locate: Locator | None = None,
    ) -> None:
        self.registry, self.by, self._deriver = registry, by, deriver
        self.task = FitTask(law, model_unit(unit), registry)
        chosen = registry.estimator(estimator)
        with registry.blaming("estimator", chosen.name):
            wanted = chosen.side_tables(self.task)
        self._side = {
            name: read_side_table(name, options[name], fields, reading or ReadOptions(), locate)
            for name, fields in wanted.items()
            if options.get(name) is not None
        }
        names = {n: recorded_name(options[n], t, in_policy=bool(locate)) for n, t in self._side.items()}
        self.task = replace(self.task, tables={n: split_cohorts(t, ())[1][0] for n, t in self._side.items()})
        self.reading = reading and replace(
            reading, columns={n: h for n, h in reading.columns.items() if n.rpartition(".")[0] not in names}
        )
        with registry.blaming("estimator", chosen.name), np.errstate(all="ignore"):
            self.estimator = _configure(chosen, {**options, **names})
            self.estimator.check(self.task)
            self._expressions = tuple(self.estimator.expressions())
        self._sources = deriver.fields(self._expressions)
        self.task = replace(self.task, hidden=deriver.hidden(self._expressions))
        self._units: dict[str, str] = {}
        """Of the columns behind the expressions, in the table that was derived last."""

    @property
    def side_paths(self) -> tuple[Path, ...]:
        return tuple(path for table in self._side.values() for path in table.paths)

    @property
    def states_distances(self) -> bool:
        """Whether its models are back-tested by the distances that they state, and not by failures."""
        return type(self.estimator).follow_up is not Estimator.follow_up

    def until(self, column: str, last: float) -> "Fitter":
        """The same, without the rows of its side tables that are beyond `last` in this column."""
        earlier, tables = copy.copy(self), self.task.tables
        kept = {
            n: data.take(~(data[column] > last)) if column in data else data for n, data in tables.items()
        }
        earlier.task = replace(self.task, tables=kept)
        return earlier

    def follow_up(self, model: Model, data: Data, known: Mask, gammas: Sequence[float]) -> FollowUp:
        with self.registry.blaming("estimator", self.estimator.name), np.errstate(all="ignore"):
            return self.estimator.follow_up(model, data, known, self.task, gammas)

    def fields(self, headers: Sequence[str]) -> dict[str, Field]:
        """What to read of a source with these headers."""
        with self.registry.blaming("estimator", self.estimator.name):
            needed = self.estimator.columns(self.task, headers)
        for name in self.by.keys() & needed.keys():
            if needed[name].type != "text":
                raise OptionError(
                    tr("`{name}` is data for the fit and cannot name a cohort").format(name=name),
                    ("by",),
                )
        for name in self._sources.keys() & needed.keys():
            if needed[name].type != "text" or needed[name].choices:
                raise OptionError(_OUTCOME.format(name=name), ("covariates",))
        if self._sources:  # a covariate `mileage` is not the life
            needed = {
                name: field.model_copy(
                    update={"aliases": tuple(a for a in field.aliases if a not in self._sources)}
                )
                for name, field in needed.items()
            }
        needed = {**needed, **{n: f for n, f in self._sources.items() if f.type == "text" and f.aliases}}
        mapped = self.reading.columns if self.reading else {}
        sources = self._deriver.with_units(self._sources, headers, mapped) if self._sources else {}
        return {**sources, **needed, **cohort_fields(self.by)}

    def derive(self, table: Table) -> Table:
        """The table with the values of the estimator's expressions."""
        if self._expressions:
            table = self._deriver.derive(table, [*self._expressions, *self.task.hidden])
            self._units = {name: unit for name in self._sources if (unit := table.fields[name].unit)}
        return table

    def fit_cohorts(self, keys: Sequence[Mapping[str, str]], parts: Sequence[Data]) -> tuple[Cohort, ...]:
        """Raises `FitError` if no cohort can be fitted."""
        name = self.estimator.name
        with self.registry.blaming("estimator", name), np.errstate(all="ignore"):
            results = self.estimator.fit_cohorts(parts, self.task)
            if len(results) != len(parts) or not all(isinstance(r, Model | FitError) for r in results):
                raise self.registry.fault("estimator", name, "did not return a Model for each cohort")
        if self._units:
            results = [
                replace(r, covariate_units=self._units) if isinstance(r, Model) else r for r in results
            ]
        cohorts = tuple(
            Cohort(key, result) if isinstance(result, Model) else Cohort(key, None, _cause(result))
            for key, result in zip(keys, results, strict=True)
        )
        if not any(cohort.model for cohort in cohorts):
            label, cause = CohortCard(keys[0]).label(), cohorts[0].cause
            raise FitError(
                tr("no cohort can be fitted; for {cohort}: {cause}").format(cohort=label, cause=cause)
                if self.by
                else cause
            )
        return cohorts

    def fit(self, table: Table, keys: Sequence[Mapping[str, str]], parts: Sequence[Data]) -> LifeModel:
        """From what `split_cohorts` gives of the table."""
        try:
            cohorts = self.fit_cohorts(keys, parts)
        except FitError as refusal:
            raise FitError(Words(": ").join([table.name, refusal])) from None
        given = self.estimator.model_dump(mode="json", exclude_unset=True, by_alias=True)
        name = table.path.name if table.path else table.name
        digest = _digest(table)
        for side in self._side.values():
            digest = hashlib.sha256(f"{digest} {_digest(side)}".encode()).hexdigest()
        origin = Origin("fitted", self.estimator.name, given, name, digest)
        if any(cohort.model and cohort.model.law.name != self.task.law for cohort in cohorts):
            origin = replace(origin, law=self.task.law)
        tables = table, *self._side.values()
        unused = tuple(columns for each in tables for columns in each.unused())
        notices = [words for each in tables for words in each.warnings]
        notices += [words for columns in unused for words in columns.warnings()]
        sources = table.paths + self.side_paths
        return LifeModel(
            self.task.unit, cohorts, tuple(self.by), origin, tuple(notices), sources, _unused=unused
        )


def cohort_fields(by: Mapping[str, Sequence[str]]) -> dict[str, Field]:
    return {name: Field(type="text", aliases=tuple(aliases)) for name, aliases in by.items()}


def read_field_data(
    source: Any, fields: Fields, reading: ReadOptions | None, derive: Callable[[Table], Table] | None = None
) -> Table:
    """A table with rows, none of which has an unusable cell."""
    table = read_table(source, fields, options=reading)
    if derive and table.frame.height:
        table = derive(table)
    table.refuse_faults()
    if not table.frame.height:
        raise InputError(tr("{table} has no rows").format(table=table.name))
    return table


def _cause(refusal: FitError) -> Words:
    if refusal.args and isinstance(refusal.args[0], Words):
        return refusal.args[0]
    framed = tr("{cause}", "a plugin's untranslated refusal to fit").format(cause=str(refusal).rstrip("."))
    return replace(framed, en=str(refusal))


def _configure(estimator: type[Estimator], options: Mapping[str, Any]) -> Estimator:
    try:
        return estimator.model_validate(options)
    except ValidationError as error:
        raise OptionError.joined(option_errors(error.errors(), estimator.model_fields)) from None


def _digest(table: Table) -> str:
    """Of a file's bytes; or, since a frame has none, of the columns that were read from it."""
    if table.files:
        return table.digest()
    digest = hashlib.sha256()
    for name in sorted(name for name in table.headers if not name.startswith(covariate_key(""))):
        column = table.columns[name]
        digest.update(name.encode())
        if table.fields[name].type == "text":
            digest.update(column.series().fill_null("").str.join("\0").item().encode())
        else:
            digest.update(np.ascontiguousarray(column.values).data)
    return digest.hexdigest()


def _values(column: Column, field: Field) -> Values:
    """A million cells that hold a few choices need only a few Python strings."""
    if field.type != "text" or not field.choices:
        return column.values
    words = list(dict.fromkeys(field.allowed))
    codes = column.series().cast(pl.Enum(words)).to_physical().fill_null(len(words))
    return np.array([*words, None], object).take(codes.to_numpy())


def split_cohorts(table: Table, by: Sequence[str]) -> tuple[list[dict[str, str]], list[Data]]:
    """Each cohort's key, and its data."""
    present = {
        name: _values(column, table.fields[name])
        for name, column in table.columns.items()
        if name in table.headers or table.fields[name].default is not None
        if name not in by or name == "asset"
    }
    # A model's tables name rows of its data, and travel to other machines.
    folder = f"{table.path.parent}{os.sep}" if table.path else ""
    data = Data(present, np.arange(table.frame.height), lambda row: table.place(row).removeprefix(folder))
    if not by:
        return [{}], [data]
    labels = pl.DataFrame({name: table.columns[name].series() for name in by}).with_row_index(" row")
    groups = labels.group_by(by).agg(" row").sort(by)
    if groups.height > MOST_COHORTS:
        raise OptionError(
            tr("`by` makes {count} cohorts; the limit is {limit}").format(
                count=Count(groups.height), limit=Count(MOST_COHORTS)
            ),
            ("by",),
        )
    ordered = data.take(groups[" row"].explode().to_numpy().astype(np.intp))
    ends = groups[" row"].list.len().cum_sum().to_list()
    return groups.select(by).to_dicts(), [_slice(ordered, slice(*span)) for span in pairwise([0, *ends])]


def _slice(data: Data, rows: slice) -> Data:
    return Data({name: values[rows] for name, values in data.columns.items()}, data.rows[rows], data.place)
