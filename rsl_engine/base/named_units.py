"""The units that the engine ships: what each measures, its size, and how people write it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from rsl_engine.base.words import Plural, Words

Dimension = frozenset[tuple[str, int]]


@dataclass(frozen=True)
class NamedUnit:
    dimension: Dimension
    size: Fraction
    label: Plural | Words
    spellings: tuple[str, ...] = ()
    """Its other names in policies and flags."""
    words: tuple[str, ...] = ()
    """How else headers and cells write it, in any case."""
    short_words: tuple[str, ...] = ()
    """Those that mean it only where a like unit is expected, as `t` and `min` do."""
    zero: Fraction | None = None
    """Of a scale of temperature, where its 0 lies in kelvins."""
    is_calendar: bool = False
    """A date that is moved by it follows the calendar."""


def _measuring(**powers: int) -> Callable[..., NamedUnit]:
    def unit(size: int | str, label: Plural | Words, spellings: str = "", words: str = "") -> NamedUnit:
        """The `words` after a `|` are the short ones."""
        plain, _, short = words.partition("|")
        texts = (tuple(text.split()) for text in (spellings, plain, short))
        return NamedUnit(frozenset(powers.items()), Fraction(size), label, *texts)  # type: ignore[arg-type]

    return unit


# A size is a dimension of its own, so that a thickness is never compared with a mileage. Only `m` is both.
_time, _distance, _size = _measuring(time=1), _measuring(distance=1), _measuring(size=1)
_mass, _temperature, _pressure = _measuring(mass=1), _measuring(temperature=1), _measuring(pressure=1)
_power, _speed = _measuring(energy=1, time=-1), _measuring(distance=1, time=-1)
_turns, _ratio, _force = _measuring(revolutions=1), _measuring(ratio=1), _measuring(force=1)
_METRES = "metre metres meter meters метр метра метры метров метрах"
_KILOMETRES = (
    "kms kilometre kilometres kilometer kilometers километр километра километры километров километрах"
)
_MILLIMETRES = "millimetre millimetres millimeter millimeters миллиметр миллиметры миллиметров миллиметрах"
_MONTHS = "mo mos mon mth mths мес месяц месяца месяцев месяцы месяцах"
_HOURS = "hr hrs ч час часа часов часы часах моточасы моточасов"

FIRST_UNITS: Mapping[str, NamedUnit] = {
    "hours": _time("1/24", Plural("hour", "hours"), "hour h", _HOURS),
    "days": _time(1, Plural("day", "days"), "day", "d д дн день дня дней дни днях сут сутки суток сутках"),
    "months": replace(_time("1461/48", Plural("month", "months"), "month", _MONTHS), is_calendar=True),
    "years": replace(
        _time("1461/4", Plural("year", "years"), "year", "y yr yrs г год года годы годах лет"),
        is_calendar=True,
    ),
    "m": _distance(1, Plural("m", "m"), "", _METRES),
    "km": _distance(1000, Plural("km", "km"), "", _KILOMETRES),
    "thousand_km": _distance(10**6, Plural("thousand_km", "thousand_km")),
    "miles": _distance("1609.344", Plural("mile", "miles"), "mile", "mi миля мили миль милях"),
    "mm": _size(1, Plural("mm", "mm"), "", _MILLIMETRES),
    "cycles": _measuring(cycles=1)(1, Plural("cycle", "cycles"), "cycle", "цикл цикла циклы циклов циклах"),
    "tonne_km": _measuring(mass=1, distance=1)(10**6, Plural("tonne_km", "tonne_km"), "", "tkm"),
}
"""Those of the first release. No policy or plugin may define one of them anew, as it may any other."""

SHIPPED_UNITS: Mapping[str, NamedUnit] = {
    **FIRST_UNITS,
    "seconds": _time("1/86400", Words("s", "с"), "second s", "sec сек секунд секунды секундах | с second"),
    "minutes": _time("1/1440", Words("min", "мин"), "minute min", "минут минуты минутах | min мин minute"),
    "weeks": _time(7, Words("wk", "нед."), "week", "wk wks нед неделя недели недель неделях"),
    "um": _size("0.001", Words("µm", "мкм"), "", "µm microns мкм"),
    "cm": _size(10, Words("cm", "см"), "", "сантиметры сантиметров сантиметрах"),
    "inches": _size("25.4", Words("in", "дюйм."), "inch", "in дюйм дюймы дюймов дюймах"),
    "g": _mass("0.001", Words("g", "г"), "", "grams граммов | g г"),
    "kg": _mass(1, Words("kg", "кг"), "", "кг kilograms килограммов"),
    "tonnes": _mass(1000, Words("t", "т"), "tonne t", "тонн тонны тоннах | t"),
    "lb": _mass("0.45359237", Words("lb", "фунт."), "", "lbs"),
    "degC": replace(_temperature(1, Words("°C", "°C"), "°C", "celsius | c град"), zero=Fraction("273.15")),
    "degF": replace(
        _temperature("5/9", Words("°F", "°F"), "°F", "fahrenheit | f"), zero=Fraction("459.67") * 5 / 9
    ),
    "K": replace(_temperature(1, Words("K", "К"), "kelvin", "| k"), zero=Fraction(0)),
    "delta_degC": _temperature(1, Words("°C", "°C")),
    "delta_degF": _temperature("5/9", Words("°F", "°F")),
    "delta_K": _temperature(1, Words("K", "К")),
    "Pa": _pressure(1, Words("Pa", "Па"), "", "| pa па"),
    "kPa": _pressure(1000, Words("kPa", "кПа"), "", "кпа"),
    "MPa": _pressure(10**6, Words("MPa", "МПа"), "", "мпа"),
    "bar": _pressure(10**5, Words("bar", "бар"), "", "бар"),
    "atm": _pressure(101325, Words("atm", "атм"), "", "атм"),
    "psi": _pressure("44482216152605/6451600000", Words("psi", "psi")),
    "kgf_cm2": _pressure("98066.5", Words("kgf/cm²", "кгс/см²"), "", "кгс/см2"),
    "N": _force(1, Words("N", "Н"), "", "| n н"),
    "kN": _force(1000, Words("kN", "кН"), "", "кн"),
    "W": _power("0.024", Words("W", "Вт"), "", "| w вт"),
    "kW": _power(24, Words("kW", "кВт"), "", "квт"),
    "MW": _power(24000, Words("MW", "МВт"), "", "мвт"),
    "kWh": _measuring(energy=1)(1, Words("kWh", "кВт·ч"), "", "квтч"),
    "kmh": _speed(24000, Words("km/h", "км/ч"), "", "kph"),
    "mph": _speed("38624.256", Words("mph", "миль/ч")),
    "knots": _speed(44448, Words("knots", "уз"), "knot", "узлов | уз"),
    "revolutions": _turns(1, Words("rev", "об."), "revolution rev", "revs оборотов обороты | rev об"),
    "million_revolutions": _turns(10**6, Words("million rev", "млн об.")),
    "rpm": _measuring(revolutions=1, time=-1)(1440, Words("rpm", "об/мин"), "", "об/мин"),
    "percent": _ratio("0.01", Words("%", "%"), "%", "процентов | %"),
    "ppm": _ratio("0.000001", Words("ppm", "ppm"), "", "мкл/л µl/l"),
}
