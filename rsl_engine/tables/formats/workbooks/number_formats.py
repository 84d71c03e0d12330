"""What a number means under its number format.

A number keeps its full precision, and gains the text that its format shows around it. So the reader of
cells heeds a unit there, and finds a cell with any other text unreadable. No library serves for this:
xlfmt 0.1 gives only the rounded text, so that 1.46 years would be 1, and ssf 0.2 fails with Babel 2.19.
"""

import operator
import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from rsl_engine.tables.cells.dates import TYPED_YEARS
from rsl_engine.tables.cells.numbers import AMBIGUOUS_NUMBER
from rsl_engine.tables.cells.spelling import cell_text, float_text
from rsl_engine.tables.formats.workbooks.sheets import EXACT_BELOW, Cell

BUILT_IN = {
    9: "0%",
    10: "0.00%",
    **dict.fromkeys((14, 15, 16, 22, *range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    17: "mmm-yy",
    **dict.fromkeys((18, 19, 20, 21, 45, 47), "h:mm:ss"),
    46: "[h]:mm:ss",
}
"""The formats that a workbook names only by number, where they bear on a cell's meaning."""
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"?|\\(?P<escaped>.)|(?P<padding>[_*].)|\[(?P<bracket>[^\]]*)\]'
    r"|(?P<code>general|standard|основной|e[+-]|am/pm|a/p|[0#?.,%@;ymdhs])|(?P<text>.)",
    re.IGNORECASE | re.DOTALL,
)
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?)")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_GENERAL = ("general", "standard", "основной", "@")
_DIGITS = ("0", "#", "?", *_GENERAL)
_CURRENCIES = ("$", "€", "£", "₽")
_HIDDEN = "#HIDDEN!"
_DATE_WORDS = re.compile(r"\b(?:года?|мин|сек|мск|utc|gmt|de|of|at|от|[^\W\d])\b|[^\w<>?~≈≤≥]", re.IGNORECASE)
"""What a format may show around a date without casting doubt on it."""


class _Token(NamedTuple):
    code: str
    """Empty for text that is shown as it is."""
    text: str = ""


class _Section(NamedTuple):
    tokens: list[_Token]
    condition: list[tuple[str, float]]
    """One comparison, or none."""

    @property
    def codes(self) -> set[str]:
        return {token.code for token in self.tokens}


@lru_cache(maxsize=1024)
def _all_sections(number_format: str) -> list[_Section]:
    """Colours, locales and padding mean nothing, and are left out."""
    sections = [_Section([], [])]
    for match in _TOKEN.finditer(number_format or "General"):
        tokens, text = sections[-1].tokens, match[str(match.lastgroup)]
        if match.lastgroup == "code" and text == ";":
            sections.append(_Section([], []))
        elif match.lastgroup == "code":
            tokens.append(_Token(text.lower()))
        elif match.lastgroup in ("quoted", "escaped", "text"):
            tokens.append(_Token("", text))
        elif match.lastgroup == "bracket":
            if condition := _CONDITION.fullmatch(text):
                sections[-1].condition.append((condition[1], float(condition[2])))
            elif re.fullmatch("h+|m+|s+", text.lower()):
                tokens.append(_Token("elapsed"))
            elif text.startswith("$"):
                tokens.append(_Token("", text[1:].partition("-")[0]))
    return sections


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> list[_Section]:
    """Those for numbers."""
    sections = _all_sections(number_format)
    return (sections[:-1] if len(sections) > 1 and "@" in sections[-1].codes else sections)[:3]


def shown_text(text: str, number_format: str) -> str:
    """A cell of text under its format. A title before it, as in `Title (text)`, leaves it as it is."""
    sections = _all_sections(number_format)
    if len(sections) < 4 and "@" not in sections[-1].codes:
        return text
    pieces = [text if token.code in _GENERAL else token.text or token.code for token in sections[-1].tokens]
    if len(pieces) == 3 and pieces[0].endswith(" (") and pieces[1:] == [text, ")"]:
        return text
    return "".join(pieces).strip() or _HIDDEN


@lru_cache(maxsize=1024)
def changes_text(number_format: str) -> bool:
    return shown_text("text", number_format) != "text"


def _section_for(number: float, sections: list[_Section]) -> _Section | None:
    usual = [[], [(">=", 0.0)], [(">", 0.0), ("<", 0.0)]][len(sections) - 1]
    for position, section in enumerate(sections):
        condition = section.condition or usual[position : position + 1]
        if all(_COMPARISONS[sign](number, limit) for sign, limit in condition):
            return section
    return None


@lru_cache(maxsize=1024)
def changes_meaning(number_format: str) -> bool:
    """Whether some number reads as other than itself, or as other than its whole date."""
    sections = _sections(number_format)
    if len(sections) == 1 and "d" in sections[0].codes and "elapsed" not in sections[0].codes:
        return bool(_doubt_on_date(sections[0]))
    return any(section.condition for section in sections) or any(
        number_cell(number, number_format) != number_cell(number) for number in (1.0, 1234.5, -1.0, 0.0)
    )


