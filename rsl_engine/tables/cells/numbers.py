"""Numbers as people write them."""

import re
from fractions import Fraction

from rsl_engine.base.fields import Field
from rsl_engine.base.units import scale
from rsl_engine.tables.cells.ambiguity import NO_READING, Form, Readings
from rsl_engine.tables.cells.unit_words import read_measure

GROUP_GAPS = " \xa0\u2009\u202f'’"
EITHER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
"""The mark may be decimal, or stand between thousands."""
SPACED = rf"[+-]?[1-9][0-9]{{0,2}}(?:[{GROUP_GAPS}][0-9]{{3}})+(?:[.,][0-9]+)?"

_EITHER, _SPACED = re.compile(EITHER), re.compile(SPACED)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_WITH_UNIT = re.compile(r"(.*?[0-9])\s*(%|(?:/\s*)?[^\W\d].*)")
_NO_GAPS = str.maketrans("", "", GROUP_GAPS)
_LONGEST = 400


def read_number(text: str, field: Field, factor: Fraction) -> Readings:
    """In the field's unit. `factor` converts from the header's unit; a cell's own unit comes before it."""
    if len(text) > _LONGEST:
        return NO_READING
    text = text.replace("−", "-")
    readings = _figures(text)
    if readings is NO_READING and (match := _WITH_UNIT.fullmatch(text)):
        if (own := _own_factor(match[2], field)) is None:
            return NO_READING
        readings, factor = _figures(match[1]), own
    if factor == 1:
        return readings
    return Readings(scale(readings.first, factor), scale(readings.second, factor), readings.form)


def is_share(field: Field) -> bool:
    """Only where a field is known to run to 1 can 35% be told to mean 0.35 rather than 35."""
    return field.unit is None and field.high is not None and field.high <= 1


def _own_factor(word: str, field: Field) -> Fraction | None:
    if word == "%":
        return Fraction(1, 100) if is_share(field) else None
    measure = read_measure(word)
    return measure.factor_to(field.unit) if measure else None


def _figures(text: str) -> Readings:
    if match := _PLAIN.fullmatch(text):
        value, mark = float(text.replace(",", ".")), match[1] or match[2]
        if not mark or match[3]:
            return Readings.only(value)
        if _EITHER.fullmatch(text):
            form = Form.POINT_EITHER if mark == "." else Form.COMMA_EITHER
            return Readings(value, float(text.replace(mark, "")), form)
        return Readings.only(value, Form.POINT if mark == "." else Form.COMMA)
    if _SPACED.fullmatch(text):
        return _figures(text.translate(_NO_GAPS))
    if match := _GROUPED.fullmatch(text):
        value = float(text.replace(match[1], "").replace(",", "."))
        return Readings.only(value, Form.POINT_GROUPS if match[1] == "." else Form.COMMA_GROUPS)
    return NO_READING
