"""Runs compiled steps on columns. One record is a batch of one: there is no other evaluator."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rsl_engine.base.columns import Values
from rsl_engine.language.steps import Note, Step, StepResults, sources_of
from rsl_engine.tables.cells.column import Column, Fault

Operation = Callable[..., Values | tuple[Values, Note]]
AS_OF = 0
"""The slot of the as-of date."""


class Program:
    """Steps in the order of their use. Equal steps are shared, and constant ones are computed at once."""

    def __init__(self) -> None:
        self.steps = [Step("as_of", (), "date")]
        self.constants: list[Values | None] = [None]
        self.operations: dict[int, Operation] = {}
        self._notes: dict[int, Note] = {}
        self._plan: list[tuple[int, Operation, tuple[int, ...]]] = []
        self._reads: list[tuple[int, str, bool]] = []
        self._slots: dict[Any, int] = {}

    def constant(self, step: Step, value: Values) -> int:
        return self._allocate((step, repr(value[0])), step, value)[0]

    def read(self, step: Step) -> int:
        """A field's values, or with the op "spoilt" (a name that ledgers store) its unusable cells."""
        slot, new = self._allocate(step, step, None)
        if new:
            self._reads.append((slot, str(step.name), step.op == "spoilt"))
        return slot

    def add(self, step: Step, operation: Operation, detail: Any = None) -> int:
        """`detail` is whatever else, beside the step, tells this operation from another."""
        slot, new = self._allocate((step.op, step.args, step.unit, step.name, detail), step, None)
        if not new:
            return slot
        self.operations[slot] = operation
        arguments = [self.constants[arg] for arg in step.args]
        if any(argument is None for argument in arguments):
            self._plan.append((slot, operation, step.args))
            return slot
        with np.errstate(all="ignore"):
            result = operation(*arguments)
        if isinstance(result, tuple):
            result, self._notes[slot] = result
        self.constants[slot] = result
        return slot

    def run(self, inputs: Mapping[str, Column], size: int, as_of: float) -> StepResults:
        columns: list[Any] = self.constants.copy()
        notes = self._notes.copy()
        columns[AS_OF] = np.array([as_of])
        for slot, name, unusable in self._reads:
            columns[slot] = _usable_cells(inputs[name]) if unusable else inputs[name].values
        with np.errstate(all="ignore"):
            for slot, operation, args in self._plan:
                result = operation(*[columns[arg] for arg in args])
                if type(result) is tuple:
                    result, notes[slot] = result
                columns[slot] = result
        return StepResults(size, inputs, columns, notes)

    def sources(self, *slots: int) -> set[int]:
        return sources_of(self.steps, *slots)

    def _allocate(self, key: Any, step: Step, value: Values | None) -> tuple[int, bool]:
        """The step's slot, and whether it is new."""
        if key in self._slots:
            return self._slots[key], False
        self._slots[key] = len(self.steps)
        self.steps.append(step)
        self.constants.append(value)
        return self._slots[key], True


def _usable_cells(column: Column) -> Values:
    """Unknown where the cell is unusable, and true elsewhere."""
    return np.ones(1, np.int8) if column.faults is None else (column.faults <= Fault.BLANK).view(np.int8)
