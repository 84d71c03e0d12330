"""Ids as 64-bit numbers, equal for ids that are one but for how they were typed.

Ledgers store these numbers, so neither the folding nor the hash may change. That is why this has its own
list of letters, and its own hash: those of polars differ between its versions.
"""

import re
import unicodedata
from collections.abc import Sequence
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
_SPACES, _SEPARATORS = b" \t\r\n\v\f", b"-/\\._,:;#'\""
_O_AS_ZERO = bytes.maketrans(b"o", b"0")
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_ODD, _SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


class PartKeys(NamedTuple):
    """Each is 0 for a row without an id."""

    same: Keys
    """Equal for ids that differ only by case, spaces, the kind of dash, or look-alike letters."""
    similar: Keys
    """Equal also where they differ by separators, leading zeros, or the letter O for a zero."""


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
    same = _hashes(whole, without_zeros=False)
    similar = _hashes(whole.translate(_O_AS_ZERO, _SEPARATORS), without_zeros=True)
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


def may_be_one(first: str, second: str) -> bool:
    """For ids with one `similar` key. 0205-14 may be 205/14 or 020514, but 12/3 is not 1/23."""
    groups = [
        [group.lstrip(b"0") for group in re.split(b"[%b]+" % re.escape(_SEPARATORS), text) if group]
        for text in (folded(part).translate(_O_AS_ZERO) for part in (first, second))
    ]
    return groups[0] == groups[1] or min(map(len, groups)) < 2


def _hashes(texts: bytes, *, without_zeros: bool) -> Keys:
    """Of each of the texts between `_END`s, eight bytes at a time."""
    if b"\0" not in texts:
        return np.array([_hash_of_one(texts.lstrip(b"0") if without_zeros else texts)], np.uint64)
    buffer = texts + bytes(9)
    letters = np.frombuffer(buffer, np.uint8)
    words = np.ndarray((len(texts) + 1,), "<u8", buffer, strides=(1,))
    ends = np.flatnonzero(letters[: len(texts) + 1] == 0)
    starts = np.concatenate(([0], ends[:-1] + 1))
    while without_zeros and (zeros := letters[starts] == ord("0")).any():
        starts += zeros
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
