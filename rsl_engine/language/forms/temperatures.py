"""Temperatures and their differences convert unalike: 10 °C is 50 °F, but 10 °C warmer is 18 °F warmer.

`degC` and `degF` are temperatures, the `delta_` units differences, and `K` either. What could be read both
ways, with different results, is refused.
"""

from fractions import Fraction

from rsl_engine.base.units import Unit
from rsl_engine.base.words import tr

KELVIN = Unit((("K", 1),))
COLDEST_MEANT = 150
"""Beside degrees, fewer kelvins than this are surely meant as a difference."""
HINT = tr(
    "One may be a temperature and the other a difference of two. Give a difference the unit `delta_degC`, "
    "`delta_degF` or `delta_K`, and convert a temperature under `values`, with `unit`."
)


def is_temperature(unit: Unit) -> bool:
    return bool(unit.single and unit.single.zero is not None)


def has_offset(unit: Unit) -> bool:
    return bool(unit.single and unit.single.zero)


def is_difference(unit: Unit) -> bool:
    return (
        bool(unit.single) and not is_temperature(unit) and unit.dimension == frozenset({("temperature", 1)})
    )


def has_other_scale(product: Unit, temperature: Unit) -> bool:
    """Whether multiplying or dividing the two would need the temperature on another scale."""
    factors = (Unit(((name, 1),)) for name, _ in product.powers)
    own = (temperature, difference_of(temperature))
    return any(factor.is_like(temperature) and factor not in own for factor in factors)


def difference_of(unit: Unit) -> Unit:
    """The unit in which two of these differ."""
    return Unit(((f"delta_{unit}", 1),)) if is_temperature(unit) else unit


def may_convert(unit: Unit, to: Unit, fixed: list[float]) -> bool:
    """`fixed` are the values, if they are known at load."""
    if has_offset(unit) and is_difference(to):
        return bool(fixed) and difference_of(unit) == to
    if unit == KELVIN and has_offset(to):
        return all(value >= COLDEST_MEANT for value in fixed)
    return not (is_difference(unit) and has_offset(to))


def sum_of(sign: str, left: Unit, right: Unit, *, is_fixed: bool) -> tuple[Fraction, Unit] | None:
    """How to convert the right side, and the unit of the result. `is_fixed` is said of the right side."""
    if not left.is_like(right):
        return None
    as_difference = difference_of(right).factor_to(difference_of(left)), left
    if is_difference(right) or (right == KELVIN and (sign == "+" or is_difference(left))):
        return as_difference
    if is_difference(left):
        return as_difference if is_fixed and difference_of(right) == left else None
    if sign == "+":
        return as_difference if left == right or (is_fixed and left != KELVIN) else None
    if right == KELVIN and left != KELVIN:
        return as_difference if is_fixed else None
    # `oil - 18 degF` may be the oil cooled by 18 °F, or how far it is above 18 °F.
    if is_fixed and left not in (right, KELVIN):
        return None
    return right.factor_to(left), difference_of(left)
