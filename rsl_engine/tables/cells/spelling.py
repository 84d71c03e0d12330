"""Cells as text, and the differences in text that mean nothing."""

import json
import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import numpy as np

from rsl_engine.base.json_text import to_json

SPACES = " \t\n\r\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
BLANKS = frozenset({"", "-", "--", "–", "—", "n/a", "н/д", "н.д.", "нет данных", "nan", "null"})
"""In lower case, what stands for a missing value."""
BLANKS_OUTSIDE_TEXT = BLANKS | {"na", "n.a.", "none", "nat", "нд"}
"""A plant may well be called NA."""
ERROR = r"#[^\s#0-9]+0?[!?]|#N/A|#Н/Д|#{3,}|Err:[0-9]{3}"
"""What a spreadsheet shows for a formula that failed, or a cell too narrow for its number."""
DITTO = r"""[-–—]* ?(?:["«»“”„″〃]{1,2}|''|//) ?[-–—]*|(?:(?i:то ?же|тот же|та же)|[Dd]itto)\.?"""
"""The same as the cell above."""
TYPED_DITTO = r"""[-–—―] ?(?:,,|II|\|\||/|"{1,2}) ?[-–—―]|"[-–—]"|(?i:так ?же)"""
"""What people type where they cannot find the mark."""
ROUNDED = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{2}"
"""A long id that has lost its last digits: 1.23457E+11."""

NESTED = r"\[(?s:.*)\]|\{(?s:.*)\}"
"""What may be a list or an object: `read_nested` tells."""

_LOOK_ALIKES = str.maketrans("авеёкмнорстух", "abeekmhopctyx", "\xad\u200b\u200e\u200f\u2060\ufeff")
_RARE_LOOK_ALIKES = str.maketrans("іјѕαβεζηικμνορτυχ‐‒–—−", "ijsabezhikmnoptyx-----", " ")
_NOT_LETTERS = re.compile(r"[^\w%]|_")


def fold(text: str) -> str:
    """Without case or extra spaces, and with one form for letters that look alike in Latin and Cyrillic."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().translate(_LOOK_ALIKES).split())


def composed(text: str) -> str:
    """In one Unicode form: `й` as one character, not as `и` and a mark."""
    return unicodedata.normalize("NFC", text)


def skeleton(text: str) -> str:
    """The same for texts that differ only by case, spaces or look-alike letters."""
    return text.lower() if text.isascii() and text.isalnum() else fold(text).translate(_RARE_LOOK_ALIKES)


def read_nested(text: str) -> list[Any] | dict[Any, Any] | None:
    """The list or the object that a text is, as JSON or Python writes one."""
    if text[:1] + text[-1:] not in ("[]", "{}"):
        return None
    for spelt in (text, text.replace("'", '"')):
        with suppress(ValueError, RecursionError):
            found: list[Any] | dict[Any, Any] = json.loads(spelt)
            return found
    return None


def fold_letters(text: str) -> str:
    """`fold`, without spaces and punctuation: how headers are compared."""
    return _NOT_LETTERS.sub("", fold(text))


def float_text(number: float, exact_below: float = 2**53) -> str:
    """A whole number has no `.0`, unless it is so long that its last digits may be wrong."""
    if abs(number) < exact_below:
        return str(int(number)) if number.is_integer() else repr(number)
    return np.format_float_scientific(number, trim="-")


def cell_text(cell: Any) -> str | None:
    """Any Python value as the text that reads the same; None for each library's missing value."""
    if cell is None or type(cell) is str:
        return cell
    if isinstance(cell, np.generic):
        cell = (cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell).item()
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float):
        return None if math.isnan(cell) else float_text(cell)
    if isinstance(cell, int | Decimal):
        text = format(Decimal(cell), "f")
        return re.sub(r"\.0+$", "", text) if "." in text else text
    if isinstance(cell, datetime) and cell.time() == time.min:
        cell = cell.date()
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeDecodeError:
            return cell.hex()
    try:
        cell = cell.to_list() if type(cell).__name__ == "Series" else cell
        cell = cell.tolist() if isinstance(cell, np.ndarray) else cell
        cell = sorted(cell, key=str) if isinstance(cell, set | frozenset) else cell
        return to_json(cell, None) if isinstance(cell, list | tuple | dict) else str(cell)
    except (RecursionError, TypeError, ValueError):
        return "#VALUE!"
