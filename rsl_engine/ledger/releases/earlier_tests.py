"""Runs the tests of the policy in use on the one that would replace it, so that none is dropped unseen."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from rsl_engine.base.errors import RslError
from rsl_engine.base.words import Words, in_each_language, tr
from rsl_engine.policy.checking.cases import Case
from rsl_engine.policy.policy import Policy

_NO_VALUE = tr("there is no value `{name}` now")


def earlier_tests(old: Policy, new: Policy) -> Iterator[dict[str, Any]]:
    """Each test of `old` that `new` does not have as it was, with what comes of it under `new`."""
    for case in old._evaluator.cases:
        alike = [other for other in new._evaluator.cases if _part(other) == _part(case)]
        if any(other.expect == case.expect for other in alike):
            continue
        alike += [other for other in new._evaluator.cases if other.test.name == case.test.name]
        is_kept = any(other.expect.verdict or not case.expect.verdict for other in alike)
        failures = _failures(new, case)
        yield {
            "name": case.test.name,
            "change": "changed" if is_kept else "removed",
            "passed": not failures,
            "failures": failures,
        }


def _part(case: Case) -> tuple[object, ...]:
    return case.test.record, case.test.others, case.test.as_of, case.test.set


def _failures(policy: Policy, case: Case) -> list[Words]:
    if gone := sorted(case.expect.values.keys() - policy._evaluator.compiled.values.keys()):
        return [_NO_VALUE.format(name=name) for name in gone]
    alone = Policy(replace(policy._evaluator, cases=(case,)))

    def failure(at: int, lang: str) -> str:
        return alone.check(lang=lang).tests[0].failures[at]

    try:
        return [in_each_language(partial(failure, at)) for at in range(len(alone.check().tests[0].failures))]
    except RslError as error:
        return [error.words]
