"""What every decision function must satisfy, as a policy calls it."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from rsl_engine.base.columns import Array, Mask, Values, unknown
from rsl_engine.base.errors import InputError, PluginError
from rsl_engine.language.direct import call_directly
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.decisions import DecisionFunction, Measure
from rsl_engine.plugin.registry import Registry
from rsl_engine.testing.examples import SampleLaw, Untried, as_model, within

_SIZES = np.array([0.3, 0.02, 1.0, 0.6, 0.11, 0.45])
Arguments = dict[str, Any]


class _Silent(SampleLaw):
    """A law that has no answer."""

    def cumulative_hazard(self, age: Array) -> Array:
        return np.full_like(age, np.nan)

    def age_at(self, cumulative_hazard: Array) -> Array:
        return np.full_like(cumulative_hazard, np.nan)

    def hazard(self, age: Array) -> Array:
        return age + np.nan

    def added_hazard(self, age: Array, span: Array) -> Array:
        return age + span + np.nan

    def span_until(self, age: Array, added_hazard: Array) -> Array:
        return age + added_hazard + np.nan

    def time_alive(self, age: Array, span: Array) -> Array:
        return age + span + np.nan

    def mean_life(self) -> float:
        return np.nan


def function_faults(
    registry: Registry, function: DecisionFunction[..., Any], models: Sequence[LifeModel]
) -> Iterator[str]:
    """Each way to call it is tried on the first model that it takes."""
    trial, tried, refusal = _Trial(registry, function), False, ""
    required = [p.name for p in function.parameters if p.required or p.name in function.example]
    optional = [p.name for p in function.parameters if p.name not in required]
    for names in dict.fromkeys(
        [(*required,), *((*required, name) for name in optional), (*required, *optional)]
    ):
        for model in models:
            try:
                arguments = trial.arguments(names, model)
                result = trial.call(arguments)
            except InputError as error:
                refusal = str(error)
                continue
            tried = True
            yield from trial.batch_faults(arguments, result)
            yield from trial.gap_faults(arguments, result)
            break
    if not tried:
        raise Untried(
            f"it refuses every call that can be made up; give its `example`. The last refusal: {refusal}"
        )


class _Trial:
    def __init__(self, registry: Registry, function: DecisionFunction[..., Any]) -> None:
        self.registry, self.function = registry, function
        self.measures = {parameter.name: parameter.measure for parameter in function.parameters}

    def arguments(self, names: Sequence[str], model: LifeModel) -> Arguments:
        life = float(model.single().law.age_at(np.array([0.5]))[0])
        made = {
            name: model if measure is None else _made_up(measure, np.roll(_SIZES, turn), life, model)
            for turn, name in enumerate(names)
            for measure in [self.measures[name]]
        }
        return made | dict(self.function.example)

    def call(self, arguments: Arguments) -> Values:
        result = call_directly(self.registry, self.function.name, (), arguments)
        return np.atleast_1d(
            np.array(result, object if self.function.returns.kind in ("text", "date") else float)
        )

    def batch_faults(self, arguments: Arguments, result: Values) -> Iterator[str]:
        def rows(chosen: Any) -> Values:
            return self.call({k: v[chosen] if isinstance(v, np.ndarray) else v for k, v in arguments.items()})

        if len(result) > 1:
            alone = np.concatenate([rows([row]) for row in range(len(result))])
            if not (_same(alone, result) & _same(rows(slice(None, None, -1))[::-1], result)).all():
                yield f"with {', '.join(arguments)}, a row's result depends on the other rows of its batch"

    def gap_faults(self, arguments: Arguments, result: Values) -> Iterator[str]:
        for name, given in arguments.items():
            if isinstance(given, np.ndarray) and given.dtype == float:
                holed = self.call(arguments | {name: np.append(np.nan, given[1:])})
                if not unknown(holed)[0] or not _same(holed, result)[1:].all():
                    yield f"an unknown `{name}` gives a known result, or changes other rows"
            elif isinstance(given, LifeModel) and type(given.single().law) is SampleLaw:
                matters = ~_same(self.call(arguments | {name: as_model(SampleLaw(scale=3.0))}), result)
                try:
                    silent = self.call(arguments | {name: as_model(_Silent())})
                except PluginError:  # a refusal passes no part either
                    continue
                if len(known := silent[matters & ~unknown(silent)]):
                    yield f"where `{name}` gives NaN the result is {known[0]}; it must stay unknown"


def _made_up(measure: Measure, sizes: Array, life: float, model: LifeModel) -> Any:
    if measure.kind == "number":
        unit = measure.unit(model.single()) if callable(measure.unit) else measure.unit
        scale = {model.unit: life, f"1/{model.unit}": 1 / life}.get(str(unit))
        values = within(measure.min, measure.max, sizes * scale if scale else np.ceil(10 * sizes))
    elif measure.kind == "date":
        values = np.array([date(2020, 1, 1) + timedelta(days=round(999 * size)) for size in sizes])
    else:
        values = sizes > 0.4 if measure.kind == "bool" else np.array(list("abcdef"), object)
    return values.tolist()[0] if measure.constant else values


def _same(left: Values, right: Values) -> Mask:
    same: Mask = (
        left == right if left.dtype == object else np.isclose(left, right, rtol=1e-12, atol=0, equal_nan=True)
    )
    return same
