"""A model from its parameters, which may name other models."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from rsl_engine.base.errors import InputError, OptionError, option_errors
from rsl_engine.models.cohorts import MOST_COHORTS, Cohort, LifeModel
from rsl_engine.models.units import model_unit
from rsl_engine.plugin.models import Model
from rsl_engine.plugin.registry import Registry


def given_model(
    registry: Registry, law_name: str, unit: str, params: Mapping[str, Any], find: Callable[[str], LifeModel]
) -> LifeModel:
    """A law made of models with cohorts has a cohort for each combination of theirs."""
    law, unit, elements = registry.law(law_name), model_unit(unit), dict[str, LifeModel]()

    def build(choice: Mapping[str, Model]) -> Model:
        def element(name: str) -> Model:
            elements[name] = find(name)
            return choice.get(name) or elements[name].fitted[0]

        with registry.blaming("law", law_name):
            try:
                return Model(law.build(params, unit, element), unit)
            except ValidationError as error:
                errors = option_errors(error.errors(), law.model_fields)
            except OptionError as error:
                errors = [error, *error.others]
        raise OptionError.joined([OptionError(e.message, ("params", *e.path), e.hint) for e in errors])

    first = build({})
    varied = {name: model for name, model in elements.items() if model.by}
    if not varied:
        return LifeModel(unit, (Cohort({}, first),))
    cohorts = []
    for key in _joint_keys(list(varied.values())):
        chosen = {n: next(c for c in m.cohorts if c.key.items() <= key.items()) for n, m in varied.items()}
        causes = [f"`{name}` has none: {c.cause}" for name, c in chosen.items() if c.model is None]
        models = {name: cohort.model for name, cohort in chosen.items() if cohort.model}
        cohorts.append(Cohort(key, None, causes[0]) if causes else Cohort(key, build(models)))
    if not any(cohort.model for cohort in cohorts):
        raise OptionError("no cohort has a model for every element", ("params",))
    return LifeModel(unit, tuple(cohorts), tuple(cohorts[0].key))


def _joint_keys(models: Sequence[LifeModel]) -> list[dict[str, str]]:
    """Every way to pick a cohort from each model that agrees on the columns they share."""
    keys: list[dict[str, str]] = [{}]
    for model in models:
        keys = [
            {**key, **cohort.key}
            for key in keys
            for cohort in model.cohorts
            if all(key.get(name, value) == value for name, value in cohort.key.items())
        ]
        if len(keys) > MOST_COHORTS:
            raise InputError(f"the elements' cohorts combine in more than {MOST_COHORTS:,} ways")
    return keys
