"""What a block diagram says of an assembly whose elements differ in age and are all sound today."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

import numpy as np

from rsl_engine.plugin import (
    Age,
    Answer,
    Array,
    Exhibit,
    Measure,
    Model,
    Number,
    OptionError,
    Probability,
    Text,
    decision,
)
from rsl_systems import exhibits
from rsl_systems.ages import age_sources, check_name, element_ages
from rsl_systems.assembly import Assemblies, clearly_below
from rsl_systems.blocks import names_in
from rsl_systems.locale import tr
from rsl_systems.system import System

NameList = Annotated[str, Measure("text", constant=True)]
"""Elements or groups, with commas between them."""

NOTHING = "-"
"""In place of a name, where no renewal helps."""
_MOST_AGES = 1 << 21
"""Of elements, held at one time."""
_NO_GAIN = tr("no allowed renewal lowers the risk")
_NO_SUCH_NAME = tr("`renewed` names no element or group of the system")


def _system(model: Model) -> System:
    if not isinstance(model.law, System):
        hint = tr("For a single part use `residual_life` or `failure_risk`.")
        raise OptionError(
            tr("this needs a `system`, but the model's law is {law}").format(law=model.law.name),
            ("model",),
            hint,
        )
    return model.law


def _check_life(model: Model, age: Any, gamma: Any, renewed: str | None = None, **ages: Any) -> None:
    tree = _system(model).tree
    age_sources(tree, ages)
    if renewed is not None and renewed != NOTHING:
        check_name(tree, renewed, "renewed")


def _check_risk(model: Model, age: Any, horizon: Any, renewed: str | None = None, **ages: Any) -> None:
    _check_life(model, age, None, renewed, **ages)


def _check_choice(model: Model, age: Any, horizon: Any, among: str | None = None, **ages: Any) -> None:
    system = _system(model)
    age_sources(system.tree, ages)
    for name in _candidates(system, among):
        check_name(system.tree, name, "among")


def _candidates(system: System, among: str | None) -> list[str]:
    listed = (name for name, _ in names_in(system.definition.block)) if among is None else among.split(",")
    return list(dict.fromkeys(name.strip() for name in listed))


def _batches(model: Model, age: Array, ages: Mapping[str, Array]) -> Iterator[tuple[slice, Assemblies]]:
    system = _system(model)
    step = _MOST_AGES // len(system.tree.elements)
    for rows in (slice(first, first + step) for first in range(0, len(age), step)):
        named = {name: column[rows] for name, column in ages.items()}
        yield rows, Assemblies(system, element_ages(system.tree, age[rows], named))


def _single(model: Model, age: Array, ages: Mapping[str, Array]) -> Assemblies:
    return next(_batches(model, age, ages))[1]


def _answer(
    figure: Callable[[Assemblies, slice], Array],
    model: Model,
    age: Array,
    renewed: Text | None,
    ages: Mapping[str, Array],
) -> Answer:
    result = np.empty(len(age))
    for rows, assemblies in _batches(model, age, ages):
        result[rows] = figure(assemblies if renewed is None else assemblies.renewing(renewed[rows]), rows)
    if renewed is None:
        return Answer(result)
    known = {NOTHING, *_system(model).tree.named}
    unrecognised = np.array([name not in known for name in renewed], bool)
    return Answer(np.where(unrecognised, np.nan, result), [(unrecognised, _NO_SUCH_NAME)])


def _explain_life(
    model: Model, age: Array, gamma: Array, renewed: Text | None = None, **ages: Array
) -> list[Exhibit]:
    if renewed is not None:
        return []
    return exhibits.gain_table(_single(model, age, ages), float(gamma[0]), model.unit)


def _explain_risk(
    model: Model, age: Array, horizon: Array, renewed: Text | None = None, **ages: Array
) -> list[Exhibit]:
    if renewed is not None:
        return []
    return exhibits.importance_tables(_single(model, age, ages), float(horizon[0]), model.unit)


def _explain_choice(
    model: Model, age: Array, horizon: Array, among: str | None = None, **ages: Array
) -> list[Exhibit]:
    assembly = _single(model, age, ages)
    left = assembly.added_hazards_renewing(horizon, _candidates(assembly.system, among))
    risks = {name: float(-np.expm1(-added[0])) for name, added in left}
    return exhibits.choice_table(risks, float(horizon[0]), model.unit)


@decision(
    returns=Age,
    formula=tr(
        "the x that the diagram lasts with probability gamma; an element of age t has S(t + x) / S(t)"
    ),
    check=_check_life,
    explain=_explain_life,
)
def assembly_residual_life(
    model: Model, age: Age, gamma: Probability, *, renewed: Text | None = None, **ages: Age
) -> Answer:
    """How much longer an assembly lasts with probability `gamma`, if every element is sound today.

    Args:
        model: A model whose law is `system`.
        age: The age of every element that has none of its own, in the model's unit.
        gamma: The probability of no failure, between 0 and 1, such as 0.99.
        renewed: An element or group to take as new, or "-" for none.
        **ages: The age of an element or group, under its name, in the model's unit.
    """
    return _answer(lambda some, rows: some.span_until(-np.log(gamma[rows])), model, age, renewed, ages)


@decision(
    returns=Number,
    formula=tr("1 - P(the diagram works); an element of age t has S(t + horizon) / S(t)"),
    check=_check_risk,
    explain=_explain_risk,
)
def assembly_risk(
    model: Model, age: Age, horizon: Age, *, renewed: Text | None = None, **ages: Age
) -> Answer:
    """The probability that an assembly fails within `horizon`, if every element is sound today.

    Args:
        model: A model whose law is `system`.
        age: The age of every element that has none of its own, in the model's unit.
        horizon: The further service, in the model's unit.
        renewed: An element or group to take as new, or "-" for none.
        **ages: The age of an element or group, under its name, in the model's unit.
    """
    return _answer(lambda some, rows: -np.expm1(-some.added_hazard(horizon[rows])), model, age, renewed, ages)


@decision(
    returns=Text,
    formula=tr("the group or element whose renewal leaves the lowest risk over the horizon"),
    check=_check_choice,
    explain=_explain_choice,
)
def renew_first(
    model: Model, age: Age, horizon: Age, *, among: NameList | None = None, **ages: Age
) -> Answer:
    """The name whose renewal lowers `assembly_risk` most: the first of equals, or "-" if none does.

    Args:
        model: A model whose law is `system`.
        age: The age of every element that has none of its own, in the model's unit.
        horizon: The further service, in the model's unit.
        among: The elements or groups to choose from, with commas between them. By default those in the
            system's own `params`.
        **ages: The age of an element or group, under its name, in the model's unit.
    """
    best, unknown = np.full(len(age), NOTHING, object), np.zeros(len(age), bool)
    for rows, assemblies in _batches(model, age, ages):
        lowest = assemblies.added_hazard(horizon[rows])
        unknown[rows] = np.isnan(lowest)
        for name, left in assemblies.added_hazards_renewing(
            horizon[rows], _candidates(_system(model), among)
        ):
            better = clearly_below(left, lowest)
            best[rows][better], lowest[better] = name, left[better]
    best[unknown] = None
    return Answer(best, [(best == NOTHING, _NO_GAIN)])
