"""Runs a slot's policy on pairs of a kind of order and a part."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import GAPS, Array, Mask, Rows, Values, day_number, to_plain
from rsl_engine.base.units import using
from rsl_engine.language.steps import StepResults, spread
from rsl_engine.planning.assembly.definition import AS_OF, Slot, fields_behind, slot_of, type_of
from rsl_engine.planning.assembly.orders import Orders
from rsl_engine.planning.assembly.stock import Shelf
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.cells.column import Column, Fault
from rsl_engine.tables.cells.dates import read_period
from rsl_engine.tables.cells.spelling import cell_text

_PAIRS_AT_ONCE = 200_000


class PartJudge:
    """For the used parts of a slot, or for its one new part."""

    def __init__(self, slot: Slot, columns: Mapping[str, Column], orders: Orders, as_of: date) -> None:
        self.slot, self.as_of = slot, as_of
        self._own = {name: Column(c.values, c.faults, _as_series(c.raw)) for name, c in columns.items()}
        self._ordered, self._groups = orders.stand_ins(slot), dict[str, Column]()
        self.size, self.kind_count = len(next(iter(columns.values())).raw), len(orders.budgets)
        if slot.evaluator.program.externals and self.size and self.kind_count:
            rows = np.arange(self.size)
            whole = slot.evaluator.evaluate(self._inputs(rows * 0, rows), self.size, as_of)
            self._groups = whole.group_inputs(rows)

    @classmethod
    def of_shelf(cls, shelf: Shelf, orders: Orders, as_of: date) -> "PartJudge":
        return cls(shelf.slot, shelf.table.columns, orders, as_of)

    @classmethod
    def of_new(cls, slot: Slot, orders: Orders, as_of: date) -> "PartJudge":
        fields = slot.own_fields
        given = slot.record.items()
        record = {
            name: as_of if (fields[name].kind, cell) == ("date", AS_OF) else cell for name, cell in given
        }
        with using(slot.evaluator.compiled.unit_registry):
            return cls(slot, read_record(record, fields), orders, as_of)

    def evaluate(self, kinds: Rows, rows: Rows) -> Evaluation:
        return self.slot.evaluator.evaluate(
            self._inputs(kinds, rows), len(rows), self.as_of, self._of_groups(rows)
        )

    def risks(self, kinds: Rows, rows: Rows) -> tuple[Mask, Array]:
        """Whether each pair has the mildest verdict, and its risk. That is NaN unless it is from 0 to 1."""
        if not len(rows):
            return np.zeros(0, bool), np.zeros(0)
        evaluation = self.evaluate(kinds, rows)
        passes, risks = (
            evaluation.verdict_codes() == 0,
            self._column(evaluation.results, self.slot.risk).copy(),
        )
        vague = self._vague(evaluation.results, self.slot.risk)
        for name, marked in vague.items():
            at = np.flatnonzero(marked & passes)
            for some in np.array_split(at, len(at) * 366 // _PAIRS_AT_ONCE + 1) if len(at) else ():
                risks[some] = self._worst_risks(name, kinds[some], rows[some])
        if len(vague) > 1:
            risks[np.sum(list(vague.values()), axis=0) > 1] = np.nan
        return passes, np.where((risks >= 0) & (risks <= 1), risks, np.nan)

    def every_risk(self) -> tuple[Mask, Array]:
        """As `risks`, by kind and row."""
        passes, risks = np.zeros(self.kind_count * self.size, bool), np.zeros(self.kind_count * self.size)
        for start in range(0, len(risks), _PAIRS_AT_ONCE):
            pairs = np.arange(start, min(start + _PAIRS_AT_ONCE, len(risks)))
            passes[pairs], risks[pairs] = self.risks(pairs // self.size, pairs % self.size)
        return passes.reshape(self.kind_count, self.size), risks.reshape(self.kind_count, self.size)

    def alike_values(self, kinds: Rows, rows: Rows) -> dict[str, list[Any]]:
        """None where unknown. What follows from a year or a month in place of a day is unknown too."""
        if not len(rows) or not self.slot.alike:
            return {name: [] for name in self.slot.alike}
        results, values = self.evaluate(kinds, rows).results, {}
        for name in self.slot.alike:
            kind, column = type_of(self.slot.evaluator, name)[0], self._column(results, name).copy()
            for marked in self._vague(results, name).values():
                column[marked] = GAPS[kind]
            if kind == "number":
                column[~np.isfinite(column)] = np.nan
            values[name] = [to_plain(cell, kind) for cell in column]
        return values

    def _inputs(self, kinds: Rows, rows: Rows) -> dict[str, Column]:
        own = {name: _taken(column, rows) for name, column in self._own.items()}
        return own | {name: _taken(column, kinds) for name, column in self._ordered.items()}

    def _of_groups(self, rows: Rows) -> dict[str, Column]:
        return {key: Column(column.values[rows], None, ()) for key, column in self._groups.items()}

    def _column(self, results: StepResults, name: str) -> Values:
        slot = slot_of(self.slot.evaluator, name)
        return spread(results.inputs[name].values if slot is None else results.columns[slot], results.size)

    def _vague(self, results: StepResults, name: str) -> dict[str, Mask]:
        """For each date behind a value, the rows in which it stands for the first day of a year or month."""
        faults = {own: results.inputs[own].faults for own in fields_behind(self.slot.evaluator, name)}
        marked = {own: codes == Fault.ANY_DAY for own, codes in faults.items() if codes is not None}
        return {own: rows for own, rows in marked.items() if rows.any()}

    def _worst_risks(self, name: str, kinds: Rows, rows: Rows) -> Array:
        """Over every day that the date may mean. A risk need not be greatest on the first."""
        periods = [read_period(self._own[name].held(row)) for row in rows.tolist()]
        today, counts = day_number(self.as_of), [len(period or ()) for period in periods]
        days = np.concatenate([np.array(period or (), float) for period in periods])
        inputs = self._inputs(kinds.repeat(counts), rows := rows.repeat(counts))
        inputs |= {name: Column(days, None, ()), **self._of_groups(rows)}
        program, slot = self.slot.evaluator.program, slot_of(self.slot.evaluator, self.slot.risk)
        assert slot is not None
        with using(self.slot.evaluator.compiled.unit_registry):
            results = program.run(inputs, len(rows), today, program.sources(slot))
        risks = spread(results.columns[slot], len(rows))
        # A part of this year was not made on the days still to come.
        risks = np.where(np.isnan(risks) & (days > today), -1.0, risks)
        return np.maximum.reduceat(risks, np.cumsum(counts) - counts)


def _as_series(cells: Any) -> pl.Series:
    return cells if isinstance(cells, pl.Series) else pl.Series(list(map(cell_text, cells)), dtype=pl.String)


def _taken(column: Column, rows: Rows) -> Column:
    faults = None if column.faults is None or not column.faults.any() else column.faults[rows]
    return Column(column.values[rows], faults, _as_series(column.raw).gather(rows))
