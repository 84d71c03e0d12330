"""A compiled policy at work. `Policy` is its public face."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rsl_engine.base.columns import day_number
from rsl_engine.language.invocation import Invocation
from rsl_engine.language.steps import Sheet
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.model_file import dump_model, load_model
from rsl_engine.plugin.models import Exhibit
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.loading.loader import Source, compile_policy
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.tables.cells.column import Column


class Evaluator:
    caveats = ()

    def __init__(self, source: Source, registry: Registry) -> None:
        compiled = compile_policy(source, registry)
        fitted = {name: model for name, model in compiled.models.items() if model.origin.kind != "given"}
        overrides = {name: compiled.outline.parameters[name] for name in compiled.outline.overridden}
        self.source, self.registry = replace(source, models=fitted, overrides=overrides), registry
        self.outline, self.program, self.models = compiled.outline, compiled.program, compiled.models
        self.cases, self.unused = compiled.cases, compiled.unused

    @classmethod
    def restore(
        cls, registry: Registry, text: str, file: str, overrides: Mapping[str, Any], models: Mapping[str, str]
    ) -> "Evaluator":
        """From a policy's text and `model_files`, with no other file."""
        ready = {
            name: LifeModel.restore(*load_model(document, f"the stored model `{name}`", registry))
            for name, document in models.items()
        }
        return cls(Source(text, file, overrides, ready), registry)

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
        slots = self.program.sources(*(rule.when.slot for rule in self.outline.rules))
        read = {self.outline.steps[slot].name for slot in slots if self.outline.steps[slot].op == "field"}
        return [name for name in self.outline.fields if name in read]

    @cached_property
    def required(self) -> list[str]:
        """The fields that a file must have a column for."""
        return [
            name
            for name, field in self.outline.fields.items()
            if (field.id or name in self.deciding_fields) and not field.optional and field.default is None
        ]

    def judge(self, inputs: Mapping[str, Column], size: int, as_of: date) -> Outcome:
        sheet = self.program.run(inputs, size, day_number(as_of))
        return Outcome(self.outline, sheet, self.outline.judge(sheet), as_of, self)

    def exhibits(self, sheet: Sheet, row: int) -> list[Exhibit]:
        """The tables that the policy's functions offer for this row, each once."""
        found: list[Exhibit] = []
        for slot, operation in self.program.operations.items():
            if isinstance(operation, Invocation) and operation.function.explain:
                columns = [sheet.take(arg, np.array([row])) for arg in self.program.steps[slot].args]
                found += [exhibit for exhibit in operation.exhibits(*columns) if exhibit not in found]
        return found
