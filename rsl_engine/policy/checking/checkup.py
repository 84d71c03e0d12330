"""Checks a policy before it is used: runs its tests, and finds what it never uses or never decides by."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rsl_engine.base.columns import TRUE
from rsl_engine.base.dates import read_as_of
from rsl_engine.policy.checking.cases import Case, CaseResult, matches
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.loading.loader import compile_policy
from rsl_engine.policy.loading.schema import UNDETERMINED
from rsl_engine.policy.running.evaluator import Evaluation, Evaluator
from rsl_engine.tables.cells.cell_reader import read_record


@dataclass(frozen=True)
class Checkup:
    """`findings` are doubts, not faults: only a failed test makes `passed` false."""

    tests: tuple[CaseResult, ...]
    findings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return all(test.passed for test in self.tests)


def check_policy(evaluator: Evaluator, batch: Evaluation | None) -> Checkup:
    tests, fired = [], set[str]()
    for case in evaluator.cases:
        evaluation = _run_case(evaluator, case)
        tests.append(CaseResult(case.entry.name, case.line, tuple(_failures(case, evaluation))))
        fired |= _fired(evaluation)
    findings = [
        f"no test fires the rule `{rule.id}`" for rule in evaluator.compiled.rules if rule.id not in fired
    ]
    findings += [
        f"the {section.removesuffix('s')} `{name}` is used by no rule, value or message"
        for section, name in evaluator.unused
    ]
    findings += map(str, evaluator.compiled.understatements)
    return Checkup(tuple(tests), (*findings, *(_idle_rules(batch) if batch else ())))


def _run_case(evaluator: Evaluator, case: Case) -> Evaluation:
    if case.entry.set:
        source = replace(evaluator.source, overrides={**evaluator.source.overrides, **case.entry.set})
        evaluator = compile_policy(source, evaluator.registry)
    return evaluator.evaluate(
        read_record(case.entry.record, evaluator.compiled.fields), 1, read_as_of(case.entry.as_of)
    )


def _failures(case: Case, evaluation: Evaluation) -> Iterator[str]:
    decision, expect, compiled = Decision(evaluation, 0), case.expect, evaluation.compiled
    if expect.verdict not in (None, decision.verdict):
        yield f"expected {expect.verdict}, but got {decision.verdict}: {decision.reason}"
    if "rule" in expect.model_fields_set and expect.rule != decision.rule:
        yield f"expected rule {expect.rule or 'none'}, but got {decision.rule or 'none'}"
    if expect.reason and expect.reason not in decision.reason:
        yield f'expected a reason with "{expect.reason}", but got: {decision.reason}'
    for name, expected in expect.values.items():
        value, unit = decision.values[name], compiled.steps[compiled.values[name].slot].unit
        if not matches(expected, value, unit):
            got = "unknown" if value is None else f"{value} {unit or ''}".strip()
            yield f"expected {name} = {expected or 'unknown'}, but got {got}"


def _fired(evaluation: Evaluation) -> set[str]:
    columns: list[Any] = evaluation.results.columns
    return {
        r.id
        for r in evaluation.compiled.rules
        if evaluation.results.size and (columns[r.when.slot] == TRUE).any()
    }


def _idle_rules(evaluation: Evaluation) -> Iterator[str]:
    outcomes = [evaluation.compiled.outcomes[outcome] for outcome in np.unique(evaluation.outcomes)]
    deciding, fired = (
        {rule.id for verdict, rule in outcomes if rule and verdict != UNDETERMINED},
        _fired(evaluation),
    )
    for rule in evaluation.compiled.rules:
        if rule.id not in fired:
            yield f"the rule `{rule.id}` never fires on these {evaluation.results.size:,} parts"
        elif rule.id not in deciding:
            yield f"the rule `{rule.id}` fires but never decides on these {evaluation.results.size:,} parts"