def is_date_format(number_format: str) -> bool:
    return any(section.codes & set("ymdhs") for section in _sections(number_format))


def number_cell(number: float, number_format: str = "", shift: int = 0) -> Cell:
    """`shift` is 1462 in a workbook that counts its days from 1904."""
    plain = Cell(float_text(number, EXACT_BELOW), is_number=True)
    section = _section_for(number, _sections(number_format)) if number_format else None
    if section is None or not abs(number) < EXACT_BELOW:
        return plain
    if "elapsed" in section.codes:
        return Cell(f"{_unambiguous(round(number * 24, 9))} h")
    if section.codes & set("ymdhs"):
        cell, doubt = _date_cell(number, section.codes, shift), _doubt_on_date(section)
        return Cell(f"{cell.text} ({doubt})") if doubt else cell
    places = [at for at, token in enumerate(section.tokens) if token.code in _DIGITS]
    if not places:
        shown = _literal(section.tokens)
        # Accountants show a zero as a dash, or not at all.
        return Cell(shown) if shown.strip("-–— ") else plain if number == 0 else Cell(_HIDDEN)
    before, digits = section.tokens[: places[0]], section.tokens[places[0] : places[-1] + 1]
    return _with_text(number, before, digits, section.tokens[places[-1] + 1 :]) or plain


def _with_text(number: float, before: list[_Token], digits: list[_Token], after: list[_Token]) -> Cell | None:
    """None if the format shows the number alone."""
    prefix, suffix, inner = _literal(before), _literal(after), _literal(digits)
    pattern = "".join(token.code or token.text for token in digits)
    if prefix.endswith("(") and suffix.startswith(")") and number < 0:
        prefix, suffix = prefix[:-1], suffix[1:].strip()
    prefix = prefix.strip("-−+ " if number < 0 else "+ ")
    if prefix in _CURRENCIES and not suffix:
        prefix, suffix = "", prefix
    if number == 0 and prefix in ("-", "–", "—"):
        prefix = ""
    if any(token.code == "%" for token in (*before, *after)):
        return Cell(f"{prefix}{number * 100:.13g}%{suffix}")
    codes = "".join(token.code or "|" for token in (*digits, *after))
    thousands = sum(map(len, re.findall(r"(?<=[0#?.l]),++(?![0#?])", codes)))
    if thousands and not suffix:
        # Nothing says whether the header's unit is that of the number or of what is shown.
        return Cell(f"{number / 1000**thousands:g} ({float_text(number)})")
    is_fraction = inner == "/" and "?" in pattern
    is_mask = (inner and not is_fraction) or re.fullmatch("0[0 ]+", pattern)
    number = float(Decimal(repr(number)).scaleb(-3 * thousands))
    text = _unambiguous(number)
    if is_mask and number >= 0 and number.is_integer():
        text = _masked(str(int(number)), digits)
    elif inner and not is_fraction:
        text = f"{text} ({pattern})"
    elif not prefix and not suffix:
        return None
    if prefix:
        gap = " " if "".join(token.text for token in before).endswith(" ") else ""
        text = prefix + gap + text
    gap = " " if "".join(token.text for token in after).startswith(" ") else ""
    return Cell(text + gap + suffix if suffix else text, is_number=text.isdigit() and not suffix)


def _literal(tokens: list[_Token]) -> str:
    return "".join(token.text for token in tokens).strip()


def _unambiguous(number: float) -> str:
    """A last zero keeps 1.234 from being taken for thousands."""
    text = float_text(number, EXACT_BELOW)
    return text + "0" if re.fullmatch(AMBIGUOUS_NUMBER, text) else text


def _masked(digits: str, tokens: list[_Token]) -> str:
    """The digits in their places, from the right, as `0000-00` shows them."""
    shown = ""
    for token in reversed(tokens):
        if token.code in _DIGITS:
            shown, digits = (digits[-1:] or "0" * (token.code == "0")) + shown, digits[:-1]
        else:
            shown = (token.text or token.code.strip(",")) + shown
    return (digits + shown).strip()


def _doubt_on_date(section: _Section) -> str:
    """Such as the `до` of `"до "dd.mm.yyyy`."""
    return _DATE_WORDS.sub("", "".join(token.text or " " for token in section.tokens))


def _date_cell(serial: float, codes: set[str], shift: int) -> Cell:
    try:
        moment = datetime(1899, 12, 30) + timedelta(days=shift, seconds=round(serial * 86400))
    except OverflowError:
        return Cell("###")
    if serial < 1 and not codes & set("yd") and codes & set("hs"):
        return Cell(moment.time().isoformat())
    if shift and serial < TYPED_YEARS.stop:
        # Counted from 1904, a zero or a year typed into the cell would pass for a date.
        return Cell(f"{moment.date()} ({float_text(serial)}?)")
    # A spreadsheet makes a typed month its first day, and goes on showing only the month.
    if "d" not in codes and "y" in codes and moment.day == 1 and serial >= TYPED_YEARS.stop:
        return Cell(f"{moment:%Y}" if "m" not in codes and moment.month == 1 else f"{moment:%Y-%m}")
    return Cell(cell_text(moment))
