"""The parts of an explanation that take running the policy again."""

import numpy as np

from rsl_engine.language.invocation import Invocation
from rsl_engine.language.program import Program
from rsl_engine.language.steps import Sheet
from rsl_engine.plugin.models import Exhibit


class PolicyAnalyst:
    def __init__(self, program: Program) -> None:
        self.program = program

    def exhibits(self, sheet: Sheet, row: int) -> list[Exhibit]:
        """The tables that the policy's functions offer for this row, each once."""
        found: list[Exhibit] = []
        for slot, operation in self.program.operations.items():
            if isinstance(operation, Invocation) and operation.function.explain:
                columns = [sheet.take(arg, np.array([row])) for arg in self.program.steps[slot].args]
                found += [exhibit for exhibit in operation.exhibits(*columns) if exhibit not in found]
        return found
