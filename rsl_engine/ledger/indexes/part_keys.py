"""Ids as 64-bit numbers, equal for ids that are one but for how they were typed.

Ledgers store the `same` numbers, so neither the folding nor the hash may change. That is why this has its own
list of letters, and its own hash: those of polars differ between its versions.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ids = pl.Series | Sequence[str | None]
Keys = NDArray[np.uint64]
_END = "\0"
_AT_ONCE = 1 << 14
"""Ids, so that the arrays stay in the processor's cache."""
_FILTER_BITS = 23
_LOOK_ALIKES = {
    **dict(zip("авеёкмнорстухіјѕαβεζηικμνορτυχ", "abeekmhopctyxijsabezhikmnoptyx", strict=True)),
    **dict.fromkeys("\u2010\u2012\u2013\u2014\u2015\u2212", "-"),
    **dict.fromkeys("\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
}
_SPACES = b" \t\r\n\v\f"
_NOT_IN_SIMILAR = bytes(set(range(1, 256)) - set(b"123456789abcdefghijklmpqrstuvwxyz"))
"""Marks, zeros, the letter O, the N of №, and whatever is not ASCII."""
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_ZE = "з".encode()
_INVISIBLE = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_GROUP = re.compile(r"[^\W_]+")
_AS_FLOAT = re.compile(r"([0-9]+)[.,]0+")
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_ODD, _SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


class PartKeys(NamedTuple):
    """Each is 0 for a row without an id."""

    same: Keys
    """Equal for ids that differ only by case, spaces, the kind of dash, or look-alike letters."""
    similar: Keys
    """Equal for all ids that `may_be_one`, and for a few others."""


def part_keys(ids: Ids) -> PartKeys:
    """All ids are folded as one text, which is many times quicker than one by one."""
    if not len(ids):
        return PartKeys(np.zeros(0, np.uint64), np.zeros(0, np.uint64))
    if len(ids) > _AT_ONCE:
        return joined_keys(
            [part_keys(ids[start : start + _AT_ONCE]) for start in range(0, len(ids), _AT_ONCE)]
        )
    if isinstance(ids, pl.Series):
        text: str = ids.fill_null("").str.join(_END).item()
    else:
        text = _END.join(part or "" for part in ids)
    if text.count(_END) >= len(ids):
        return part_keys([part and part.replace(_END, "") for part in ids])
    whole = folded(text)
    same = _hashes(whole)
    similar = _hashes(whole.replace(_ZE, b"3").translate(None, _NOT_IN_SIMILAR))
    return PartKeys(same, np.where(similar == 0, same != 0, similar))


def joined_keys(pieces: Sequence[PartKeys]) -> PartKeys:
    return PartKeys(*(np.concatenate(side) for side in zip(*pieces, strict=True)))


def folded(text: str) -> bytes:
    if text.isascii():
        return text.encode().lower().translate(None, _SPACES)
    text = unicodedata.normalize("NFKC", text).casefold()
    for letter, like in _LOOK_ALIKES.items():
        text = text.replace(letter, like)
    return text.encode(errors="replace").translate(None, _SPACES)


def differ_only_in_digits(first: str, second: str) -> bool:
    """A quick way to tell apart most ids that share a `similar` key by chance, as 0205 and 2005."""
    ours, theirs = first.encode(errors="replace"), second.encode(errors="replace")
    return ours != theirs and ours.translate(_DIGITS_AS_ZERO) == theirs.translate(_DIGITS_AS_ZERO)


def may_be_one(first: str, second: str) -> bool:
    """0205-14 may be № 205/014 or 020514, and 417 may be 417.0, but 12/3 is not 1/23."""
    (ours, our_whole), (theirs, their_whole) = _groups(first), _groups(second)
    return ours == theirs or (our_whole == their_whole and min(len(ours), len(theirs)) < 2)


@lru_cache(maxsize=4096)
def _groups(part: str) -> tuple[tuple[str, ...], str]:
    """The letters and digits between an id's marks, and all of them as one, each without leading zeros."""
    if not part.isascii() or not part.isprintable():
        part = folded(_INVISIBLE.sub("", part).replace("№", "")).decode().replace("з", "3")
    text = part.lower().replace(" ", "").replace("o", "0")
    groups = _GROUP.findall(text)
    kept = groups[:1] if len(groups) == 2 and _AS_FLOAT.fullmatch(text) else groups
    return tuple([group.lstrip("0") for group in kept]), "".join(groups).lstrip("0")


def _hashes(texts: bytes) -> Keys:
    """Of each of the texts between `_END`s, eight bytes at a time."""
    if b"\0" not in texts:
        return np.array([_hash_of_one(texts)], np.uint64)
    buffer = texts + bytes(9)
    letters = np.frombuffer(buffer, np.uint8)
    words = np.ndarray((len(texts) + 1,), "<u8", buffer, strides=(1,))
    ends = np.flatnonzero(letters[: len(texts) + 1] == 0)
    starts = np.concatenate(([0], ends[:-1] + 1))
    left, hashes = ends - starts, np.zeros(len(ends), np.uint64)
    rows = np.flatnonzero(left)
    while len(rows):
        at = slice(None) if len(rows) == len(ends) else rows
        mixed = hashes[at] ^ (words[starts[at]] & _MASKS[np.minimum(left[at], 8)])
        for _ in range(2):
            mixed *= _ODD
            mixed ^= mixed >> _SHIFT
        hashes[at] = mixed
        starts[at] += 8
        left[at] -= 8
        rows = rows[left[at] > 0]
    return hashes


def _hash_of_one(text: bytes) -> int:
    """The same on Python's integers, which for one id is ten times quicker."""
    mixed, odd, shift = 0, int(_ODD), int(_SHIFT)
    for start in range(0, len(text), 8):
        mixed ^= int.from_bytes(text[start : start + 8], "little")
        for _ in range(2):
            mixed = mixed * odd % 2**64
            mixed ^= mixed >> shift
    return mixed


class KeyFilter:
    """Rules out, by one look-up of its top bits, nearly every key that is not among some."""

    def __init__(self, keys: Keys) -> None:
        self._present = np.zeros(1 << _FILTER_BITS, bool)
        self._present[self._tops(keys)] = True

    def admits(self, keys: Keys) -> NDArray[np.bool_]:
        return self._present.take(self._tops(keys))

    @staticmethod
    def _tops(keys: Keys) -> NDArray[np.int64]:
        return (keys >> np.uint64(64 - _FILTER_BITS)).view(np.int64)


def equal_pairs(ordered: Keys, keys: Keys) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Every pair of a position in `ordered` and one in `keys` that have one key, other than 0."""
    if not len(ordered):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    first = np.searchsorted(ordered, keys)
    found = np.flatnonzero((ordered.take(first, mode="clip") == keys) & (keys != 0))
    first = first[found]
    counts = np.ones(len(found), np.intp)
    repeated = np.flatnonzero(ordered.take(first + 1, mode="clip") == keys[found])
    counts[repeated] = np.searchsorted(ordered, keys[found[repeated]], "right") - first[repeated]
    if counts.sum() == len(found):
        return first, found
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(first, counts) + steps, np.repeat(found, counts)
