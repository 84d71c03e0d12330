"""Which operands can be given in which units, beyond like converting to like."""

from fractions import Fraction
from typing import TYPE_CHECKING

from rsl_engine.base.units import Unit, parse_unit
from rsl_engine.language.forms import temperatures

if TYPE_CHECKING:
    from rsl_engine.language.operands import Builder, Operand

_RATIO = parse_unit("percent").dimension


def is_ratio(unit: Unit) -> bool:
    """Percent or ppm. A bare field is none: 5 in it may be 5% or 500%."""
    return unit.dimension == _RATIO


def conversion(builder: "Builder", operand: "Operand", unit: Unit) -> Fraction | None:
    """The factor for `scale`, or None if there is none that is sure to be meant."""
    own = operand.unit or (operand.counted if unit else operand.unit)
    if operand.is_zero_literal or own == unit:
        return Fraction(1)
    if own.is_like(unit):
        if not temperatures.is_temperature(own) and not temperatures.is_temperature(unit):
            return own.factor_to(unit)
        fixed = [value for (value,) in builder.fixed_values(operand) if isinstance(value, float)]
        return own.factor_to(unit) if temperatures.may_convert(own, unit, fixed) else None
    dimension, size = own.measure(metre_as_size=True)
    if not dimension and (not unit or is_ratio(unit)) and _is_quotient(builder, operand):
        return size / unit.measure()[1]
    return None


def _is_quotient(builder: "Builder", operand: "Operand") -> bool:
    """Its units have cancelled, as in `wear / length`, or it is a function's answer, such as a risk."""
    steps, found, seen, pending = builder.program.steps, False, set(), [operand.slot]
    while pending:
        step = steps[slot := pending.pop()]
        numbers = [arg for arg in step.args if steps[arg].kind == "number"]
        if step.op == "call" or step.unit not in (None, str(operand.unit)):
            found = True
        elif step.op == "constant" and not step.unit:
            continue
        elif not numbers or step.op == "result" or step.op.endswith(" over"):
            return False
        elif slot not in seen:
            seen.add(slot)
            pending += numbers
    return found
