"""Typed operands, and the rules of types and units by which operators combine them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np

from rsl_engine.base.columns import DTYPES, Kind, Plain, to_cell, to_plain, unknown
from rsl_engine.base.units import Unit, parse_unit, scale
from rsl_engine.base.words import Words, tr
from rsl_engine.language import operations
from rsl_engine.language.program import Operation, Program
from rsl_engine.language.steps import Step, Template
from rsl_engine.language.syntax import ExpressionError, Span
from rsl_engine.models.cohorts import LifeModel

DAYS = parse_unit("days")
NO_UNIT = Unit()
KIND_NAMES = {
    "number": tr("a number"),
    "date": tr("a date"),
    "bool": tr("a yes/no value"),
    "text": tr("text"),
}
BARE_NUMBER = tr("a bare number")
_DIMENSION_NAMES = {
    parse_unit("days").dimension: tr("a time"),
    parse_unit("km").dimension: tr("a distance"),
    parse_unit("mm").dimension: tr("a size"),
    parse_unit("cycles").dimension: tr("a count of cycles"),
    parse_unit("tonne_km").dimension: tr("a haulage"),
    NO_UNIT.dimension: BARE_NUMBER,
}
_CANNOT_COMBINE = {
    "compare": tr("cannot compare {left} with {right}"),
    "mix": tr("cannot mix {left} with {right}"),
    "add": tr("cannot add {left} with {right}"),
    "subtract": tr("cannot subtract {left} with {right}"),
    "divide": tr("cannot divide {left} with {right}"),
}
_NO_VALUE = tr("{text} has no finite value")

Role = str | Callable[[str], str]
"""What an error says needs an operand: an operator or key as written, or a phrase by language."""


@dataclass(frozen=True)
class Operand:
    """A compiled expression. For a model, the slot holds each row's cohort."""

    slot: int
    kind: Kind
    unit: Unit = NO_UNIT
    text: str = ""
    span: Span = (0, 0)
    is_zero_literal: bool = False
    """The literal 0, which goes with any unit."""
    unit_model: str = ""
    """The name of the model that its unit comes from, for messages."""
    choices: tuple[Any, ...] = ()
    model: LifeModel | None = None
    covariates: tuple["Operand", ...] = ()
    """For a model, the values of each of its covariates."""

    @property
    def type_name(self) -> str | Words:
        if self.model:
            return tr("a model")
        return str(self.unit) if self.unit else KIND_NAMES[self.kind]

    @property
    def is_bare_number(self) -> bool:
        return self.kind == "number" and not self.unit and not self.model


