"""Typed operands, and the rules of types and units by which operators combine them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np

from rsl_engine.base.columns import DTYPES, Kind, Plain, to_cell, to_plain, unknown
from rsl_engine.base.units import Unit, parse_unit, scale
from rsl_engine.base.words import tr
from rsl_engine.language import operations
from rsl_engine.language.program import Operation, Program
from rsl_engine.language.steps import Step, Template
from rsl_engine.language.syntax import ExpressionError, Span
from rsl_engine.models.cohorts import LifeModel

DAYS = parse_unit("days")
NO_UNIT = Unit()
KIND_NAMES = {"number": "a number", "date": "a date", "bool": "a yes/no value", "text": "text"}
_NO_VALUE = tr("{text} has no finite value")


@dataclass(frozen=True)
class Operand:
    """A compiled expression. For a model, the slot holds each row's cohort."""

    slot: int
    kind: Kind
    unit: Unit = NO_UNIT
    text: str = ""
    span: Span = (0, 0)
    zero: bool = False
    """The literal 0, which goes with any unit."""
    unit_source: str = ""
    """Where its unit comes from, for messages."""
    choices: tuple[Any, ...] = ()
    model: LifeModel | None = None

    @property
    def type_name(self) -> str:
        return "a model" if self.model else str(self.unit) if self.unit else KIND_NAMES[self.kind]


@dataclass(frozen=True)
class Place:
    """The stretch of an expression that a step comes from."""

    text: str
    span: Span


