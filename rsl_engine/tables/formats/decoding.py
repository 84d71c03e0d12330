"""A text file in any encoding and with any line ends, as blocks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, repeat
from typing import BinaryIO, NamedTuple

import numpy as np

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.formats.limits import LONGEST_ROW
from rsl_engine.tables.formats.raw_table import RowWarnings
from rsl_engine.tables.formats.sources import File

BLOCK = 8 << 20
"""Bytes read at once, and so the size of a batch."""
DAMAGED = "\ufffd"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ENCODING_NAMES = {"cp1251": "Windows-1251", "cp1252": "Windows-1252"}
_GUESSED = tr("the file does not say its encoding and is read as {name}; if that is wrong, give --encoding")
_OTHER_ENCODING = tr(
    "{place}: the text is neither UTF-8 nor, it seems, Windows-1251. Give its encoding, as in "
    "--encoding {encoding}."
)
_SAMPLE = 1 << 15


class TextBlock(NamedTuple):
    text: bytes
    progress: float
    """The share of the file that has been read."""


class _RussianScore(NamedTuple):
    well_formed_words: int
    common_letters: int


def marked_encoding(start: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None):
        return marked
    # Latin and Cyrillic letters have 0 or 4 for their high byte.
    even, odd = (half.count(0) + half.count(4) for half in (start[::2], start[1::2]))
    if max(even, odd) > max(len(start) // 3, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def text_blocks(
    file: File, encoding: str | None, row_warnings: RowWarnings, size: int | None = None
) -> Iterator[TextBlock]:
    """Bytes that are no text become `DAMAGED`.

    A block ends in the middle of a line only if that line is longer than `LONGEST_ROW`.
    """
    marked = marked_encoding(file.head)
    encoding = marked or (encoding and codecs.lookup(encoding).name.removesuffix("-sig"))
    wide = bool(encoding and encoding.startswith(("utf-16", "utf-32")))
    if encoding in ("utf-16", "utf-32") and not marked:
        encoding += "-le"
    with file.open() as stream:
        stream.seek(len(codecs.BOM_UTF8) if marked == "utf-8" else 0)
        if wide or (b"\r" in file.head and b"\n" not in file.head):
            blocks = _universal_newline_blocks(stream, encoding if wide else None, size or BLOCK)
        else:
            # The block with the header is copied to drop it, so in a large file that block is small.
            first = size or (min(_SAMPLE, BLOCK) if file.size > BLOCK else BLOCK)
            blocks = _byte_blocks(stream, first, size or BLOCK)
        for block in blocks:
            if not wide and not block.isascii():
                encoding = encoding or _guess_encoding(file, row_warnings)
                block = _in_utf8(block, encoding)
            yield TextBlock(_with_line_feeds(block).removesuffix(b"\x1a"), stream.tell() / file.size)


def decoded(
    content: bytes, name: str, encoding: str | None, declared: str | None = None
) -> tuple[str, str, list[Words]]:
    """A whole document as text, its encoding, and any warning. `declared` is what it says of itself."""
    row_warnings = RowWarnings()
    encoding = marked_encoding(content[:4096]) if content.startswith(tuple(_BYTE_ORDER_MARKS)) else encoding
    if not encoding and declared:
        with suppress(LookupError, UnicodeError):
            content.decode(declared)
            encoding = None if codecs.lookup(declared).name.startswith(("utf-16", "iso8859-1")) else declared
    if not encoding:
        encoding = "utf-8" if content.isascii() else _guess_encoding(File(name, content), row_warnings)
    text = content.decode(encoding, "replace").removeprefix("\ufeff")
    return text, encoding, row_warnings.messages(lambda line: name)


def _byte_blocks(stream: BinaryIO, first: int, size: int) -> Iterator[bytes]:
    for step in chain([first], repeat(size)):
        start = stream.tell()
        stream.seek(start + step)
        length = step + len(stream.readline(LONGEST_ROW + 1))
        stream.seek(start)
        if not (block := stream.read(length)):
            return
        yield block


def _universal_newline_blocks(stream: BinaryIO, wide: str | None, size: int) -> Iterator[bytes]:
    """Latin-1 passes bytes through unchanged, so that they can be decoded later."""
    text = io.TextIOWrapper(stream, wide or "latin-1", "replace")
    while block := text.read(size) + text.readline(LONGEST_ROW + 1):
        yield block.encode("utf-8" if wide else "latin-1")


def _in_utf8(block: bytes, encoding: str) -> bytes:
    text = block.decode(encoding, "replace")
    return block if encoding == "utf-8" and DAMAGED not in text else text.encode(errors="replace")


def _with_line_feeds(block: bytes) -> bytes:
    """CR LF may stay, but a CR alone becomes LF."""
    if b"\r" not in block:
        return block
    codes = np.frombuffer(block, np.uint8)
    if codes[-1] != 13 and (codes[np.flatnonzero(codes == 13) + 1] == 10).all():
        return block
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _guess_encoding(file: File, row_warnings: RowWarnings) -> str:
    """From the first stretch of the file that is not ASCII, however the file is cut into blocks."""
    with file.open() as stream:
        line = 1
        while (sample := stream.read(_SAMPLE) + stream.readline(_SAMPLE)) and sample.isascii():
            line += sample.count(b"\n")
        start = sample.rfind(b"\n", 0, int(np.argmax(np.frombuffer(sample, np.uint8) > 127))) + 1
        line += sample.count(b"\n", 0, start)
        sample = sample[start:] + stream.read(_SAMPLE) + stream.readline(_SAMPLE)
    as_utf8 = sample.decode(errors="replace")
    damaged = as_utf8.count(DAMAGED) - sample.count(DAMAGED.encode())
    if 2 * damaged <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return "utf-8"
    # Russian words are runs of high bytes; an accented letter stands alone among Latin ones.
    words = re.findall(rb"[\x80-\xff]{3,}", sample)
    accents = len(
        re.findall(rb"[A-Za-z]{2}[\xc0-\xff](?![\xc0-\xff]{2})|(?<![\xc0-\xff])[\xc0-\xff][a-z]{2}", sample)
    )
    _refuse_other_cyrillic(set(words), f"{file.name}:{line}")
    encoding = "cp1252" if accents > len(words) else "cp1251"
    doubtful = len(words) <= 2 * accents or (encoding == "cp1251" and not _surely_windows(set(words)))
    if doubtful and re.search(rb"[\x80-\x95\x98-\x9f\xa1-\xff]", sample):
        row_warnings.add(_GUESSED.format(name=_ENCODING_NAMES[encoding]), line)
    return encoding


def _russian_score(words: set[bytes], encoding: str) -> _RussianScore:
    """In the right encoding, words have Russian letters, a capital only at the start, and common letters."""
    texts = [word.decode(encoding, "replace") for word in words]
    common = sum(map("".join(texts).lower().count, "оеаинтсрвл"))
    well_formed = sum(bool(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", text)) for text in texts)
    return _RussianScore(well_formed, common)


def _surely_windows(words: set[bytes]) -> bool:
    """A few letters of one case, as in an id, are as good in KOI8-R or in the code page of DOS."""
    texts = [word.decode("cp1251", "replace") for word in words]
    if any(re.fullmatch("[А-Я][а-я]{2,}|годен|годна|брак|нет|отказ|исправен", text) for text in texts):
        return True
    windows = _russian_score(words, "cp1251")
    others = [_russian_score(words, encoding) for encoding in ("cp866", "koi8-r")]
    return all(
        other.well_formed_words < windows.well_formed_words
        or other.common_letters + 6 < windows.common_letters
        for other in others
    )


def _refuse_other_cyrillic(words: set[bytes], place: str) -> None:
    windows = _russian_score(words, "cp1251")
    for encoding in ("cp866", "koi8-r"):
        other = _russian_score(words, encoding)
        if (
            other.well_formed_words >= windows.well_formed_words
            and other.common_letters > 1.25 * windows.common_letters + 6
        ):
            raise InputError(_OTHER_ENCODING.format(place=place, encoding=encoding))
