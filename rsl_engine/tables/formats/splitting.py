"""Splits delimited text into cells: by polars where the text is regular, and row by row where it is not."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, tr
from rsl_engine.tables.formats.decoding import DAMAGED
from rsl_engine.tables.formats.limits import LONGEST_CELL, LONGEST_ROW
from rsl_engine.tables.formats.raw_table import Chunk
from rsl_engine.tables.layout.merges import may_hold_dittos
from rsl_engine.tables.writing.formula_escaping import unescape_formulas

_QUOTE, _LINE_FEED, _RETURN = b'"\n\r'
_SLOW_PATH_BYTES = 1 << 17
"""Bytes around an irregular row that are split in Python."""
_LONG_ROW = tr("{name}:{line}: the row is longer than the limit of {limit} bytes")
_LONG_CELL = tr("{name}:{line}: a cell is longer than the limit of {limit} characters")


class SplitRow(NamedTuple):
    line: int
    cells: list[str]
    end: int
    """The offset of the byte after it."""


class Splitter:
    """For one file. A sound row has the `width` of the header, or the `usual_width` of most rows."""

    def __init__(self, name: str, separator: str, width: int = 0, usual_width: int = 0) -> None:
        self.name, self.separator, self.width, self.usual_width = name, separator, width, usual_width
        self.widths = frozenset({width, usual_width})
        self._separator_byte = separator.encode()
        mark = re.escape(self._separator_byte)
        self._quoted = re.compile(rb' *"((?:[^"]++|"")*+)" *(?=' + mark + rb"|\r?\n|\Z)")
        self._unquoted = re.compile(rb"[^\r\n" + mark + rb"]*")
        self._columns = [str(position) for position in range(max(self.widths))]

    def rows(self, data: bytes, start: int, end: int, line: int) -> Iterator[SplitRow]:
        """Each row that starts before `end`."""
        while start < end:
            stop = data.find(b"\n", start) + 1 or len(data)
            if stop - start > LONGEST_ROW:
                raise InputError(_LONG_ROW.format(name=self.name, line=line, limit=Count(LONGEST_ROW)))
            if data.find(b'"', start, stop) < 0:
                cells = data[start:stop].rstrip(b"\r\n").decode().split(self.separator)
            else:
                cells, stop = self._quoted_row(data, start)
            if stop - start > LONGEST_CELL and max(map(len, cells)) > LONGEST_CELL:
                raise InputError(_LONG_CELL.format(name=self.name, line=line, limit=Count(LONGEST_CELL)))
            yield SplitRow(line, cells, stop)
            line, start = line + data.count(b"\n", start, stop), stop

    def chunk(self, block: bytes, following: bytes, line: int) -> tuple[Chunk, int, int]:
        """The rows that start in `block`, the next line, and how many bytes of `following` they took."""
        if regular := self._split_if_regular(block):
            frame, doubled = regular
            return (
                self._as_chunk(frame, range(line, line + frame.height), None, block, doubled),
                line + frame.height,
                0,
            )
        data, start = block + following, 0
        frames, lines, broken = [pl.DataFrame(schema=self._schema(self.width))], [np.empty(0, np.intp)], []
        while start < len(block):
            end = block.find(b"\n", start + _SLOW_PATH_BYTES) + 1 or len(block)
            if regular := self._split_if_regular(block[start:end]):
                frame = regular[0]
                lines.append(np.arange(line, line + frame.height))
                broken += [False] * frame.height
            else:
                numbers, rows, ends = zip(*self.rows(data, start, end, line), strict=True)
                lines.append(np.array(numbers))
                broken += [len(cells) not in self.widths or any(cells[min(self.widths) :]) for cells in rows]
                frame = pl.DataFrame(
                    list(map(self._fit_to_width, rows)), self._schema(self.width), orient="row"
                )
                end = ends[-1]
            frames.append(frame)
            line, start = line + data.count(b"\n", start, end), end
        chunk = self._as_chunk(
            pl.concat(frames), np.concatenate(lines), np.array(broken, bool), data[:start], b'"' in block
        )
        return chunk, line, start - len(block)

    def _schema(self, width: int) -> dict[str, type[pl.String]]:
        return dict.fromkeys(self._columns[:width], pl.String)

    def _fit_to_width(self, cells: list[str]) -> list[str | None]:
        """Cells past the last column stay in it, so that nothing is lost."""
        if any(cells[self.width :]):
            cells = [*cells[: self.width - 1], self.separator.join(cells[self.width - 1 :])]
        return [cell or None for cell in cells[: self.width]] + [None] * (self.width - len(cells))

    def _as_chunk(
        self,
        frame: pl.DataFrame,
        lines: np.ndarray | range,
        broken: np.ndarray | None,
        text: bytes,
        inner_quotes: bool,
    ) -> Chunk:
        apostrophes, is_ascii = b"'" in text, text.isascii()
        if apostrophes or (b"=" in text and b'="' in text):
            frame = frame.with_columns(map(unescape_formulas, frame))
        if not is_ascii and b"\xef" in text and DAMAGED.encode() in text:
            damaged = frame.select(pl.any_horizontal(pl.all().str.contains(DAMAGED)).fill_null(False))
            broken = damaged.to_series().to_numpy() | (False if broken is None else broken)
        broken = broken if broken is not None and broken.any() else None
        dittos = inner_quotes or apostrophes or may_hold_dittos(text, is_ascii)
        return Chunk(frame, lines, broken=broken, may_hold_dittos=dittos, may_hold_plus=b"+" in text)

    def _quoted_row(self, data: bytes, start: int) -> tuple[list[str], int]:
        """A quote that does not close where a cell ends is an ordinary character."""
        cells, at = [], start
        while True:
            match = self._quoted.match(data, at, start + LONGEST_ROW)
            if match and not self._is_stray_quotes(data, start, match):
                cells.append(match[1].replace(b'""', b'"').decode())
            else:
                match = self._unquoted.match(data, at)
                assert match
                cells.append(match[0].decode())
            if not data.startswith(self._separator_byte, match.end()):
                return cells, data.find(b"\n", match.end()) + 1 or len(data)
            at = match.end() + 1

    def _is_stray_quotes(self, data: bytes, start: int, match: re.Match[bytes]) -> bool:
        """Whether a cell of several lines is rather two stray quotes with whole rows between them."""
        if b"\n" not in match[1] or self.width < 2:
            return False
        lines = data[start : data.find(b"\n", match.end()) + 1 or len(data)].splitlines()
        full = [line.count(self._separator_byte) + 1 >= min(self.widths) for line in lines if line]
        return full[0] and sum(full) > len(full) / 2

    def _split_if_regular(self, text: bytes) -> tuple[pl.DataFrame, bool] | None:
        """The cells, if each line is one short row of the usual width, with quotes only around cells.

        With them comes whether any quote is doubled, as one within a cell is.
        """
        window = LONGEST_CELL // 2
        if not text or any(
            text.find(b"\n", at, at + window) < 0 for at in range(0, len(text) - window, window)
        ):
            return None
        # Without a line end, polars would let the last row have a spare separator.
        text = text if text.endswith(b"\n") else text + b"\n"
        codes = np.frombuffer(text, np.uint8)
        quotes = np.flatnonzero(codes == _QUOTE) if b'"' in text else None
        if quotes is not None and not self._well_quoted(codes, quotes):
            return None
        try:
            frame = pl.read_csv(
                text, has_header=False, separator=self.separator, schema=self._schema(self.usual_width)
            )
        except pl.exceptions.PolarsError:
            return None
        check_height = quotes is not None or self.usual_width == 1
        if check_height and frame.height != np.count_nonzero(codes[:-1] == _LINE_FEED) + 1:
            return None
        # Polars pads a short row with nulls.
        if frame.to_series(-1).has_nulls():
            marks = codes == self._separator_byte[0]
            count = np.count_nonzero(marks)
            if quotes is not None:
                count -= np.diff(np.searchsorted(np.flatnonzero(marks), quotes))[::2].sum()
            if count != frame.height * (self.usual_width - 1):
                return None
        if any(series.null_count() < frame.height for series in frame.get_columns()[self.width :]):
            return None
        doubled = quotes is not None and bool((np.diff(quotes) == 1).any())
        if doubled:
            frame = frame.with_columns(pl.all().replace("", None))
        absent = (
            pl.lit(None, pl.String).alias(name) for name in self._columns[self.usual_width : self.width]
        )
        if self.usual_width != self.width:
            frame = frame.with_columns(absent).select(self._columns[: self.width])
        return frame, doubled

    def _well_quoted(self, codes: np.ndarray, quotes: np.ndarray) -> bool:
        opening, closing = quotes[::2], quotes[1::2]
        if len(opening) != len(closing):
            return False
        edges = np.zeros(256, bool)
        edges[[self._separator_byte[0], _QUOTE, _LINE_FEED, _RETURN]] = True
        before, after = codes[np.maximum(opening - 1, 0)], codes[np.minimum(closing + 1, len(codes) - 1)]
        return bool(edges[before].all() and edges[after].all())
