"""Checks a policy before it is used: runs its tests, and finds what it never uses or never decides by."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rsl_engine.base.columns import TRUE
from rsl_engine.base.dates import read_as_of
from rsl_engine.policy.checking.cases import Case, CaseResult, matches
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.loading.schema import UNDETERMINED
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.tables.cells.cell_reader import read_record


@dataclass(frozen=True)
class Checkup:
    """`findings` are doubts, not faults: only a failed test makes `passed` false."""

    tests: tuple[CaseResult, ...]
    findings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return all(test.passed for test in self.tests)


def check_policy(evaluator: Evaluator, batch: Outcome | None) -> Checkup:
    tests, fired = [], set[str]()
    for case in evaluator.cases:
        outcome = _run_case(evaluator, case)
        tests.append(CaseResult(case.entry.name, case.line, tuple(_failures(case, outcome))))
        fired |= _fired(outcome)
    findings = [
        f"no test fires the rule `{rule.id}`" for rule in evaluator.outline.rules if rule.id not in fired
    ]
    findings += [
        f"the {section.removesuffix('s')} `{name}` is used by no rule, value or message"
        for section, name in evaluator.unused
    ]
    findings += map(str, evaluator.outline.understatements)
    return Checkup(tuple(tests), (*findings, *(_idle_rules(batch) if batch else ())))


def _run_case(evaluator: Evaluator, case: Case) -> Outcome:
    if case.entry.set:
        source = replace(evaluator.source, overrides={**evaluator.source.overrides, **case.entry.set})
        evaluator = Evaluator(source, evaluator.registry)
    return evaluator.judge(
        read_record(case.entry.record, evaluator.outline.fields), 1, read_as_of(case.entry.as_of)
    )


def _failures(case: Case, outcome: Outcome) -> Iterator[str]:
    decision, expect, outline = Decision(outcome, 0), case.expect, outcome.outline
    if expect.verdict not in (None, decision.verdict):
        yield f"expected {expect.verdict}, but got {decision.verdict}: {decision.reason}"
    if "rule" in expect.model_fields_set and expect.rule != decision.rule:
        yield f"expected rule {expect.rule or 'none'}, but got {decision.rule or 'none'}"
    if expect.reason and expect.reason not in decision.reason:
        yield f'expected a reason with "{expect.reason}", but got: {decision.reason}'
    for name, expected in expect.values.items():
        value, unit = decision.values[name], outline.steps[outline.values[name].slot].unit
        if not matches(expected, value, unit):
            got = "unknown" if value is None else f"{value} {unit or ''}".strip()
            yield f"expected {name} = {expected or 'unknown'}, but got {got}"


def _fired(outcome: Outcome) -> set[str]:
    columns: list[Any] = outcome.sheet.columns
    return {
        r.id for r in outcome.outline.rules if outcome.sheet.size and (columns[r.when.slot] == TRUE).any()
    }


def _idle_rules(outcome: Outcome) -> Iterator[str]:
    rulings = [outcome.outline.rulings[ruling] for ruling in np.unique(outcome.rulings)]
    deciding, fired = (
        {rule.id for verdict, rule in rulings if rule and verdict != UNDETERMINED},
        _fired(outcome),
    )
    for rule in outcome.outline.rules:
        if rule.id not in fired:
            yield f"the rule `{rule.id}` never fires on these {outcome.sheet.size:,} parts"
        elif rule.id not in deciding:
            yield f"the rule `{rule.id}` fires but never decides on these {outcome.sheet.size:,} parts"
