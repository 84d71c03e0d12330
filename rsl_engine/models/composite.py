"""A law made of other models. With covariates it is built anew for each part, from its own elements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rsl_engine.base.columns import Array, Values
from rsl_engine.base.words import Words
from rsl_engine.plugin.distributions import Distribution
from rsl_engine.plugin.models import Covariate, Evidence, Exhibit, Model, PartLaws, covariates_of

_OF_ELEMENT = Words("{name}: {text}")


class Composite(Evidence):
    """It is never stored: a policy's text gives it again."""

    params: Any
    elements: Any
    """Each element's `Model`, by name."""

    def covariates(self) -> Sequence[Covariate]:
        return [covariate for element in self.elements.values() for covariate in covariates_of(element)]

    def part_laws(self, model: Model, values: Mapping[str, Values]) -> PartLaws:
        laws = {name: each.evidence.part_laws(each, values) for name, each in self._varied().items()}
        return _CompositeLaws(self, model, laws)

    def typical(self, model: Model) -> Model:
        return self.rebuilt(model, {name: e.evidence.typical(e) for name, e in self._varied().items()})

    def rebuilt(self, model: Model, own: Mapping[str, Model]) -> Model:
        return Model(
            model.law.build(self.params, model.unit, {**self.elements, **own}.__getitem__), model.unit
        )

    def _varied(self) -> dict[str, Any]:
        return {name: element for name, element in self.elements.items() if covariates_of(element)}


def elements_of(model: Model) -> list[Model]:
    """The models that it is made of in the end, each once; or the model itself."""
    if not isinstance(model.composition, Composite):
        return [model]
    found = (each for element in model.composition.elements.values() for each in elements_of(element))
    return list({id(each): each for each in found}.values())


def with_element(model: Model, element: Model, law: Distribution) -> Model:
    """The `model` as it would be if one of its `elements_of` had this `law`."""
    if model is element:
        return replace(model, law=law)
    if not isinstance(made_of := model.composition, Composite):
        return model
    return made_of.rebuilt(model, {n: with_element(e, element, law) for n, e in made_of.elements.items()})


class _CompositeLaws(PartLaws):
    def __init__(self, composite: Composite, model: Model, elements: Mapping[str, PartLaws]) -> None:
        self._composite, self._model, self._elements = composite, model, elements
        self.known = np.logical_and.reduce([laws.known for laws in elements.values()])
        notes = [
            (mask, _OF_ELEMENT.format(name=name, text=words), laws.known)
            for name, laws in elements.items()
            for mask, words in laws.notes
        ]
        # A row gets its first note, which must be the cause where it has no law.
        self.notes = [(mask & ~known, words) for mask, words, known in notes]
        self.notes += [(mask, words) for mask, words, _ in notes]

    def keys(self) -> Sequence[Array]:
        return [key for laws in self._elements.values() for key in laws.keys()]  # noqa: SIM118

    def model(self, row: int) -> Model:
        return self._composite.rebuilt(
            self._model, {n: laws.model(row) for n, laws in self._elements.items()}
        )

    def exhibits(self, row: int) -> Sequence[Exhibit]:
        return [
            Exhibit(table.key, _OF_ELEMENT.format(name=name, text=table.title), table.columns, table.rows)
            for name, laws in self._elements.items()
            for table in laws.exhibits(row)
        ]
