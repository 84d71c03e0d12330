"""Runs the checks for each sort of offer."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rsl_engine.base.errors import InputError, RslError, suggest
from rsl_engine.engine import Engine
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.parts import PartType
from rsl_engine.plugin.registry import Plugin
from rsl_engine.policy.loading.loader import compile_policy
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import PolicySource
from rsl_engine.testing.estimators import estimator_faults
from rsl_engine.testing.examples import SampleLaw, Untried, as_model, estimator_example, example_laws, fit
from rsl_engine.testing.functions import function_faults
from rsl_engine.testing.laws import law_faults


@dataclass(frozen=True)
class Conformance:
    """The result for one offer. An offer that could not be tried has not passed.

    Attributes:
        sort: Such as "law" or "function".
        name: The offer's.
        faults: A sentence for each thing that is wrong with it.
    """

    sort: str
    name: str
    faults: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """It has no faults."""
        return not self.faults


def check_plugin(plugin: object, *, engine: Engine | None = None) -> list[Conformance]:
    """Check each offer of a plugin: an installed one by name, a `.py` file, or a module or object with hooks.

    With an `engine`, `plugin` is the name of one of its plugins.

    >>> all(result.passed for result in check_plugin("repair"))
    True
    """
    by_name = isinstance(plugin, str) and not plugin.endswith(".py")
    engine = engine or Engine([] if by_name else [plugin])
    if isinstance(plugin, str | os.PathLike):
        name = str(plugin) if by_name else Path(plugin).stem
    else:
        name = getattr(plugin, "__name__", type(plugin).__name__)
    found = [each for each in engine.plugins if name in (each.name, each.module)]
    found = found or [each for each in engine.plugins if name == each.package]
    if not found:
        raise InputError(
            f"there is no plugin `{name}`. {suggest(name, (each.name for each in engine.plugins))}"
        )
    return [result for each in found for result in _Suite(engine, each).results()]


def assert_conforms(plugin: object) -> None:
    """For pytest: fail with every fault that `check_plugin` finds in the `plugin`."""
    __tracebackhide__ = True
    results = check_plugin(plugin)
    if faults := [f"{result.sort} `{result.name}`: {fault}" for result in results for fault in result.faults]:
        raise AssertionError("\n".join(faults))


class _Suite:
    def __init__(self, engine: Engine, plugin: Plugin) -> None:
        self.engine, self.registry, self.plugin = engine, engine._registry, plugin

    def results(self) -> Iterator[Conformance]:
        if self.plugin.failure or not any(self.plugin.offers.values()):
            fault = (
                f"it failed to load: {self.plugin.failure}" if self.plugin.failure else "it offers nothing"
            )
            yield Conformance("plugin", self.plugin.name, (fault,))
        checks: dict[str, Callable[[Any], Iterable[str]]] = {
            "law": self._law,
            "estimator": lambda estimator: estimator_faults(self.registry, estimator),
            "function": lambda function: function_faults(self.registry, function, self._models),
            "part type": self._part_type,
            "policy": self._policy,
        }
        for sort, check in checks.items():
            for offer in self.plugin.offers.get(sort, ()):
                with self.engine._with_units():
                    faults = _caught(check, offer)
                yield Conformance(sort, offer.name, tuple(dict.fromkeys(faults)))

    @cached_property
    def _models(self) -> list[LifeModel]:
        """For functions to be tried on. An offer that gives no model is reported by its own check."""
        models = [as_model(SampleLaw())]
        for estimator in self.plugin.offers["estimator"]:
            with suppress(Exception):
                models.append(fit(self.registry, estimator, estimator_example(self.registry, estimator)))
        for law in self.plugin.offers["law"]:
            with suppress(Exception):
                models.append(as_model(example_laws(law)[0]))
        return models

    def _law(self, offer: Any) -> Iterator[str]:
        for law in example_laws(offer):
            params = ", ".join(f"{name} {value}" for name, value in law.model_dump().items())
            if faults := [f"{fault} ({law.name}, {params})" for fault in law_faults(law)]:
                yield from faults
                return

    def _part_type(self, part: PartType) -> Iterator[str]:
        """Its checks, values and rules must compile, and cope with a blank record."""
        verdicts = list(dict.fromkeys(["a", "b", *(rule.verdict for rule in part.rules)]))
        rule = {"id": "no rule", "when": "false", "verdict": "b"}
        text = json.dumps(
            {"rsl": 1, "name": "trial", "part": part.name, "verdicts": verdicts, "rules": [rule]}
        )
        Policy(compile_policy(PolicySource(text, "trial.yaml"), self.registry)).decide({})
        for check in part.checks:
            if check.field not in part.fields:
                yield f"a check is of `{check.field}`, which is not among its fields"

    def _policy(self, folder: Path) -> Iterator[str]:
        for test in self.engine.load_policy(folder).check().tests:
            yield from (f"its test `{test.name}` fails: {failure}" for failure in test.failures)


def _caught(check: Callable[[Any], Iterable[str]], offer: Any) -> list[str]:
    faults: list[str] = []
    try:
        with np.errstate(all="ignore"):
            faults.extend(check(offer))
    except Untried as reason:
        faults.append(f"it was not tried: {reason}")
    except Exception as crash:
        faults.append(
            str(crash) if isinstance(crash, RslError) else f"it raised {type(crash).__name__}: {crash}"
        )
    return faults
