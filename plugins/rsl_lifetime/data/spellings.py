"""Names of units and categories that may be one name, written in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

_LOOK_ALIKES = str.maketrans("авеёкмнорстухіј", "abeekmhopctyxij")
_AS_NUMBER = re.compile(r"[0-9]+(?:[.,]0+|(?:[.,][0-9]+)?e\+[0-9]{1,2})")
_LEADING_ZEROS = re.compile(r"(?<![0-9.,])0+(?=[0-9])")
_NOT_DIGITS = re.compile(r"[^0-9]")


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().translate(_LOOK_ALIKES).split())


def plainly(name: str) -> str:
    """Without case, spaces, look-alike letters, leading zeros, or a spreadsheet's form of a number."""
    text = _folded(name)
    if _AS_NUMBER.fullmatch(text):
        return f"{Decimal(text.replace(',', '.')):.0f}"
    return _LEADING_ZEROS.sub("", text)


def loosely(name: str) -> str:
    """Without marks too."""
    text = _folded(name)
    bare = plainly(text) if _AS_NUMBER.fullmatch(text) else "".join(filter(str.isalnum, text))
    return _LEADING_ZEROS.sub("", bare)


def digits_of(name: str) -> str:
    return _NOT_DIGITS.sub("", name)


def spelt_twice(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that are plainly the same."""
    groups = defaultdict(list)
    for name in names:
        groups[plainly(name)].append(name)
    return [group for group in groups.values() if len(group) > 1]
