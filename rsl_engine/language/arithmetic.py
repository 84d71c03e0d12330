"""The types and units of sums, products and powers."""

import numpy as np

from rsl_engine.base.units import Unit
from rsl_engine.base.words import tr
from rsl_engine.language import operations
from rsl_engine.language.forms import temperatures
from rsl_engine.language.forms.moved_dates import DAYS, moved
from rsl_engine.language.forms.ratios import is_ratio
from rsl_engine.language.operands import CANNOT_COMBINE, NO_UNIT, Builder, Excerpt, Operand
from rsl_engine.language.syntax import ExpressionError


def arithmetic(builder: Builder, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
    if sign in ("+", "-") and "date" in (left.kind, right.kind):
        return _date_arithmetic(builder, sign, left, right, excerpt)
    if sign == "+" and left.kind == right.kind == "text" and not (left.is_list or right.is_list):
        return builder.emit("join", operations.joined, [left, right], "text", NO_UNIT, excerpt)
    for operand in (left, right):
        builder.require(operand, "number", role=f"`{sign}`")
    operation = operations.ARITHMETIC[sign]
    if sign == "**":
        return builder.emit(
            sign, operation, [left, right], "number", _power_unit(builder, left, right), excerpt
        )
    if sign in ("*", "/"):
        return _product(builder, sign, left, right, excerpt)
    if sign in ("+", "-") and any(temperatures.is_temperature(side.unit) for side in (left, right)):
        return _temperature_sum(builder, sign, left, right, excerpt)
    both = builder.unify([left, right], {"+": "add", "-": "subtract"}.get(sign, "divide"))
    return builder.emit(sign, operation, both, "number", NO_UNIT if sign == "//" else both[0].unit, excerpt)


def _product(builder: Builder, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
    sides = [left, right]
    for position, (one, other) in enumerate([(left, right), (right, left)]):
        if sign == "*" and is_ratio(one.unit) and other.unit:
            sides[position] = builder.rescale(one, NO_UNIT, one.unit.measure()[1])  # 10% of 50 mm is 5 mm
            break
        if temperatures.has_offset(one.unit) and temperatures.has_other_scale(other.unit, one.unit):
            raise ExpressionError(
                excerpt.span,
                CANNOT_COMBINE["mix"].format(left=left.unit, right=right.unit),
                temperatures.HINT,
            )
    unit, factor = sides[0].unit.times(sides[1].unit ** (1 if sign == "*" else -1))
    if unit not in (left.unit, right.unit):
        unit = temperatures.difference_of(unit) if temperatures.has_offset(unit) else unit
    product = builder.emit(sign, operations.ARITHMETIC[sign], sides, "number", unit, excerpt)
    return builder.rescale(product, unit, factor)


def _temperature_sum(builder: Builder, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
    verb = "add" if sign == "+" else "subtract"
    if left.is_zero_literal or right.is_zero_literal:
        left, right = builder.unify([left, right], verb)
    if sign == "+" and not temperatures.has_offset(left.unit) and temperatures.is_temperature(right.unit):
        swap = left.unit != temperatures.KELVIN or not builder.is_fixed(right)
        left, right = (right, left) if swap else (left, right)
    reading = temperatures.sum_of(sign, left.unit, right.unit, is_fixed=builder.is_fixed(right))
    if reading is None:
        raise builder.mismatch(verb, left, right)
    factor, unit = reading
    right = builder.rescale(right, unit if sign == "-" and left.unit != unit else left.unit, factor)
    return builder.emit(sign, operations.ARITHMETIC[sign], [left, right], "number", unit, excerpt)


def _power_unit(builder: Builder, base: Operand, exponent: Operand) -> Unit:
    if exponent.unit:
        raise ExpressionError(
            exponent.span,
            tr("an exponent cannot be in {unit}").format(unit=exponent.unit),
            tr("Use a bare number."),
        )
    if not base.unit:
        return NO_UNIT
    power = builder.constant_value(exponent)
    if not isinstance(power, float) or power % 1 or any(abs(power * p) > 9 for _, p in base.unit.powers):
        hint = tr("Divide it by a quantity in {unit} first, to get a bare number.").format(unit=base.unit)
        raise ExpressionError(
            exponent.span,
            tr("a quantity takes only a fixed whole power, up to 9"),
            hint,
        )
    return base.unit ** int(power)


def _date_arithmetic(builder: Builder, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
    if sign == "-" and left.kind == right.kind:
        return builder.emit(sign, np.subtract, [left, right], "number", DAYS, excerpt)
    if sign == "+" and right.kind == "date":
        left, right = right, left
    is_number = left.kind == "date" and right.kind == "number" and not right.model
    if (result := moved(builder, sign, left, right, excerpt) if is_number else None) is None:
        hint = tr("Subtract a date from a date, or move a date by a time such as `6 months`.")
        raise ExpressionError(
            excerpt.span,
            tr("cannot compute {left} {operator} {right}").format(
                left=left.type_name, operator=sign, right=right.type_name
            ),
            hint,
        )
    return result