@dataclass(frozen=True)
class Excerpt:
    """The part of an expression that a step comes from."""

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

    def constant_value(self, operand: Operand) -> Plain:
        """Its value if that is known at load, else None."""
        column = self.program.constants[operand.slot]
        return None if column is None else to_plain(column[0], operand.kind)

    def emit(
        self, op: str, operation: Operation, args: Sequence[Operand], kind: Kind, unit: Unit, excerpt: Excerpt
    ) -> Operand:
        cause = Template.of(_NO_VALUE, text=excerpt.text[:80])
        step = Step(op, tuple(arg.slot for arg in args), kind, str(unit) or None, cause=cause)
        slot = self.program.add(step, operation)
        column = self.program.constants[slot]
        if (
            column is not None
            and unknown(column)[0]
            and all(self.constant_value(arg) is not None for arg in args)
        ):
            hint = tr("It is too large, divides by zero or is undefined.")
            raise ExpressionError(
                excerpt.span,
                tr("`{text}` has no finite value").format(text=excerpt.text[:80]),
                hint,
            )
        source = next((arg.unit_model for arg in args if arg.unit == unit and arg.unit_model), "")
        return Operand(slot, kind, unit, excerpt.text, excerpt.span, unit_model=source)

    def require(self, operand: Operand, *kinds: Kind, role: Role) -> Operand:
        if operand.model or operand.kind not in kinds:
            hint: str | Words = tr("Pass the model to a function.") if operand.model else ""
            if kinds == ("bool",) and not operand.model:
                hint = tr("Compare it with something, or test it with `missing({text})`.").format(
                    text=operand.text[:40]
                )
            wanted = tr(" or ").join(KIND_NAMES[kind] for kind in kinds)
            found = (
                tr("in {unit}").format(unit=operand.unit)
                if operand.unit and not operand.model
                else operand.type_name
            )
            raise ExpressionError(
                operand.span,
                tr("{role} needs {wanted}, but `{text}` is {found}").format(
                    role=role, wanted=wanted, text=operand.text, found=found
                ),
                hint,
            )
        return operand

    def rescale(self, operand: Operand, unit: Unit, factor: Fraction) -> Operand:
        if operand.unit == unit and factor == 1:
            return operand
        operation = operations.finite(lambda values: scale(values, factor))
        excerpt = Excerpt(operand.text, operand.span)
        result = self.emit(f"scale {factor}", operation, [operand], "number", unit, excerpt)
        return replace(result, is_zero_literal=operand.is_zero_literal)

    def convert(self, operand: Operand, unit: Unit) -> Operand | None:
        """None if the units are unlike."""
        if operand.is_zero_literal:
            return self.rescale(operand, unit, Fraction(1))
        like = operand.unit.dimension == unit.dimension
        return self.rescale(operand, unit, operand.unit.factor_to(unit)) if like else None

    def unify(self, operands: Sequence[Operand], verb: str) -> list[Operand]:
        """The operands in one type and unit: that of the first which is not a literal 0."""
        reference = next((operand for operand in operands if not operand.is_zero_literal), operands[0])
        converted = []
        for operand in operands:
            same = operand.kind == reference.kind and not operand.model and not reference.model
            result = self.convert(operand, reference.unit) if same else None
            if result is None:
                left, right = sorted((reference, operand), key=lambda side: side.span)
                message = _CANNOT_COMBINE[verb].format(left=_name(left, right), right=_name(right, left))
                raise ExpressionError(right.span, message, self._mismatch_hint(reference, operand))
            converted.append(result)
        return converted

    def _mismatch_hint(self, first: Operand, second: Operand) -> str | Words:
        if first.model or second.model:
            return tr("Pass the model to a function, and use the result.")
        if first.kind != second.kind:
            kinds = {first.kind, second.kind}
            if "date" in kinds:
                return tr(
                    "Write a date without quotes, as 2026-01-31. For an age, subtract: `as_of - built`."
                )
            return (
                tr("Write text in quotes, and numbers, `true` and `false` without.")
                if "text" in kinds
                else ""
            )
        if not first.unit or not second.unit:
            bare, measured = (second, first) if first.unit else (first, second)
            if bare.text.replace(".", "").lstrip("-").isdigit():
                return tr("Give the number a unit, as in `{number} {unit}`.").format(
                    number=bare.text, unit=str(measured.unit).removeprefix("1")
                )
            return tr("`{measured}` is in {unit}. Give `{bare}` a unit where it is defined.").format(
                measured=measured.text, unit=measured.unit, bare=bare.text
            )
        if second.unit_model and not first.unit_model:
            first, second = second, first
        if first.unit_model:
            return tr(
                "`{text}` is in {unit}, the unit of model `{model}`. Use {kind}, or a model fitted in "
                "{other}."
            ).format(
                text=first.text,
                unit=first.unit,
                model=first.unit_model,
                kind=describe_dimension(first.unit),
                other=second.unit,
            )
        return tr("`{text}` is in {unit}. Use {kind}.").format(
            text=first.text, unit=first.unit, kind=describe_dimension(first.unit)
        )

    def arithmetic(self, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
        if sign in ("+", "-") and "date" in (left.kind, right.kind):
            return self._date_arithmetic(sign, left, right, excerpt)
        if sign == "+" and left.kind == right.kind == "text":
            return self.emit("join", operations.joined, [left, right], "text", NO_UNIT, excerpt)
        for operand in (left, right):
            self.require(operand, "number", role=f"`{sign}`")
        operation = operations.ARITHMETIC[sign]
        if sign == "**":
            return self.emit(sign, operation, [left, right], "number", self._power_unit(left, right), excerpt)
        if sign in ("*", "/"):
            unit, factor = left.unit.times(right.unit ** (1 if sign == "*" else -1))
            return self.rescale(
                self.emit(sign, operation, [left, right], "number", unit, excerpt), unit, factor
            )
        both = self.unify([left, right], {"+": "add", "-": "subtract"}.get(sign, "divide"))
        return self.emit(sign, operation, both, "number", NO_UNIT if sign == "//" else both[0].unit, excerpt)

    def _power_unit(self, base: Operand, exponent: Operand) -> Unit:
        if exponent.unit:
            raise ExpressionError(
                exponent.span,
                tr("an exponent cannot be in {unit}").format(unit=exponent.unit),
                tr("Use a bare number."),
            )
        if not base.unit:
            return NO_UNIT
        power = self.constant_value(exponent)
        if not isinstance(power, float) or power % 1 or any(abs(power * p) > 9 for _, p in base.unit.powers):
            hint = tr("Divide it by a quantity in {unit} first, to get a bare number.").format(unit=base.unit)
            raise ExpressionError(
                exponent.span,
                tr("a quantity takes only a fixed whole power, up to 9"),
                hint,
            )
        return base.unit ** int(power)

    def _date_arithmetic(self, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
        if sign == "-" and left.kind == right.kind:
            return self.emit(sign, np.subtract, [left, right], "number", DAYS, excerpt)
        if sign == "+" and right.kind == "date":
            left, right = right, left
        span = self.convert(right, DAYS) if right.kind == "number" and not right.model else None
        if left.kind != "date" or span is None:
            hint = tr("Subtract a date from a date, or move a date by a time such as `6 months`.")
            raise ExpressionError(
                excerpt.span,
                tr("cannot compute {left} {operator} {right}").format(
                    left=left.type_name, operator=sign, right=right.type_name
                ),
                hint,
            )
        return self.emit(sign, operations.moved_date(sign), [left, span], "date", NO_UNIT, excerpt)


def describe_dimension(unit: Unit) -> Words:
    """What the unit measures, as "a time"."""
    if unit.dimension in _DIMENSION_NAMES:
        return _DIMENSION_NAMES[unit.dimension]
    return tr("a quantity in {unit}").format(unit=unit)


def _name(operand: Operand, other: Operand) -> str | Words:
    return BARE_NUMBER if operand.is_bare_number and other.unit else operand.type_name
