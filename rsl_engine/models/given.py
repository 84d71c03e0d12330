"""A model from its parameters, which may name other models."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

from rsl_engine.base.errors import OptionError, option_errors
from rsl_engine.base.words import Count, tr
from rsl_engine.models.cohorts import MOST_COHORTS, Cohort, LifeModel
from rsl_engine.models.composite import Composite
from rsl_engine.models.units import model_unit
from rsl_engine.plugin.models import Model, covariates_of
from rsl_engine.plugin.registry import Registry

_ELEMENT = tr("`{name}` has none: {cause}")


def given_model(
    registry: Registry, law_name: str, unit: str, params: Mapping[str, Any], find: Callable[[str], LifeModel]
) -> LifeModel:
    """A law made of models with cohorts has a cohort for each combination of theirs."""
    law, unit, elements = registry.law(law_name), model_unit(unit), dict[str, LifeModel]()

    def build(choice: Mapping[str, Model]) -> Model:
        used: dict[str, Model] = {}

        def element(name: str) -> Model:
            elements[name] = find(name)
            used[name] = choice.get(name) or elements[name].fitted[0]
            return used[name]

        with registry.blaming("law", law_name):
            try:
                built = law.build(params, unit, element)
                varies = any(map(covariates_of, used.values()))
                made_of = Composite(params=params, elements=used) if used else None
                return Model(built, unit, made_of if varies else None, composition=made_of)
            except ValidationError as error:
                errors = option_errors(error.errors(), law.model_fields)
            except OptionError as error:
                errors = [error, *error.others]
        raise OptionError.joined([OptionError(e.message, ("params", *e.path), e.hint) for e in errors])

    first = build({})
    varied = {name: model for name, model in elements.items() if model.by}
    if not varied:
        return _checked(LifeModel(unit, (Cohort({}, first),)))
    cohorts = []
    for key, chosen in _joint_cohorts(varied):
        causes = [_ELEMENT.format(name=name, cause=c.cause) for name, c in chosen.items() if c.model is None]
        models = {name: cohort.model for name, cohort in chosen.items() if cohort.model}
        cohorts.append(Cohort(key, None, causes[0]) if causes else Cohort(key, build(models)))
    if not any(cohort.model for cohort in cohorts):
        hint = tr("Check that the elements' data spell their cohorts alike.")
        raise OptionError(
            tr("no cohort has a model for every element"),
            ("params",),
            hint,
        )
    return _checked(LifeModel(unit, tuple(cohorts), tuple(cohorts[0].key)))


def _checked(model: LifeModel) -> LifeModel:
    """Elements that disagree on a covariate are refused here, where the policy's line is known."""
    _ = model.covariates
    return model


def _joint_cohorts(models: Mapping[str, LifeModel]) -> list[tuple[dict[str, str], dict[str, Cohort]]]:
    """Every way to pick a cohort from each model that agrees on the columns they share, with its key."""
    joined: list[tuple[dict[str, str], dict[str, Cohort]]] = [({}, {})]
    columns: set[str] = set()
    for name, model in models.items():
        shared = sorted(columns.intersection(model.by))
        agreeing: dict[tuple[str, ...], list[Cohort]] = {}
        for cohort in model.cohorts:
            agreeing.setdefault(tuple(cohort.key[column] for column in shared), []).append(cohort)
        matches = [agreeing.get(tuple(key[column] for column in shared), []) for key, _ in joined]
        if sum(map(len, matches)) > MOST_COHORTS:
            message = tr("the elements' cohorts combine in more than {limit} ways").format(
                limit=Count(MOST_COHORTS)
            )
            raise OptionError(
                message,
                ("params",),
                tr("Fit the elements `by` fewer columns."),
            )
        joined = [
            ({**key, **cohort.key}, {**chosen, name: cohort})
            for (key, chosen), cohorts in zip(joined, matches, strict=True)
            for cohort in cohorts
        ]
        columns.update(model.by)
    return joined
