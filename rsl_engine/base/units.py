"""Units of age, distance and wear, their products, and exact conversion between like ones."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.words import DIGITS, Plural, Words, in_each_language, say_number, tr

Amount = TypeVar("Amount")


class UnitError(InputError, ValueError):
    """A unit is unknown, or unlike the one that is needed."""


class _Named(NamedTuple):
    dimension: str
    size: Fraction
    label: Plural


# Wear in mm is a dimension of its own, so that a thickness can never be compared with a mileage.
_UNITS = {
    "hours": _Named("time", Fraction(1, 24), Plural("hour", "hours")),
    "days": _Named("time", Fraction(1), Plural("day", "days")),
    "months": _Named("time", Fraction(1461, 48), Plural("month", "months")),
    "years": _Named("time", Fraction(1461, 4), Plural("year", "years")),
    "m": _Named("distance", Fraction(1), Plural("m", "m")),
    "km": _Named("distance", Fraction(1000), Plural("km", "km")),
    "thousand_km": _Named("distance", Fraction(10**6), Plural("thousand_km", "thousand_km")),
    "miles": _Named("distance", Fraction(1609344, 1000), Plural("mile", "miles")),
    "mm": _Named("size", Fraction(1), Plural("mm", "mm")),
    "cycles": _Named("count of cycles", Fraction(1), Plural("cycle", "cycles")),
    "tonne_km": _Named("haulage", Fraction(1), Plural("tonne_km", "tonne_km")),
}
UNIT_NAMES = {spelling: name for name, unit in _UNITS.items() for spelling in (name, unit.label.one)}
"""Each accepted spelling, with the name that it stands for."""


@dataclass(frozen=True)
class Unit:
    """A product of named units, at most one of each dimension. The empty product is a bare number."""

    powers: tuple[tuple[str, int], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.powers)

    def __str__(self) -> str:
        return self._spell({name: name for name, _ in self.powers})

    def __pow__(self, exponent: int) -> "Unit":
        return Unit(tuple((name, power * exponent) for name, power in self.powers if exponent))

    @property
    def dimension(self) -> frozenset[tuple[str, int]]:
        return frozenset((_UNITS[name].dimension, power) for name, power in self.powers)

    def times(self, other: "Unit") -> tuple["Unit", Fraction]:
        """The unit of a product, and the factor that arises where like units meet (months / years)."""
        powers, factor = dict(self.powers), Fraction(1)
        for name, power in other.powers:
            like = next((n for n in powers if _UNITS[n].dimension == _UNITS[name].dimension), name)
            factor *= (_UNITS[name].size / _UNITS[like].size) ** power
            powers[like] = powers.get(like, 0) + power
        return Unit(tuple(sorted((name, power) for name, power in powers.items() if power))), factor

    def factor_to(self, other: "Unit") -> Fraction:
        if self.dimension != other.dimension:
            bare = tr("a bare number")
            words = tr("cannot convert {unit} to {other}")
            raise UnitError(words.format(unit=str(self) or bare, other=str(other) or bare))
        return self.times(other**-1)[1]

    def label(self, lang: str = "en", amount: float = 5) -> str:
        """The unit as it reads after `amount`, or alone on an axis."""
        return self._spell({n: _UNITS[n].label(lang, amount if p > 0 else 1) for n, p in self.powers})

    def _spell(self, names: dict[str, str]) -> str:
        def term(name: str, power: int) -> str:
            return names[name] + (f"^{power}" if power > 1 else "")

        above = "*".join(term(name, power) for name, power in self.powers if power > 0)
        below = "".join(f"/{term(name, -power)}" for name, power in self.powers if power < 0)
        return (above or "1") + below if self else ""


@lru_cache(maxsize=512)
def parse_unit(text: str | None) -> Unit:
    """Read `months`, `1/years` or `mm/km`. Nothing at all is a bare number."""
    unit = Unit()
    for sign, term in re.findall(r"([*/]?)([^*/]*)", (text or "").strip().removeprefix("1"))[:-1]:
        name, _, power = term.strip().partition("^")
        if name not in UNIT_NAMES or not re.fullmatch(r"[1-9]?", power):
            raise UnitError(tr("unknown unit `{unit}`. {hint}").format(unit=text, hint=suggest(name, _UNITS)))
        unit, factor = unit.times(Unit(((UNIT_NAMES[name], int(power or 1) * (-1 if sign == "/" else 1)),)))
        if factor != 1:
            raise UnitError(tr("the unit `{unit}` mixes like units; use one of them").format(unit=text))
    return unit


def scale(amount: Any, factor: Fraction) -> Any:
    """Multiply, then divide, so that whole results stay whole: 2 years are exactly 24 months."""
    if factor.numerator != 1:
        amount = amount * float(factor.numerator)
    return amount if factor.denominator == 1 else amount / float(factor.denominator)


def convert(amount: Amount, unit: str | None, to: str | None) -> Amount:
    """Convert `amount`, a number or an array, from `unit` to the like unit `to`. Raises `InputError`.

    >>> convert(18.0, "months", "years")
    1.5
    """
    converted: Amount = scale(amount, parse_unit(unit).factor_to(parse_unit(to)))
    return converted


def unit_name(unit: str) -> Words:
    """How `unit` reads alone, as in a heading.

    >>> unit_name("years")("ru")
    'лет'
    """
    return in_each_language(parse_unit(unit).label)


@lru_cache(maxsize=4096)
def _label(unit: str, lang: str, amount: float) -> str:
    return parse_unit(unit).label(lang, amount).removeprefix("1")


NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_QUANTITY = re.compile(rf"([+-]?{NUMBER})\s*((?:/\s*)?[^\W\d][\w*/^ ]*)?")


@dataclass(frozen=True)
class Quantity:
    """A number with its unit, or with none. As the type of an option it reads text such as `45 mm`.

    Attributes:
        value: The number.
        unit: Its unit's name, or None.

    >>> Quantity.parse("2 years").to("months"), Quantity(1.5, "mm")("ru")
    (24.0, '1,5 мм')
    """

    value: float
    unit: str | None = None

    @classmethod
    def parse(cls, given: object) -> "Quantity":
        """From what is `given`: a number, or text such as `45 mm`. Raises `InputError` for anything else."""
        if isinstance(given, Quantity):
            return given
        match = _QUANTITY.fullmatch(str(given).strip())
        if not match or not math.isfinite(float(match[1])):
            raise UnitError(
                tr("{given} is not a number or a quantity such as 0.99 or `24 months`").format(
                    given=repr(given)
                )
            )
        return cls(float(match[1]), str(parse_unit(match[2])) or None)

    def to(self, unit: str | None) -> float:
        """The number in `unit`. A bare number is taken to be in it already."""
        return self.value if self.unit is None else convert(self.value, self.unit, unit)

    def __call__(self, lang: str = "en", digits: int = DIGITS) -> str:
        number = say_number(self.value, lang, digits)
        if not self.unit or not math.isfinite(self.value):
            return number
        # Every fraction takes the same form of a word.
        return f"{number} {_label(self.unit, lang, int(number) if number.lstrip('-').isdigit() else 0.5)}"

    def __str__(self) -> str:
        return f"{self.value!r}".removesuffix(".0") + (f" {self.unit.removeprefix('1')}" if self.unit else "")

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_plain_validator_function(
            cls.parse,
            json_schema_input_schema=core_schema.union_schema(
                [core_schema.str_schema(), core_schema.float_schema()]
            ),
            serialization=core_schema.to_string_ser_schema(when_used="always"),
        )