class Builder:
    """Adds checked steps to a program."""

    def __init__(self, program: Program) -> None:
        self.program = program

    def constant(self, value: float | bool | str | date, unit: Unit = NO_UNIT) -> Operand:
        kinds: dict[type, Kind] = {bool: "bool", str: "text", date: "date"}
        kind = kinds.get(type(value), "number")
        step = Step("constant", (), kind, str(unit) or None)
        return Operand(self.program.constant(step, np.array([to_cell(value)], DTYPES[kind])), kind, unit)

    def fixed(self, operand: Operand) -> Plain:
        """Its value if that is known at load, else None."""
        column = self.program.constants[operand.slot]
        return None if column is None else to_plain(column[0], operand.kind)

    def emit(
        self, op: str, operation: Operation, args: Sequence[Operand], kind: Kind, unit: Unit, place: Place
    ) -> Operand:
        cause = Template.of(_NO_VALUE, text=place.text[:80])
        step = Step(op, tuple(arg.slot for arg in args), kind, str(unit) or None, cause=cause)
        slot = self.program.add(step, operation)
        column = self.program.constants[slot]
        if column is not None and unknown(column)[0] and all(self.fixed(arg) is not None for arg in args):
            hint = "It is too large, divides by zero or is undefined."
            raise ExpressionError(place.span, f"`{place.text[:80]}` has no finite value", hint)
        source = next((arg.unit_source for arg in args if arg.unit == unit and arg.unit_source), "")
        return Operand(slot, kind, unit, place.text, place.span, unit_source=source)

    def need(self, operand: Operand, *kinds: Kind, role: str) -> Operand:
        if operand.model or operand.kind not in kinds:
            hint = "Pass the model to a function." if operand.model else ""
            if kinds == ("bool",) and not operand.model:
                hint = f"Compare it with something, or test it with `missing({operand.text[:40]})`."
            wanted = " or ".join(KIND_NAMES[kind] for kind in kinds)
            found = f"in {operand.unit}" if operand.unit and not operand.model else operand.type_name
            raise ExpressionError(
                operand.span, f"{role} needs {wanted}, but `{operand.text}` is {found}", hint
            )
        return operand

    def rescale(self, operand: Operand, unit: Unit, factor: Fraction) -> Operand:
        if operand.unit == unit and factor == 1:
            return operand
        operation = operations.finite(lambda values: scale(values, factor))
        place = Place(operand.text, operand.span)
        result = self.emit(f"scale {factor}", operation, [operand], "number", unit, place)
        return replace(result, zero=operand.zero)

    def convert(self, operand: Operand, unit: Unit) -> Operand | None:
        """None if the units are unlike."""
        if operand.zero:
            return self.rescale(operand, unit, Fraction(1))
        like = operand.unit.dimension == unit.dimension
        return self.rescale(operand, unit, operand.unit.factor_to(unit)) if like else None

    def alike(self, operands: Sequence[Operand], verb: str) -> list[Operand]:
        """The operands in one type and unit: that of the first which is not a literal 0."""
        lead = next((operand for operand in operands if not operand.zero), operands[0])
        converted = []
        for operand in operands:
            same = operand.kind == lead.kind and not operand.model and not lead.model
            result = self.convert(operand, lead.unit) if same else None
            if result is None:
                left, right = sorted((lead, operand), key=lambda side: side.span)
                message = f"cannot {verb} {_name(left, right)} with {_name(right, left)}"
                raise ExpressionError(right.span, message, self._mend(lead, operand))
            converted.append(result)
        return converted

    def _mend(self, first: Operand, second: Operand) -> str:
        if first.model or second.model:
            return "Pass the model to a function, and use the result."
        if first.kind != second.kind:
            kinds = {first.kind, second.kind}
            if "date" in kinds:
                return "Write a date without quotes, as 2026-01-31. For an age, subtract: `as_of - built`."
            return "Write text in quotes, and numbers, `true` and `false` without." if "text" in kinds else ""
        if not first.unit or not second.unit:
            bare, measured = (second, first) if first.unit else (first, second)
            if bare.text.replace(".", "").lstrip("-").isdigit():
                return f"Give the number a unit, as in `{bare.text} {str(measured.unit).removeprefix('1')}`."
            return f"`{measured.text}` is in {measured.unit}. Give `{bare.text}` a unit where it is defined."
        if second.unit_source and not first.unit_source:
            first, second = second, first
        if first.unit_source:
            return (
                f"`{first.text}` is in {first.unit}, the unit of {first.unit_source}. "
                f"Use {first.unit.kind}, or a model fitted in {second.unit}."
            )
        return f"`{first.text}` is in {first.unit}. Use {first.unit.kind}."

    def arithmetic(self, sign: str, left: Operand, right: Operand, place: Place) -> Operand:
        if sign in ("+", "-") and "date" in (left.kind, right.kind):
            return self._date_arithmetic(sign, left, right, place)
        if sign == "+" and left.kind == right.kind == "text":
            return self.emit("join", operations.joined, [left, right], "text", NO_UNIT, place)
        for operand in (left, right):
            self.need(operand, "number", role=f"`{sign}`")
        operation = operations.ARITHMETIC[sign]
        if sign == "**":
            return self.emit(sign, operation, [left, right], "number", self._power_unit(left, right), place)
        if sign in ("*", "/"):
            unit, factor = left.unit.times(right.unit ** (1 if sign == "*" else -1))
            return self.rescale(
                self.emit(sign, operation, [left, right], "number", unit, place), unit, factor
            )
        both = self.alike([left, right], {"+": "add", "-": "subtract"}.get(sign, "divide"))
        return self.emit(sign, operation, both, "number", NO_UNIT if sign == "//" else both[0].unit, place)

    def _power_unit(self, base: Operand, exponent: Operand) -> Unit:
        if exponent.unit:
            raise ExpressionError(
                exponent.span, f"an exponent cannot be in {exponent.unit}", "Use a bare number."
            )
        if not base.unit:
            return NO_UNIT
        power = self.fixed(exponent)
        if not isinstance(power, float) or power % 1 or any(abs(power * p) > 9 for _, p in base.unit.powers):
            hint = f"Divide it by a quantity in {base.unit} first, to get a bare number."
            raise ExpressionError(exponent.span, "a quantity takes only a fixed whole power, up to 9", hint)
        return base.unit ** int(power)

    def _date_arithmetic(self, sign: str, left: Operand, right: Operand, place: Place) -> Operand:
        if sign == "-" and left.kind == right.kind:
            return self.emit(sign, np.subtract, [left, right], "number", DAYS, place)
        if sign == "+" and right.kind == "date":
            left, right = right, left
        span = self.convert(right, DAYS) if right.kind == "number" and not right.model else None
        if left.kind != "date" or span is None:
            hint = "Subtract a date from a date, or move a date by a time such as `6 months`."
            raise ExpressionError(
                place.span, f"cannot compute {left.type_name} {sign} {right.type_name}", hint
            )
        return self.emit(sign, operations.moved_date(sign), [left, span], "date", NO_UNIT, place)


def _name(operand: Operand, other: Operand) -> str:
    return "a bare number" if operand.type_name == "a number" and other.unit else operand.type_name
