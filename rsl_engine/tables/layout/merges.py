"""Cells that stand for others: merged ones, and ditto marks."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from rsl_engine.tables.cells.spelling import DITTO, SPACES, TYPED_DITTO
from rsl_engine.tables.formats.raw_table import Chunk

_LONGEST_DITTO = 16
"""Bytes."""


class Merge(NamedTuple):
    """Its first and last line and column."""

    top: int
    left: int
    bottom: int
    right: int


def may_hold_dittos(text: bytes, is_ascii: bool) -> bool:
    """Other than of quotes. A search for one byte is far quicker, so each mark's rarest comes first."""
    if (b"/" in text and b"//" in text) or (b"o" in text and b"itto" in text):
        return True
    if (
        (b"|" in text and b"||" in text)
        or (b"I" in text and b"II" in text)
        or (b"/" in text and b"-/" in text)
    ):
        return True
    if b";" in text and b"," in text and b",," in text:
        return True
    rare = (b"\xc2", b"\xe2", b"\xe3", "ж".encode()[1:], "Ж".encode()[1:])
    return not is_ascii and any(byte in text for byte in rare)


class Dittos:
    """Gives each ditto mark the value above it, over the chunks of one pass.

    A mark under a blank or a broken row stays, and is unreadable.
    """

    def __init__(self) -> None:
        self._above: dict[tuple[bool, str], str | None] = {}

    def filled(self, chunk: Chunk) -> Chunk:
        if not chunk.frame.height:
            return chunk
        texts, numbers = chunk.frame.to_dict(), dict(chunk.number_texts)
        for name, series in chunk.frame.to_dict().items():
            marks = _marks(series) if chunk.may_hold_dittos else None
            for is_number, columns in ((False, texts), (True, numbers)):
                if name in columns:
                    columns[name] = self._column((is_number, name), columns[name], marks, chunk)
        return (
            replace(chunk, frame=pl.DataFrame(texts), number_texts=numbers)
            if chunk.may_hold_dittos
            else chunk
        )

    def _column(
        self, key: tuple[bool, str], cells: pl.Series, marks: pl.Series | None, chunk: Chunk
    ) -> pl.Series:
        if marks is not None:
            sound = cells if chunk.broken is None else cells.set(pl.Series(chunk.broken), None)
            above = sound.fill_null("").set(marks, None).forward_fill().fill_null(self._above.get(key) or "")
            cells = above.zip_with(marks & (above != ""), cells)
        self._above[key] = None if chunk.broken is not None and chunk.broken[-1] else cells[-1]
        return cells


def _marks(cells: pl.Series) -> pl.Series | None:
    """None if there is none."""
    maybe = cells.filter(
        ((cells < "0") | (cells >= ":")) & (cells.str.len_bytes() <= _LONGEST_DITTO)
    ).unique()
    found = maybe.filter(maybe.str.strip_chars(SPACES).str.contains(f"^(?:{DITTO}|{TYPED_DITTO})$"))
    return cells.is_in(found.implode()).fill_null(False) if len(found) else None
