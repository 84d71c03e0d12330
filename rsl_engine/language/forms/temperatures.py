"""A temperature and a difference of two convert differently: 10 °C is 50 °F, but 10 °C warmer is 18 °F warmer.

`degC` and `degF` are temperatures, the `delta_` units differences, and `K` either. What could be read both
ways, with different results, is refused.
"""

from rsl_engine.base.units import Unit
from rsl_engine.base.words import Words

KELVIN = Unit((("K", 1),))
COLDEST_MEANT = 150
"""Beside degrees, fewer kelvins than this are surely meant as a difference."""
HINT = Words(
    "One may be a temperature and the other a difference of two. Give a difference the unit `delta_degC`, "
    "`delta_degF` or `delta_K`, and convert a temperature under `values`, with `unit`.",
    "Одно может быть температурой, а другое разностью температур. Задайте разности единицу `delta_degC`, "
    "`delta_degF` или `delta_K`, а температуру переведите в разделе `values` с помощью `unit`.",
)


def is_temperature(unit: Unit) -> bool:
    return bool(unit.single and unit.single.zero is not None)


def has_offset(unit: Unit) -> bool:
    return bool(unit.single and unit.single.zero)


def is_difference(unit: Unit) -> bool:
    return bool(unit.single) and not is_temperature(unit) and unit.dimension == frozenset({("temperature", 1)})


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
