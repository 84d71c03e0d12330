"""Units as people write them in headers and cells, in English and Russian."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rsl_engine.base.units import Unit, UnitError, parse_unit
from rsl_engine.tables.cells.spelling import BLANKS, fold, fold_letters

_WORDS: dict[tuple[str, int | Fraction], str] = {
    ("hours", Fraction(1, 3600)): "s sec seconds сек секунд секунды секундах",
    ("hours", Fraction(1, 60)): "minutes минут минуты минутах",
    ("hours", 1): "h hr hrs hour hours ч час часа часов часы часах моточасы моточасов",
    ("days", 1): "d day days д дн день дня дней дни днях сут сутки суток сутках",
    ("days", 7): "wk wks week weeks нед неделя недели недель неделях",
    ("months", 1): "mo mos mon mth mths month months мес месяц месяца месяцев месяцы месяцах",
    ("months", 3): "quarters кварталы кварталов кварталах",
    ("years", 1): "y yr yrs year years г год года годы годах лет",
    ("m", 1): "m metre metres meter meters метр метра метры метров метрах",
    (
        "km",
        1,
    ): "km kms kilometre kilometres kilometer kilometers километр километра километры километров километрах",
    ("miles", 1): "mi mile miles миля мили миль милях",
    ("mm", Fraction(1, 1000)): "µm um microns мкм",
    (
        "mm",
        1,
    ): "mm millimetre millimetres millimeter millimeters миллиметр миллиметры миллиметров миллиметрах",
    ("mm", 10): "cm сантиметры сантиметров сантиметрах",
    ("mm", Fraction(254, 10)): "in inch inches дюйм дюймы дюймов дюймах",
    ("cycles", 1): "cycle cycles цикл цикла циклы циклов циклах",
    ("tonne_km", 1): "tkm tonnekm",
}
_MULTIPLES = {
    "": 1,
    **dict.fromkeys(("k", "thousand", "thousands", "thousandsof", "1000", "x1000"), 1000),
    **dict.fromkeys(("тыс", "тысяч", "тысячи", "тысячах"), 1000),
    **dict.fromkeys(("million", "millions", "millionsof", "mln", "млн", "миллионов"), 10**6),
}
_UNITS = {
    fold_letters(prefix + word): (name, Fraction(size) * multiple)
    for (name, size), words in _WORDS.items()
    for word in words.split()
    for prefix, multiple in _MULTIPLES.items()
    if not prefix or len(word) > 1
} | {"km": ("km", Fraction(1))}
_LEADING_IN = re.compile(rf"^\W*(?:in|{fold('в')})[ _]+(?=\w)")


class ScaledUnit(NamedTuple):
    """A multiple of a unit: a week is 7 days."""

    unit: Unit
    size: Fraction

    def factor_to(self, unit: str | None) -> Fraction | None:
        """None where the units are unlike."""
        try:
            return self.size * self.unit.factor_to(parse_unit(unit))
        except UnitError:
            return None


@lru_cache(maxsize=4096)
def read_unit(text: str) -> ScaledUnit | None:
    """Read `тыс. км`, `in years` or `мм/1000 км`."""
    if text.strip(" ,()").lower() in BLANKS:
        return None  # `н/д` looks like hours a day
    numerator, slash, denominator = _LEADING_IN.sub("", fold(text)).partition("/")
    top = (
        ScaledUnit(Unit(), Fraction(1))
        if slash and fold_letters(numerator) in ("", "1")
        else _simple_unit(numerator)
    )
    if not slash:
        return top
    if top is None or (bottom := _simple_unit(denominator)) is None:
        return None
    unit, factor = top.unit.times(bottom.unit**-1)
    return ScaledUnit(unit, factor * top.size / bottom.size)


def _simple_unit(text: str) -> ScaledUnit | None:
    found = _UNITS.get(fold_letters(text))
    return found and ScaledUnit(parse_unit(found[0]), found[1])
