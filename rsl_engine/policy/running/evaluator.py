"""Evaluates a compiled policy. `Policy` wraps an `Evaluator`; `Run` and `Decision` wrap an `Evaluation`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.columns import Mask, day_number
from rsl_engine.language.invocation import Invocation
from rsl_engine.language.program import Program
from rsl_engine.language.steps import StepResults
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.model_file import dump_model
from rsl_engine.plugin.models import Exhibit
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.checking.cases import Case
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.running.date_ranges import has_ranges, run_on_ranges
from rsl_engine.tables.cells.column import Column


@dataclass(frozen=True)
class PolicySource:
    """All that a policy is made from."""

    text: str
    file: str
    overrides: Mapping[str, Any] = field(default_factory=dict)
    models: Mapping[str, LifeModel] = field(default_factory=dict)
    """Its fitted models, where an earlier load has made them."""


@dataclass(slots=True)
class Evaluation:
    """A policy's results on some parts: a column for each step, and each part's outcome."""

    compiled: CompiledPolicy
    results: StepResults
    outcomes: NDArray[np.int32]
    """Each row's position in `compiled.outcomes`."""
    as_of: date
    evaluator: "Evaluator | None" = None
    """None if it was read from a ledger."""
    repeated: Mask | None = None
    """The rows whose id another row has too; None if there is none."""

    def counts(self) -> dict[str, int]:
        """How many rows got each verdict, mildest first, then `undetermined`."""
        counts = dict.fromkeys(self.compiled.all_verdicts, 0)
        for outcome, count in zip(self.compiled.outcomes, np.bincount(self.outcomes).tolist(), strict=False):
            counts[outcome.verdict] += count
        return counts


@dataclass(eq=False, repr=False)
class Evaluator:
    """A compiled policy with the code and the models that run it. `compile_policy` makes it."""

    source: PolicySource
    """With its fitted models, so that compiling it again fits nothing."""
    registry: Registry
    compiled: CompiledPolicy
    program: Program
    models: Mapping[str, LifeModel]
    cases: tuple[Case, ...]
    unused: tuple[tuple[str, str], ...]
    """The section and name of whatever the policy's own text defines and never uses."""

    @cached_property
    def model_files(self) -> dict[str, str]:
        """Each model that is not given in the policy's text, as a model file."""
        return {name: dump_model(model.card, model.fitted) for name, model in self.source.models.items()}

    @property
    def paths(self) -> list[Path]:
        """The files that it was made from."""
        return [Path(self.source.file), *(path for model in self.models.values() for path in model.sources)]

    @cached_property
    def deciding_fields(self) -> list[str]:
        """The fields that some rule depends on."""
        slots = self.program.sources(*(rule.when.slot for rule in self.compiled.rules))
        read = {self.compiled.steps[slot].name for slot in slots if self.compiled.steps[slot].op == "field"}
        return [name for name in self.compiled.fields if name in read]

    @cached_property
    def _deciding_dates(self) -> list[str]:
        return [name for name in self.deciding_fields if self.compiled.fields[name].kind == "date"]

    @cached_property
    def required(self) -> list[str]:
        """The fields that a file must have a column for."""
        return [
            name
            for name, field in self.compiled.fields.items()
            if (field.id or name in self.deciding_fields) and not field.optional and field.default is None
        ]

    def evaluate(self, inputs: Mapping[str, Column], size: int, as_of: date) -> Evaluation:
        day = day_number(as_of)
        if self._deciding_dates and has_ranges(inputs, self._deciding_dates):
            run = partial(self.program.run, as_of=day)
            results = run_on_ranges(self.compiled, run, self.deciding_fields, inputs, size, day)
        else:
            results = self.program.run(inputs, size, day)
        return Evaluation(self.compiled, results, self.compiled.choose_outcomes(results), as_of, self)

    def exhibits(self, results: StepResults, row: int) -> list[Exhibit]:
        """The tables that the policy's functions offer for this row, each once."""
        found: list[Exhibit] = []
        for slot, operation in self.program.operations.items():
            if isinstance(operation, Invocation) and operation.function.explain:
                columns = [results.take(arg, np.array([row])) for arg in self.program.steps[slot].args]
                found += [exhibit for exhibit in operation.exhibits(*columns) if exhibit not in found]
        return found
