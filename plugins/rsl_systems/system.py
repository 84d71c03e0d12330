"""The law of a block diagram whose elements were all new together."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from pydantic import PrivateAttr, model_serializer, model_validator

from rsl_engine.plugin import Array, Distribution, InputError, Model, OptionError, convert
from rsl_systems.blocks import Block, names_in, read_block, written
from rsl_systems.compiling import compile_diagram
from rsl_systems.decision_diagram import DecisionDiagram
from rsl_systems.life_table import AreaTable, HazardTable
from rsl_systems.locale import tr
from rsl_systems.tree import Group, ScaledLaw, SystemDefinition, Tree, build_tree


class System(Distribution):
    """Other models in series, in parallel, or with `at_least` so many `of` them working.

    Elements fail independently and are not repaired. A name that occurs twice is one element.
    """

    name = "system"
    title = tr("block diagram")

    examples = ({"series": ["a", {"at_least": "2", "of": ["b", "c", {"parallel": ["a", "d"]}]}]},)

    series: list[Any] | None = None
    parallel: list[Any] | None = None
    at_least: int | None = None
    of: list[Any] | None = None

    _definition: SystemDefinition = PrivateAttr()
    _unit: str = PrivateAttr()

    @classmethod
    def build(cls, params: Mapping[str, Any], unit: str, models: Callable[[str], Model]) -> Self:
        block = read_block(params)
        system = cast(Self, cls.model_construct(**written(block)))
        system._definition, system._unit = SystemDefinition(block, _look_up(block, unit, models)), unit
        _ = system.diagram  # so that one too large is refused now, not at the first part
        return system

    @model_validator(mode="before")
    @classmethod
    def _needs_its_elements(cls, given: Any) -> Any:
        message = tr("a `system` is made of other models, so it cannot be fitted or read from a model file")
        raise OptionError(
            message,
            (),
            tr("Fit its elements, and join them under `params` in the policy."),
        )

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        return {key: value for key in type(self).model_fields if (value := getattr(self, key)) is not None}

    def __hash__(self) -> int:
        return hash(self.definition.block)

    @property
    def definition(self) -> SystemDefinition:
        return self._definition

    @cached_property
    def tree(self) -> Tree:
        """The whole diagram, down to its elements."""
        return build_tree(
            self.definition, self._unit, lambda m: m.law.definition if isinstance(m.law, System) else None
        )

    @cached_property
    def diagram(self) -> DecisionDiagram:
        return compile_diagram(self.tree.root)

    @cached_property
    def group_diagrams(self) -> Mapping[Group, DecisionDiagram]:
        """One for each named group, on the elements of the whole system."""
        nodes = (node for copies in self.tree.named.values() for node in copies)
        return {node: compile_diagram(node) for node in nodes if isinstance(node, Group)}

    def support(self) -> tuple[float, float]:
        return self._support

    def cumulative_hazard(self, age: Array) -> Array:
        def of_block(ages: Array) -> Array:
            has_started = not np.count_nonzero(ages < self._latest_start)
            method = ScaledLaw.cumulative_hazard_once_started if has_started else ScaledLaw.cumulative_hazard
            return self.diagram.cumulative_hazard(self._of_elements(method, ages))

        return self._in_blocks(of_block, age)

    def hazard(self, age: Array) -> Array:
        numerical = super().hazard

        def of_block(ages: Array) -> Array:
            totals = self._of_elements(ScaledLaw.cumulative_hazard, ages)
            rates = self._of_elements(ScaledLaw.hazard, ages)
            result = self.diagram.hazard(totals, rates)
            # A spare that starts with an infinite hazard gives 0 times infinity, which only a limit settles.
            if (unsettled := ((rates == np.inf) & (totals == 0)).any(axis=0) & (result < np.inf)).any():
                result[unsettled] = numerical(ages[unsettled])
            return np.where(np.isnan(rates).any(axis=0), np.nan, result)

        return self._in_blocks(of_block, age)

    def age_at(self, cumulative_hazard: Array) -> Array:
        levels = np.asarray(cumulative_hazard, dtype=float).ravel()
        with np.errstate(all="ignore"):
            ages = self._hazard_table.age_at(levels)
        if np.count_nonzero(left := np.isnan(ages)):
            ages[left] = super().age_at(levels[left])
        return ages.reshape(np.shape(cumulative_hazard))

    def time_alive(self, age: Array, span: Array) -> Array:
        age, span = np.broadcast_arrays(np.asarray(age, dtype=float), span)
        result = np.full(age.shape, np.nan)
        if np.count_nonzero(endless := span == np.inf):
            with np.errstate(all="ignore"):
                result[endless] = self._area_table.mean_residual_life(age[endless])
        if np.count_nonzero(left := np.isnan(result)):
            result[left] = super().time_alive(age[left], span[left])
        return result

    def mean_life(self) -> float:
        return self._mean_life

    @cached_property
    def _hazard_table(self) -> HazardTable:
        return HazardTable.of(self)

    @cached_property
    def _area_table(self) -> AreaTable:
        return AreaTable.of(self, self._hazard_table)

    @cached_property
    def _mean_life(self) -> float:
        return super().mean_life()

    @cached_property
    def _support(self) -> tuple[float, float]:
        supports = {name: law.support() for name, law in self.tree.laws.items()}
        start, end = (self.tree.life({name: ages[i] for name, ages in supports.items()}) for i in (0, 1))
        return start, end

    @cached_property
    def _latest_start(self) -> float:
        """From this age on every element's formula holds, however a change of unit rounds."""
        start = max(law.support()[0] for law in self.tree.laws.values())
        return max(start * (1 + 1e-12), 0.0)

    def _of_elements(self, method: Callable[[ScaledLaw, Array], Array], ages: Array) -> Array:
        by_name = {name: method(law, ages) for name, law in self.tree.laws.items()}
        return np.array([by_name[element.name] for element in self.tree.elements])

    def _in_blocks(self, work: Callable[[Array], Array], age: Array) -> Array:
        ages = np.asarray(age, dtype=float).ravel()
        return self.diagram.in_blocks(lambda cases: work(ages[cases]), len(ages)).reshape(np.shape(age))


def _look_up(block: Block, unit: str, models: Callable[[str], Model]) -> dict[str, Model]:
    """Every fault is reported at once, each at its own name."""
    found, errors = {}, []
    for name, path in names_in(block):
        try:
            found[name] = models(name)
        except OptionError as error:
            errors.append(OptionError(error.message, path, error.hint))
            continue
        try:
            convert(1.0, found[name].unit, unit)
        except InputError:
            message = tr("`{name}` is in {own}, which cannot be converted to {unit}").format(
                name=name, own=found[name].unit, unit=unit
            )
            hint = tr("A system and its elements need like units: all times, or all distances.")
            errors.append(OptionError(message, path, hint))
    if errors:
        raise OptionError.joined(errors)
    return found
