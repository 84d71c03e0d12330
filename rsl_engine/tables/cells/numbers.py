"""Numbers as people write them."""

import re
from fractions import Fraction

from rsl_engine.base.fields import Field
from rsl_engine.base.units import scale
from rsl_engine.tables.cells.ambiguity import NO_CANDIDATES, Candidates, Notation
from rsl_engine.tables.cells.unit_words import read_unit

GROUP_GAPS = " \xa0\u2009\u202f'’"
AMBIGUOUS_NUMBER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
"""The mark may be decimal, or stand between thousands."""
SPACED = rf"[+-]?[1-9][0-9]{{0,2}}(?:[{GROUP_GAPS}][0-9]{{3}})+(?:[.,][0-9]+)?"

_AMBIGUOUS_NUMBER, _SPACED = re.compile(AMBIGUOUS_NUMBER), re.compile(SPACED)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_WITH_UNIT = re.compile(r"(.*?[0-9])\s*([%$€£₽¥℃℉]|(?:/\s*|°\s?)?[^\W\d].*)")
_TERM = r"([0-9]{1,9}) ?([^\W\d]+)\.?(?:,? (?:and |и )?|,?)"
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9]):([0-5][0-9])")
_BARE_WORDS = ("шт", "штук", "ед", "pcs", "units", "руб", "р", "₽", "$", "€", "£")
"""They may follow a number that has no unit."""
_NO_GAPS = str.maketrans("", "", GROUP_GAPS)
_LONGEST = 400


def read_number(text: str, field: Field, factor: Fraction) -> Candidates:
    """In the field's unit. `factor` converts from the header's unit; a cell's own unit comes before it."""
    if len(text) > _LONGEST:
        return NO_CANDIDATES
    text = text.replace("−", "-")
    candidates = _read_digits(text)
    if candidates is NO_CANDIDATES and (total := _read_compound(text, field)) is not None:
        return Candidates.only(total)
    if candidates is NO_CANDIDATES and (match := _WITH_UNIT.fullmatch(text)):
        if (own := _cell_unit_factor(match[2], field)) is None:
            return NO_CANDIDATES
        candidates, factor = _read_digits(match[1]), own
    if factor == 1:
        return candidates
    return Candidates(scale(candidates.first, factor), scale(candidates.second, factor), candidates.notation)


def is_share(field: Field) -> bool:
    """Only where a field is known to run to 1 can 35% be told to mean 0.35 rather than 35."""
    return field.unit is None and field.high is not None and field.high <= 1


def _cell_unit_factor(word: str, field: Field) -> Fraction | None:
    if word == "%" and field.unit is None:
        return Fraction(1, 100) if is_share(field) else None
    if field.unit is None and word.lower().rstrip(".") in _BARE_WORDS:
        return Fraction(1)
    unit = read_unit(word, field.unit)
    return unit.factor_to(field.unit) if unit else None


def _read_compound(text: str, field: Field) -> float | None:
    """`5 лет 3 мес`, or `120:30:00` in hours. Each term must be less than one of the unit before it."""
    if clock := _CLOCK.fullmatch(text):
        text = "{} h {} minutes {} s".format(*clock.groups())
    text = " ".join(text.split())
    if not re.fullmatch(f"(?:{_TERM}){{2,4}}", text):
        return None
    total, larger = Fraction(0), None
    for digits, word in re.findall(_TERM, text):
        # After years, `м` is months; after hours, `мин` is minutes.
        after_years = larger is not None and larger == _cell_unit_factor("years", field)
        word = "months" if after_years and word.lower() in ("м", "m") else word
        size = _cell_unit_factor("minutes" if word.lower() in ("мин", "min") else word, field)
        if size is None or (larger is not None and max(int(digits), 1) * size >= larger):
            return None
        total, larger = total + int(digits) * size, size
    return float(total)


def _read_digits(text: str) -> Candidates:
    if match := _PLAIN.fullmatch(text):
        value, mark = float(text.replace(",", ".")), match[1] or match[2]
        if not mark or match[3]:
            return Candidates.only(value)
        if _AMBIGUOUS_NUMBER.fullmatch(text):
            notation = Notation.POINT_AMBIGUOUS if mark == "." else Notation.COMMA_AMBIGUOUS
            return Candidates(value, float(text.replace(mark, "")), notation)
        return Candidates.only(value, Notation.POINT if mark == "." else Notation.COMMA)
    if _SPACED.fullmatch(text):
        return _read_digits(text.translate(_NO_GAPS))
    if match := _GROUPED.fullmatch(text):
        value = float(text.replace(match[1], "").replace(",", "."))
        return Candidates.only(value, Notation.POINT_GROUPS if match[1] == "." else Notation.COMMA_GROUPS)
    return NO_CANDIDATES
