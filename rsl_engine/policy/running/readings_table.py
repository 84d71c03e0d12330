"""Reads a table of readings, long or side by side, as a policy's fields: one part's reading to a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import Array, Mask, Rows
from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.words import tr
from rsl_engine.plugin.estimators import FitTask
from rsl_engine.plugin.readings import ReadingsLayout
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.policy.running.histories import fields_of
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.cells.column import Column, Fault, describe_fault
from rsl_engine.tables.cells.series_text import cell_texts
from rsl_engine.tables.cells.spelling import cell_text
from rsl_engine.tables.formats.raw_table import about_rows
from rsl_engine.tables.layout.headers import match_headers
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table
from rsl_engine.tables.table import concatenate_columns

_AT = " at "
"""Between a field's name and a position, in the names under which columns side by side are read."""
_NO_READINGS = tr(
    "--latest needs a policy that names its parts, and gives a wear model each part's `usage` and `reading`"
)
_LACKING = tr(
    "{table} has no column for {names}. Its headers are: {headers}. Map one with --column {first}=HEADER, or "
    "give every part a value with --field {first}=VALUE."
)
_TWICE = tr("--field: {table} has a column for `{name}` already")


@dataclass(frozen=True)
class Readings:
    """The rows of `table`, once for each position if parts stand side by side."""

    table: Table
    layout: ReadingsLayout
    rows: Rows
    """Each one's row in `table`."""
    columns: Mapping[str, Column]
    """Every field of the policy."""
    made: Sequence[str]
    """The fields that are not simply a column of `table`."""
    names: Sequence[str]
    """The fields that name a part. The first was read from the table."""
    days: Array | None
    repaired: Mask

    def frame(self, chosen: Rows) -> pl.DataFrame:
        """The table's columns for these rows, with one column for each field that stood side by side."""
        table = self.table
        replaced = [h for name, h in table.headers.items() if _AT in name or name in self.made]
        kept = [series.gather(self.rows[chosen]) for series in table.frame if series.name not in replaced]
        made = [self._shown(name, chosen) for name in self.made]
        return pl.DataFrame({series.name: series for series in (*kept, *made)})

    def _shown(self, name: str, chosen: Rows) -> pl.Series:
        column = taken(self.columns[name], chosen)
        if self.table.fields[name].kind == "number":
            return pl.Series(name, column.values, nan_to_null=True)
        return pl.Series(name, column.raw)


def taken(column: Column, rows: Rows) -> Column:
    data = column.data.gather(rows) if isinstance(column.data, pl.Series) else column.data[rows]
    raw = column.raw if isinstance(column.raw, pl.Series) else pl.Series(column.raw, dtype=pl.String)
    return Column(data, None if column.faults is None else column.faults[rows], raw.gather(rows))


def read_readings(evaluator: Evaluator, source: Any, read: ReadOptions) -> Readings:
    own, names = evaluator.compiled.fields, list(dict.fromkeys(_name_fields(evaluator)))
    if not names or not evaluator.program.histories:
        raise InputError(_NO_READINGS)
    roles = {
        "part": names[:1],
        "usage": fields_of(evaluator, "usage"),
        "reading": fields_of(evaluator, "reading"),
    }
    mapped = {
        (n if n in own or len(roles.get(n, ())) != 1 else roles[n][0]): h for n, h in read.columns.items()
    }
    table = read_table(
        source, lambda headers: _fields(evaluator, headers, names, mapped), (), replace(read, columns=mapped)
    )
    layout, size = next(iter(_layouts(evaluator, table.frame.columns).values())), table.frame.height
    positions = list(dict.fromkeys(name.partition(_AT)[2] for name in table.fields if _AT in name))
    rows = np.tile(np.arange(size), len(positions) or 1)
    columns = {name: taken(table.columns[name], rows) for name in own}
    made = [name for name in own if any(f"{name}{_AT}{at}" in table.headers for at in positions)]
    for name in made:
        columns[name] = concatenate_columns([table.columns[f"{name}{_AT}{at}"] for at in positions])
    names.sort(key=lambda name: name not in table.headers)
    repaired = np.zeros(len(rows), bool)
    if table.fields["repair"].kind == "text":
        repaired = layout.renewals(table.columns["repair"].values)[rows]
    if positions and names[0] in table.headers:
        named, others = _named_by_position(table, names, positions)
        columns, made, repaired = columns | named, [*named, *made], repaired & ~others
    given = _given(evaluator, table, read.fields, {*table.headers, *made}, repaired)
    columns, made = columns | given, [*made, *given]
    if lacking := [
        n for n in dict.fromkeys([*names, *evaluator.required]) if n not in {*table.headers, *made}
    ]:
        headers = ", ".join(table.frame.columns[:40])
        raise InputError(
            _LACKING.format(table=table.name, names=", ".join(lacking), headers=headers, first=lacking[0])
        )
    dates = table.columns["date"] if table.fields["date"].kind == "date" else None
    if dates and dates.faults is not None:
        for row in np.flatnonzero(dates.faults == Fault.AMBIGUOUS)[:1].tolist():
            raise InputError(about_rows(table.place(row), table.cause("date", row)))
    is_dated = dates is not None and (dates.faults is None or (dates.faults != Fault.BLANK).any())
    days = dates.values[rows] if dates and is_dated else None
    return Readings(table, layout, rows, columns, made, names, days, repaired)


def _name_fields(evaluator: Evaluator) -> list[str]:
    return [*evaluator.compiled.ids, *fields_of(evaluator, "part")]


