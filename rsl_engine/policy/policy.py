"""A policy that has been checked and compiled, ready to decide."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from rsl_engine.base.columns import day_number
from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.units import Quantity
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.analyst import PolicyAnalyst
from rsl_engine.policy.cases import Case, CaseResult, matches
from rsl_engine.policy.decision import Decision, Outcome
from rsl_engine.policy.loader import Source, compile_policy
from rsl_engine.policy.schedule import Schedule, inspection_schedule
from rsl_engine.tables.cells import read_record
from rsl_engine.tables.column import Column
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.policy.run import Run


class Policy:
    """Made by `Engine.load_policy`. It never changes, so threads can share it."""

    def __init__(self, source: Source, registry: Registry) -> None:
        compiled = compile_policy(source, registry)
        fitted = {name: model for name, model in compiled.models.items() if model.origin.kind != "given"}
        self._source, self._registry = replace(source, models=fitted), registry
        self._outline, self._program, self._cases = compiled.outline, compiled.program, compiled.cases
        self._analyst = PolicyAnalyst(self._program)
        self.name: str = self._outline.name
        self.path: Path = Path(source.file)
        self.hash: str = self._outline.hash
        """SHA-256 of the policy's text."""
        self.verdicts: tuple[str, ...] = self._outline.verdicts
        self.fields: Mapping[str, Field] = MappingProxyType(self._outline.fields)
        self.models: Mapping[str, LifeModel] = MappingProxyType(compiled.models)

    def __repr__(self) -> str:
        return f"Policy({self.name!r}, {self.hash[:6]})"

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Policy":
        """The same policy with some parameters overridden. Its models are not fitted again."""
        return Policy(
            replace(self._source, overrides={**self._source.overrides, **parameters}), self._registry
        )

    def decide(self, record: Mapping[str, Any], *, as_of: date | str | None = None) -> Decision:
        """Decide on one part. An absent key is a missing value. `as_of` is today by default."""
        if not isinstance(record, Mapping):
            raise InputError(f"a record maps fields to values, but this is a {type(record).__name__}")
        return Decision(self._judge(read_record(record, self._outline.fields), 1, read_as_of(as_of)), 0)

    def evaluate(
        self,
        parts: Any,
        *,
        as_of: date | str | None = None,
        read: ReadOptions | None = None,
        lang: str = "en",
    ) -> "Run":
        """Decide on a batch: a path, records, or a polars, pandas or Arrow table."""
        from rsl_engine.policy.run import Run
        from rsl_engine.tables.reader import read_table

        day = read_as_of(as_of)
        table = read_table(parts, self._outline.fields, self._required(), read)
        sources = [self.path, *(path for model in self.models.values() for path in model.sources)]
        outcome = self._judge(table.columns, table.frame.height, day)
        return Run(outcome, table, [*sources, *filter(None, [table.path])], lang)

    def schedule(
        self,
        model: str,
        age: float | str,
        gamma: float,
        *,
        steps: int = 10,
        cohort: Mapping[str, object] | None = None,
    ) -> Schedule:
        """The ages at which deep inspections are due. A bare number for `age` is in the model's unit."""
        if model not in self.models:
            raise InputError(f"the policy has no model `{model}`. {suggest(model, self.models)}")
        chosen = self.models[model].cohort(**(cohort or {})).single()
        with self._registry.blaming("law", chosen.law.name):
            return inspection_schedule(chosen, Quantity.parse(age).to(chosen.unit), gamma, steps)

    def run_tests(self) -> list[CaseResult]:
        """Run the policy's own `tests`."""
        return [CaseResult(case.entry.name, case.line, tuple(self._failures(case))) for case in self._cases]

    def _judge(self, inputs: Mapping[str, Column], size: int, as_of: date) -> Outcome:
        sheet = self._program.run(inputs, size, day_number(as_of))
        return Outcome(self._outline, sheet, self._outline.judge(sheet), as_of, self._analyst)

    def _required(self) -> list[str]:
        """The fields that a file must have a column for: the ids, and those that a rule depends on."""
        outline = self._outline
        steps = [outline.steps[slot] for slot in self._program.sources(*(r.when.slot for r in outline.rules))]
        needed = {*outline.ids, *(step.name for step in steps if step.op == "field")}
        return [
            name
            for name, f in outline.fields.items()
            if name in needed and not f.optional and f.default is None
        ]

    def _decide_case(self, case: Case) -> Decision:
        policy = self.with_parameters(case.entry.set) if case.entry.set else self
        return policy.decide(case.entry.record, as_of=case.entry.as_of)

    def _failures(self, case: Case) -> list[str]:
        decision, expect, failures = self._decide_case(case), case.expect, []
        if expect.verdict not in (None, decision.verdict):
            failures.append(f"expected {expect.verdict}, but got {decision.verdict}: {decision.reason}")
        if "rule" in expect.model_fields_set and expect.rule != decision.rule:
            failures.append(f"expected rule {expect.rule or 'none'}, but got {decision.rule or 'none'}")
        if expect.reason and expect.reason not in decision.reason:
            failures.append(f'expected a reason with "{expect.reason}", but got: {decision.reason}')
        for name, expected in expect.values.items():
            value = decision.values[name]
            unit = decision._outcome.outline.steps[decision._outcome.outline.values[name].slot].unit
            if not matches(expected, value, unit):
                got = "unknown" if value is None else f"{value} {unit or ''}".strip()
                failures.append(f"expected {name} = {expected or 'unknown'}, but got {got}")
        return failures
