"""Runs compiled steps on columns. One record is a batch of one: there is no other evaluator."""

from collections.abc import Callable, Container, Mapping
from copy import copy
from typing import Any

import numpy as np

from rsl_engine.base.columns import Values
from rsl_engine.language.histories import NONE, HistoryCall
from rsl_engine.language.steps import Note, Step, StepResults, sources_of
from rsl_engine.tables.cells.column import Column, Fault

Operation = Callable[..., Values | tuple[Values, Note]]
AS_OF = 0
"""The slot of the as-of date."""
_WORST = {"spoilt": Fault.BLANK, "key": Fault.DEFAULTED}


class Program:
    """Steps in the order of their use. Equal steps are shared, and constant ones are computed at once."""

    def __init__(self) -> None:
        self.steps = [Step("as_of", (), "date")]
        self.constants: list[Values | None] = [None]
        self.operations: dict[int, Operation] = {}
        self.externals: dict[int, str] = {}
        """The steps whose columns come with the inputs, each with its key among them."""
        self.histories: dict[str, HistoryCall] = {}
        """The calls that take a part's other readings, by the key under which the inputs may hold those."""
        self._notes: dict[int, Note] = {}
        self._plan: list[tuple[int, Operation, tuple[int, ...]]] = []
        self._reads: list[tuple[int, str, str]] = []
        self._slots: dict[Any, int] = {}

    def constant(self, step: Step, value: Values) -> int:
        return self._allocate((step, repr(value[0])), step, value)[0]

    def read(self, step: Step) -> int:
        """A field's values, or with the op "spoilt" (a name that ledgers store) its unusable cells.

        With the op "key" it is only whether each cell has a value.
        """
        slot, new = self._allocate(step, step, None)
        if new:
            self._reads.append((slot, str(step.name), step.op))
        return slot

    def history(self, call: HistoryCall) -> int:
        """The step that holds the other readings for this call's arguments.

        Its key tells what they are computed from, so that a changed policy takes no stored history of another
        reading for its own.
        """
        key = "#history"
        for name in ("usage", "reading"):
            steps = [self.steps[slot] for slot in sorted(self.sources(call.slots[name]))]
            key += " " + ",".join(f"{step.name or step.op}:{step.unit}" for step in steps)
        while self.histories.setdefault(key, call).slots != call.slots:
            key += "+"
        return self.read(Step("history", (), "text", name=key))

    def external(self, step: Step) -> int:
        """A step that depends on other rows, and so is not computed here."""
        slot, new = self._allocate((step.op, step.args, step.op == "group" and step.name), step, None)
        if new:
            self.externals[slot] = f"#{len(self.externals)}"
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

    def run(
        self,
        inputs: Mapping[str, Column],
        size: int,
        as_of: float,
        only: Container[int] | None = None,
        known: Mapping[int, Values] | None = None,
    ) -> StepResults:
        """`only` are the slots to compute, if not all. Each of their sources is among them, or `known`."""
        columns: list[Any] = self.constants.copy()
        for slot, column in known.items() if known else ():
            columns[slot] = column
        notes = self._notes.copy()
        columns[AS_OF] = np.array([as_of])
        reads, plan = self._reads, self._plan
        if only is not None:
            reads, plan = [r for r in reads if r[0] in only], [step for step in plan if step[0] in only]
        for slot, name, op in reads:
            if op == "field":
                columns[slot] = inputs[name].values
            elif op == "history":
                columns[slot] = inputs[name].values if name in inputs else np.array([NONE], object)
            else:
                columns[slot] = _mild_cells(inputs[name], _WORST[op])
        if self.externals:
            columns = [
                inputs[self.externals[slot]].values if self.externals.get(slot) in inputs else column
                for slot, column in enumerate(columns)
            ]
        if self.externals or self.histories:
            inputs = {name: column for name, column in inputs.items() if not name.startswith("#")}
        with np.errstate(all="ignore"):
            for slot, operation, args in plan:
                result = operation(*[columns[arg] for arg in args])
                if type(result) is tuple:
                    result, notes[slot] = result
                columns[slot] = result
        return StepResults(size, inputs, columns, notes)

    def with_given(self, given: Mapping[int, Values]) -> "Program":
        """A copy in which these computed steps are taken as given."""
        other = copy(self)
        other.constants = [given.get(slot, value) for slot, value in enumerate(self.constants)]
        other.operations = {slot: each for slot, each in self.operations.items() if slot not in given}
        other._plan = [(slot, each, self.steps[slot].args) for slot, each in other.operations.items()]
        other._notes = {}
        return other

    def sources(self, *slots: int) -> set[int]:
        return sources_of(self.steps, *slots)

    def affected_by(self, fields: Container[str]) -> set[int]:
        """The slots that read any of these fields, and all that are computed from those."""
        found = {slot for slot, name, op in self._reads if op != "history" and name in fields}
        for slot, _, args in self._plan:
            if not found.isdisjoint(args):
                found.add(slot)
        return found

    def _allocate(self, key: Any, step: Step, value: Values | None) -> tuple[int, bool]:
        """The step's slot, and whether it is new."""
        if key in self._slots:
            return self._slots[key], False
        self._slots[key] = len(self.steps)
        self.steps.append(step)
        self.constants.append(value)
        return self._slots[key], True


def _mild_cells(column: Column, worst: Fault) -> Values:
    """Unknown where the cell has a fault beyond `worst`, and true elsewhere."""
    return np.ones(1, np.int8) if column.faults is None else (column.faults <= worst).view(np.int8)
