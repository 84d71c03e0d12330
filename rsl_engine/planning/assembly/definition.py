"""An assembly file as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import pydantic
from pydantic import BeforeValidator

from rsl_engine.base.columns import Kind
from rsl_engine.base.fields import Field, Phrase, Schema
from rsl_engine.base.units import Quantity, UnitRegistry, using
from rsl_engine.base.words import Words, say
from rsl_engine.language.invocation import Invocation
from rsl_engine.ledger.runs.bundles import part_type_of
from rsl_engine.policy.loading.schema import Label
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import Evaluator

AS_OF = "as_of"
"""In a new part's record, a date that is the day of the plan."""
Entries = Annotated[dict[str, Any], BeforeValidator(lambda given: {} if given is None else given)]


class AssemblyFile(Schema):
    rsl: str
    assembly: Label
    title: Phrase | None = None
    description: Phrase | None = None
    orders: dict[str, Any]
    budget: str
    slots: dict[str, Any]


class SlotEntry(Schema):
    title: Phrase | None = None
    count: int = pydantic.Field(ge=1, le=100)
    policy: str
    risk: str
    alike: Entries = {}
    new: dict[str, Any] | None = None


class NewEntry(Schema):
    cost: float = pydantic.Field(ge=0, le=1e12)
    record: Entries = {}


@dataclass(frozen=True)
class Slot:
    name: str
    title: Words
    count: int
    policy: Policy
    risk: str
    alike: Mapping[str, Fraction | None]
    """The greatest difference in each field or value, in its own unit. None asks for the same."""
    cost: Fraction | None
    """None if it cannot be bought."""
    record: Mapping[str, Any]
    ordered: tuple[str, ...]
    """The policy's fields that an order stands in for."""

    @property
    def evaluator(self) -> Evaluator:
        return self.policy._evaluator

    def title_of(self, name: str, lang: str) -> str:
        """Of a field or a value."""
        compiled = self.evaluator.compiled
        title = compiled.value_titles.get(name) if name in compiled.values else compiled.fields[name].title
        return title(lang) if title else name

    def describe(self, values: Mapping[str, Any], lang: str) -> str:
        with using(self.evaluator.compiled.unit_registry):
            return "; ".join(
                named_value(self.title_of(name, lang), value, type_of(self.evaluator, name)[1], lang)
                for name, value in values.items()
            )

    @cached_property
    def part_type(self) -> str | None:
        return part_type_of(self.evaluator.source.text)

    @cached_property
    def own_fields(self) -> dict[str, Field]:
        """Those that are read from the stock."""
        return {name: own for name, own in self.evaluator.compiled.fields.items() if name not in self.ordered}

    @cached_property
    def required(self) -> list[str]:
        """The fields that the stock must have a column for."""
        needed = {*self.evaluator.required, *fields_behind(self.evaluator, self.risk, *self.alike)}
        own = self.own_fields.items()
        return [
            name for name, field in own if name in needed and not field.optional and field.default is None
        ]

    @cached_property
    def confidence(self) -> float | None:
        """That at which the risk is a bound. None if any model behind it gives only an estimate."""
        program, levels = self.evaluator.program, []
        slot = slot_of(self.evaluator, self.risk)
        for source in () if slot is None else program.sources(slot):
            call = program.operations.get(source)
            if isinstance(call, Invocation) and any(argument.model for argument in call.arguments):
                given = dict(zip((a.name for a in call.arguments), program.steps[source].args, strict=True))
                if "confidence" not in given:
                    return None
                # A dated one is taken at its lowest.
                constants = (program.constants[own] for own in program.sources(given["confidence"]))
                own = program.constants[given["confidence"]]
                values = [float(c[0]) for c in ([own] if own is not None else constants) if c is not None]
                levels.append(min((value for value in values if 0 < value < 1), default=0.0))
        return min(levels, default=0.0) or None


@dataclass(frozen=True)
class Definition:
    name: str
    title: Words
    description: Words | None
    path: Path
    text: str
    order_fields: Mapping[str, Field]
    budget: float | str
    """A number, or the name of an order's field."""
    slots: tuple[Slot, ...]
    units: UnitRegistry
    warnings: tuple[Words, ...]

    @property
    def paths(self) -> list[Path]:
        return [self.path, *(path for slot in self.slots for path in slot.evaluator.paths)]


def named_value(title: str, value: object, unit: str | None, lang: str) -> str:
    text = (
        Quantity(value, unit)(lang, 12).replace(" ", "\xa0") if isinstance(value, float) else say(value, lang)
    )
    return f"{title}: {text}"


def slot_of(evaluator: Evaluator, name: str) -> int | None:
    """The step that gives a value, or a field after its checks. None for a field that nothing reads."""
    compiled = evaluator.compiled
    if name in compiled.values:
        return compiled.values[name].slot
    steps = enumerate(compiled.steps)
    return max(
        (at for at, step in steps if step.name == name and step.op in ("field", "check")), default=None
    )


def fields_behind(evaluator: Evaluator, *names: str) -> set[str]:
    """Those that these fields or values are computed from."""
    compiled = evaluator.compiled
    slots = [compiled.values[name].slot for name in names if name in compiled.values]
    return {*evaluator.fields_behind(slots), *(name for name in names if name in compiled.fields)}


def type_of(evaluator: Evaluator, name: str) -> tuple[Kind, str | None]:
    """The kind and the unit of a field or a value."""
    compiled = evaluator.compiled
    own = compiled.steps[compiled.values[name].slot] if name in compiled.values else compiled.fields[name]
    return own.kind, own.unit
