"""What changed between a part's rejection and a later decision that is milder."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from rsl_engine.base.columns import Rows, unknown
from rsl_engine.base.fields import Field
from rsl_engine.ledger.indexes.open_parts import Places, entries_and_rows
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.storage.chain import Entry, read_entry
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.explaining.standing_text import AS_OF, POLICY, VERSION
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.series import to_series
from rsl_engine.tables.cells.column import Column

_SCHEMA: Mapping[str, type[pl.DataType]] = {
    "row": pl.Int64,
    **dict.fromkeys(("name", "was", "now"), pl.String),
}


def describe_rejections(
    runs: StoredRuns, evaluation: Evaluation, part_type: str | None, rows: Rows, places: Places
) -> pl.DataFrame | None:
    """`Standing.rejections` for these rows. Of several places for one row, the latest counts."""
    numbers, old_rows = entries_and_rows(places)
    distinct, index = np.unique(numbers, return_inverse=True)
    frames, told = [], np.zeros(evaluation.results.size, bool)
    for position, at in reversed(list(rows_by_index(index))):
        entry = read_entry(runs.connection, int(distinct[position]))
        then = runs.bundle(entry).part_type
        at = at[~told[rows[at]]]
        at = at[np.unique(rows[at], return_index=True)[1]]
        if len(at) and not (part_type and then and part_type != then):
            told[rows[at]] = True
            frame = pl.concat(_changes(runs, entry, old_rows[at], evaluation, rows[at]))
            unchanged = np.setdiff1d(rows[at], frame["row"].to_numpy())
            frame = pl.concat([frame, _alike(unchanged, None, None, None)])
            frames.append(
                frame.with_columns(entry=pl.lit(entry.number, pl.Int64), as_of=pl.lit(entry.facts["as_of"]))
            )
    return pl.concat(frames).sort("row", maintain_order=True) if frames else None


def _changes(
    runs: StoredRuns, entry: Entry, old_rows: Rows, evaluation: Evaluation, rows: Rows
) -> Iterator[pl.DataFrame]:
    then, now = runs.bundle(entry).compiled, evaluation.compiled
    names = [name for name, field in now.fields.items() if name in then.fields and not field.id]
    starts = np.cumsum([0, *(size for _, size in entry.facts["blocks"])])
    yield _alike(rows[:0], None, None, None)
    for block_number, at in rows_by_index(np.searchsorted(starts, old_rows, "right") - 1):
        for first, block in runs.blocks(entry, [int(starts[block_number])]):
            for name, old in block.inputs(then, names).items():
                sides = (old, then.fields[name], old_rows[at] - first)
                yield _of_field(
                    name, rows[at], sides, (evaluation.results.inputs[name], now.fields[name], rows[at])
                )
    for name, was, has in _of_run(then, entry.facts["as_of"], now, evaluation.as_of.isoformat()):
        yield _alike(rows, name, was, has)


def _of_run(
    then: CompiledPolicy, day: str, now: CompiledPolicy, today: str
) -> Iterator[tuple[str, str | None, str | None]]:
    if day != today:
        yield AS_OF, day, today
    if then.name != now.name:
        yield POLICY, then.name, now.name
        return
    for name in now.parameters:
        if name in then.parameters and then.parameters[name] != now.parameters[name]:
            yield name, _listed(then.parameters[name]), _listed(now.parameters[name])
    was, has = (then.version, now.version) if then.version else (then.hash, now.hash)
    if was != has:
        yield VERSION, was[:6], has and has[:6]


def _listed(value: str | list[str]) -> str:
    return value if isinstance(value, str) else "; ".join(value)


def _alike(rows: Rows, name: str | None, was: str | None, now: str | None) -> pl.DataFrame:
    texts = {"name": name, "was": was, "now": now}
    columns = {key: pl.repeat(text, len(rows), dtype=pl.String, eager=True) for key, text in texts.items()}
    return pl.DataFrame({"row": rows, **columns}, _SCHEMA)


def _of_field(name: str, rows: Rows, *sides: tuple[Column, Field, Rows]) -> pl.DataFrame:
    if all(field.kind == sides[0][1].kind != "text" for _, field, _ in sides):
        before, after = (column.values[at] for column, _, at in sides)
        differ = np.flatnonzero(~((before == after) | (unknown(before) & unknown(after))))
        rows, sides = rows[differ], tuple((column, field, at[differ]) for column, field, at in sides)
    was, now = (_texts(*side) for side in sides)
    frame = pl.DataFrame({"row": rows, "was": was, "now": now}).filter(was.ne_missing(now))
    return frame.select(pl.col("row").cast(pl.Int64), pl.lit(name).alias("name"), "was", "now")


def _texts(column: Column, field: Field, rows: Rows) -> pl.Series:
    if field.kind == "text":
        return column.series().gather(rows)
    series = to_series(column.values[rows], field.kind)
    if field.kind == "number":
        return series.round_sig_figs(12).cast(pl.String).str.strip_suffix(".0")
    return series.cast(pl.String)
