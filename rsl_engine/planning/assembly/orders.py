"""The orders: their names, their budgets, and which of them ask the same."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import DTYPES, Array, Rows, to_plain
from rsl_engine.base.errors import InputError
from rsl_engine.base.fields import Field
from rsl_engine.base.units import convert, using
from rsl_engine.base.words import Words, tr
from rsl_engine.planning.assembly.definition import Definition, Slot, named_value
from rsl_engine.planning.assembly.loader import AS_FRACTION, BAD_BUDGET
from rsl_engine.policy.decision import join_id
from rsl_engine.tables.cells.cell_reader import CellReader
from rsl_engine.tables.cells.column import Column
from rsl_engine.tables.cells.spelling import cell_text
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table

_TWICE = tr("{place}: the order `{order}` is also at {first}. Give each unit an order of its own.")
_NO_NAME = tr("{place}: the order has no id")


@dataclass(frozen=True)
class Orders:
    table: Table
    ids: list[str]
    kinds: Rows
    """By order. Those of one kind have the same budget, and give the policies the same fields."""
    firsts: Rows
    """By kind: its first order."""
    budgets: Array
    """By kind."""

    def value(self, name: str, order: int) -> Any:
        return to_plain(self.table.columns[name].cell(order), self.table.fields[name].kind)

    def descriptions(self, definition: Definition, lang: str) -> dict[str, str]:
        """By id: an order's other fields, but for its budget."""
        fields = self.table.fields.items()
        shown = [
            (name, field.title(lang) if field.title else name, field.unit)
            for name, field in fields
            if not field.id and name != definition.budget
        ]
        with using(definition.units):
            return {
                order: "; ".join(
                    named_value(title, value, unit, lang)
                    for name, title, unit in shown
                    if (value := self.value(name, row)) is not None
                )
                for row, order in enumerate(self.ids)
            }

    def stand_ins(self, slot: Slot) -> dict[str, Column]:
        """By kind, in the policy's units. The policy's own limits, choices and defaults apply to them."""
        columns, compiled = {}, slot.evaluator.compiled
        with using(compiled.unit_registry):
            for name in slot.ordered:
                field, cells = compiled.fields[name], [self.value(name, at) for at in self.firsts.tolist()]
                if field.kind == "number":
                    unit = self.table.fields[name].unit
                    cells = [None if cell is None else convert(cell, unit, field.unit) for cell in cells]
                read = list(map(CellReader(field), cells))
                columns[name] = Column(
                    np.array([value for value, _ in read], DTYPES[field.kind]),
                    np.array([fault for _, fault in read], np.uint8),
                    pl.Series(list(map(cell_text, cells)), dtype=pl.String),
                )
        return columns


def read_own(
    source: Any, fields: Mapping[str, Field], required: list[str] | None, read: ReadOptions
) -> Table:
    """One of several tables that share their reading options. A mapped header may be another's."""
    columns = {name: header for name, header in read.columns.items() if name in fields}
    return read_table(source, fields, required, replace(read, columns=columns), shared=columns)


def read_orders(definition: Definition, source: Any, read: ReadOptions) -> Orders:
    """An order that cannot be read stops the plan, since it may be the one that needs the best parts."""
    fields = definition.order_fields
    with using(definition.units):
        table = read_own(source, fields, None, read)
        table.refuse_faults()
    size = table.frame.height
    cells = {name: [to_plain(c, fields[name].kind) for c in table.columns[name].values] for name in fields}
    keys = [cells[name] for name, field in fields.items() if field.id]
    ids = list(map(join_id, zip(*keys, strict=True))) if keys else [str(row + 1) for row in range(size)]
    budgets = cells[definition.budget] if isinstance(definition.budget, str) else [definition.budget] * size
    rows: dict[str, int] = {}
    for row, (order, budget) in enumerate(zip(ids, budgets, strict=True)):
        if not order.strip("/"):
            raise InputError(_NO_NAME.format(place=table.place(row)))
        if (first := rows.setdefault(order, row)) != row:
            raise InputError(_TWICE.format(place=table.place(row), order=order, first=table.place(first)))
        if not isinstance(budget, float) or not 0 < budget < 1:
            message = Words("{place}: {cause}. {hint}")
            raise InputError(message.format(place=table.place(row), cause=BAD_BUDGET, hint=AS_FRACTION))
    asked = [cells[name] for name in fields if any(name in slot.ordered for slot in definition.slots)]
    numbers: dict[object, int] = {}
    kinds = np.array(
        [numbers.setdefault(key, len(numbers)) for key in zip(budgets, *asked, strict=True)], np.intp
    )
    firsts = np.unique(kinds, return_index=True)[1]
    return Orders(table, ids, kinds, firsts, np.array(budgets, float)[firsts])