def _layouts(evaluator: Evaluator, headers: Sequence[str]) -> dict[str, ReadingsLayout]:
    """For each field that is a reading, as the estimator of its model sees the table."""
    found, registry = {}, evaluator.registry
    for call in evaluator.program.histories.values():
        if not (call.model and call.model.origin.estimator):
            continue
        origin, task = call.model.origin, FitTask(None, call.model.unit, registry)
        behind = evaluator.fields_behind([call.slots["reading"]])
        for name in behind:
            with registry.blaming("estimator", str(origin.estimator)):
                estimator = registry.estimator(origin.estimator).model_validate(origin.options)
                spellings = (name, *evaluator.compiled.fields[name].aliases)
                layout = estimator.readings_layout(task, headers, spellings)
            if layout:
                # One that is computed from several fields is not the column that was fitted.
                found[name] = layout if len(behind) == 1 else replace(layout, headers={})
    if not found:
        raise InputError(_NO_READINGS)
    return found


def _fields(
    evaluator: Evaluator, headers: Sequence[str], names: Sequence[str], mapped: Mapping[str, str]
) -> dict[str, Field]:
    """The policy's fields. One that no header names is also looked for as the fit would look for it."""
    fields, layouts = dict(evaluator.compiled.fields), _layouts(evaluator, headers)
    found = {name for name, matches in match_headers(headers, fields).items() if matches} | mapped.keys()
    usual = next(iter(layouts.values())).fields
    wide = {
        name: each.headers for name, each in layouts.items() if name not in found and len(each.headers) > 1
    }
    further = {name: tuple(each.headers.values()) for name, each in layouts.items() if name not in wide}
    if found.isdisjoint(names):
        further[names[0]] = ("part", *usual["part"].aliases)
    further |= dict.fromkeys(fields_of(evaluator, "usage")[:1], ("usage", *usual["usage"].aliases))
    for name in further.keys() - found:
        fields[name] = fields[name].model_copy(update={"aliases": fields[name].aliases + further[name]})
    for position in dict.fromkeys(at for each in wide.values() for at in each):
        for name, field in evaluator.compiled.fields.items():
            if name not in found and name not in further and name not in names:
                header = wide.get(name, {}).get(position)
                aliases = (header,) if header else tuple(f"{a} {position}" for a in (name, *field.aliases))
                fields[f"{name}{_AT}{position}"] = field.model_copy(
                    update={"aliases": aliases, "title": None}
                )
    return {name: usual[name] for name in ("date", "repair")} | fields


def _named_by_position(
    table: Table, names: Sequence[str], positions: Sequence[str]
) -> tuple[dict[str, Column], Mask]:
    """The part `52/1L`; or the car `52`, if another field is there to take the position.

    A repair's row may name one wheel so. The mask is of the other wheels in such rows.
    """
    size = table.frame.height
    owner = taken(table.columns[names[0]], np.tile(np.arange(size), len(positions)))
    at = pl.Series(positions).gather(np.arange(len(positions)).repeat(size))
    free = [name for name in names if name not in table.headers]
    if table.fields[names[0]].kind != "text" and not free:
        raise InputError(_NOT_TEXT.format(name=names[0]))
    columns, others = {}, np.zeros(len(at), bool)
    if table.fields[names[0]].kind == "text":
        cars = owner.series()
        if owner.faults is not None:  # a broken row still counts against the parts that it seems to name
            cars = cell_texts(pl.Series(owner.raw)).zip_with(pl.Series(owner.faults > Fault.BLANK), cars)
        pieces = cars.str.extract_groups(r"^(.*)/([^/]*)$").struct.unnest()
        single = pieces[:, 1].is_in(list(positions)) & pieces[:, 0].is_in(cars.unique().implode())
        cars = pieces[:, 0].zip_with(single := single.fill_null(False), cars)
        others = (single & (pieces[:, 1] != at)).fill_null(False).to_numpy()
        texts = cars if free else cars + "/" + at
        known = texts if owner.faults is None else texts.set(pl.Series(owner.faults > Fault.BLANK), None)
        columns[names[0]] = Column(known, owner.faults, texts)
    for name in free[:1]:
        columns[name] = concatenate_columns([_constant(name, table.fields[name], p, size) for p in positions])
    return columns, others


def _given(
    evaluator: Evaluator, table: Table, values: Mapping[str, Any], present: set[str], repaired: Mask
) -> dict[str, Column]:
    """The fields that are the same for every part, and `renewed` if only the repairs tell of it."""
    fields, columns = evaluator.compiled.fields, {}
    for name in fields_of(evaluator, "renewed"):
        if name not in present and fields[name].kind == "bool":
            either = concatenate_columns([_constant(name, fields[name], said, 1) for said in ("no", "yes")])
            columns[name] = taken(either, repaired.astype(np.intp))
    for name, value in values.items():
        if name not in fields:
            words = tr("--field: the policy has no field `{name}`. {hint}")
            raise InputError(words.format(name=name, hint=suggest(name, fields)))
        if name in present:
            raise InputError(_TWICE.format(table=table.name, name=name))
        columns[name] = _constant(name, fields[name], value, len(repaired))
    return columns


def _constant(name: str, field: Field, value: Any, size: int) -> Column:
    column = read_record({name: value}, {name: field})[name]
    if column.fault(0) > Fault.BLANK:
        raise InputError(describe_fault(column.fault(0), name, field, str(value)))
    return taken(Column(column.values, column.faults, [cell_text(value)]), np.zeros(size, np.intp))


_NOT_TEXT = tr("parts that stand side by side are named like `52/1L`, so the field `{name}` must be text")
