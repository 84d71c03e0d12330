"""Some rows of a run as one blob: the inputs as given and as read, every computed column, and the outcomes.

A column with a single value stands in `block.json`, and all others in `columns.parquet`. So one decision
costs no Parquet file, and a constant costs nothing for each row.
"""

import io
import json
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import DTYPES, Values
from rsl_engine.base.json_text import jsonable
from rsl_engine.language.steps import Note, StepResults, spread
from rsl_engine.ledger.runs.stored_policy import read_template, store_template
from rsl_engine.ledger.storage.archives import pack, unpack
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.explaining.members import Members
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.tables.cells.column import Column
from rsl_engine.tables.cells.series_text import series_as_text
from rsl_engine.tables.cells.spelling import cell_text

ROWS = 1 << 15
"""Small enough that finding one part reads little."""


def pack_block(
    evaluation: Evaluation,
    start: int,
    stop: int,
    others: Iterable[pl.Series] = (),
    members: Members | None = None,
) -> bytes:
    """`others` are the input columns that no field reads. A part that is recorded alone has its `members`."""
    compiled, results = evaluation.compiled, evaluation.results
    columns: dict[str, Any] = {"ruling": evaluation.outcomes, "repeated": evaluation.repeated}
    given: dict[str, Any] = {f"other {series.name}": series for series in others}
    for name, column in results.inputs.items():
        columns |= {f"field {name}": column.data, f"fault {name}": column.faults}
        given[f"given {name}"] = column.raw
    columns |= {
        f"step {slot}": results.columns[slot] for slot, s in enumerate(compiled.steps) if s.op != "field"
    }
    columns |= {f"note {slot}": note.codes for slot, note in results.notes.items()}
    single, series = {}, []
    for name, whole in (columns | given).items():
        part = whole if whole is None or len(whole) == 1 else whole[start:stop]
        if part is not None and len(part) == 1:
            single[name] = cell_text(part[0]) if name in given else part[0]
        elif part is not None:
            series.append(_to_series(part).alias(name))
    notes = {slot: [store_template(text) for text in note.texts] for slot, note in results.notes.items()}
    header = {"single": single, "notes": notes, **({"members": members} if members else {})}
    files: dict[str, str | bytes] = {"block.json": json.dumps(jsonable(header))}
    if series:
        pl.DataFrame(series).write_parquet(buffer := io.BytesIO(), compression="zstd", statistics=False)
        files["columns.parquet"] = buffer.getvalue()
    return pack(files)


def _to_series(column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        return series_as_text(column) if column.dtype == pl.Object or column.dtype.is_nested() else column
    if isinstance(column, np.ndarray) and column.dtype != object:
        return pl.Series(column)
    return pl.Series([cell_text(cell) for cell in column], dtype=pl.String)


class Block:
    def __init__(self, blob: bytes, size: int) -> None:
        self._archive = unpack(blob)
        header = json.loads(self._archive.read("block.json"))
        self.size, self._single, self._notes = size, header["single"], header["notes"]
        self.members: Members | None = header.get("members")

    @cached_property
    def _frame(self) -> pl.DataFrame:
        wide = "columns.parquet" in self._archive.namelist()
        return pl.read_parquet(self._archive.read("columns.parquet")) if wide else pl.DataFrame()

    def outcomes(self) -> Values:
        """Without reading any other column."""
        if "ruling" in self._single:
            return spread(self._array("ruling", np.int32), self.size)
        return pl.read_parquet(self._archive.read("columns.parquet"), columns=["ruling"])["ruling"].to_numpy()

    def inputs(self, compiled: CompiledPolicy, names: Iterable[str]) -> dict[str, Column]:
        columns = {}
        for name in names:
            kind, key, given = compiled.fields[name].kind, f"field {name}", f"given {name}"
            lazy = kind == "text" and key not in self._single
            data = self._frame[key] if lazy else spread(self._array(key, DTYPES[kind]), self.size)
            faults = self._optional(f"fault {name}", np.uint8)
            raw = (
                pl.Series([self._single[given]] * self.size, dtype=pl.String)
                if given in self._single
                else self._frame[given]
            )
            columns[name] = Column(data, faults, raw)
        return columns

    def evaluation(self, compiled: CompiledPolicy, as_of: date) -> Evaluation:
        inputs = self.inputs(compiled, compiled.fields)
        columns = [
            inputs[str(step.name)].values
            if step.op == "field"
            else self._array(f"step {slot}", DTYPES[step.kind])
            for slot, step in enumerate(compiled.steps)
        ]
        notes = {
            int(slot): Note(
                self._array(f"note {slot}", np.int32),
                tuple(map(read_template, texts)),
            )
            for slot, texts in self._notes.items()
        }
        results, outcomes = StepResults(self.size, inputs, columns, notes), self._array("ruling", np.int32)
        return Evaluation(
            compiled, results, spread(outcomes, self.size), as_of, None, self._optional("repeated", bool)
        )

    def _array(self, name: str, dtype: Any) -> Values:
        if name in self._single:
            return np.array([self._single[name]], dtype)
        return self._frame[name].to_numpy().astype(dtype, copy=False)

    def _optional(self, name: str, dtype: Any) -> Values | None:
        return (
            spread(self._array(name, dtype), self.size)
            if name in self._single or name in self._frame
            else None
        )
