"""Splits delimited text into cells: by polars where the text is regular, and row by row where it is not."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.tables.formats.contents import Piece
from rsl_engine.tables.formats.decoding import DAMAGED
from rsl_engine.tables.formats.limits import LONGEST_CELL, LONGEST_ROW
from rsl_engine.tables.writing.formula_escaping import unguarded

_QUOTE, _FEED, _RETURN = b'"\n\r'
_STRETCH = 1 << 17
"""Bytes around an irregular row that are split in Python."""


class Splitter:
    """For one file. `width` is that of the header, and `widths` are those that a sound row may have."""

    def __init__(
        self, name: str, separator: str, width: int = 0, widths: frozenset[int] = frozenset()
    ) -> None:
        self.name, self.separator, self.width, self.widths = name, separator, width, widths
        self._byte = separator.encode()
        mark = re.escape(self._byte)
        self._quoted = re.compile(rb' *"((?:[^"]++|"")*+)" *(?=' + mark + rb"|\r?\n|\Z)")
        self._bare = re.compile(rb"[^\r\n" + mark + rb"]*")
        self._columns = [str(position) for position in range(max(widths, default=0))]
        self.usual = width
        """The width of most rows."""

    def rows(self, data: bytes, start: int, end: int, line: int) -> Iterator[tuple[int, list[str], int]]:
        """The line, the cells and the end of each row that starts before `end`."""
        while start < end:
            stop = data.find(b"\n", start) + 1 or len(data)
            if stop - start > LONGEST_ROW:
                raise InputError(
                    f"{self.name}:{line}: the row is longer than the limit of {LONGEST_ROW:,} bytes"
                )
            if data.find(b'"', start, stop) < 0:
                cells = data[start:stop].rstrip(b"\r\n").decode().split(self.separator)
            else:
                cells, stop = self._quoted_row(data, start)
            if stop - start > LONGEST_CELL and max(map(len, cells)) > LONGEST_CELL:
                raise InputError(
                    f"{self.name}:{line}: a cell is longer than the limit of {LONGEST_CELL:,} characters"
                )
            yield line, cells, stop
            line, start = line + data.count(b"\n", start, stop), stop

    def piece(self, block: bytes, following: bytes, line: int) -> tuple[Piece, int, int]:
        """The rows that start in `block`, the next line, and how many bytes of `following` they took."""
        if (frame := self._regular(block)) is not None:
            return (
                self._finished(frame, range(line, line + frame.height), None, block),
                line + frame.height,
                0,
            )
        data, start = block + following, 0
        frames, lines, broken = [pl.DataFrame(schema=self._schema(self.width))], [np.empty(0, np.intp)], []
        while start < len(block):
            end = block.find(b"\n", start + _STRETCH) + 1 or len(block)
            if (frame := self._regular(block[start:end])) is not None:
                lines.append(np.arange(line, line + frame.height))
                broken += [False] * frame.height
            else:
                numbers, rows, ends = zip(*self.rows(data, start, end, line), strict=True)
                lines.append(np.array(numbers))
                broken += [len(cells) not in self.widths or any(cells[min(self.widths) :]) for cells in rows]
                frame = pl.DataFrame(list(map(self._fitted, rows)), self._schema(self.width), orient="row")
                end = ends[-1]
            frames.append(frame)
            line, start = line + data.count(b"\n", start, end), end
        piece = self._finished(pl.concat(frames), np.concatenate(lines), np.array(broken, bool), data[:start])
        return piece, line, start - len(block)

    def _schema(self, width: int) -> dict[str, type[pl.String]]:
        return dict.fromkeys(self._columns[:width], pl.String)

    def _fitted(self, cells: list[str]) -> list[str | None]:
        """Cells past the last column stay in it, so that nothing is lost."""
        if any(cells[self.width :]):
            cells = [*cells[: self.width - 1], self.separator.join(cells[self.width - 1 :])]
        return [cell or None for cell in cells[: self.width]] + [None] * (self.width - len(cells))

    def _finished(
        self, frame: pl.DataFrame, lines: np.ndarray | range, broken: np.ndarray | None, text: bytes
    ) -> Piece:
        if b"'" in text or (b"=" in text and b'="' in text):
            frame = frame.with_columns(map(unguarded, frame))
        if b"\xef" in text and DAMAGED.encode() in text:
            damaged = frame.select(pl.any_horizontal(pl.all().str.contains(DAMAGED)).fill_null(False))
            broken = damaged.to_series().to_numpy() | (False if broken is None else broken)
        return Piece(frame, lines, broken=broken if broken is not None and broken.any() else None)

    def _quoted_row(self, data: bytes, start: int) -> tuple[list[str], int]:
        """A quote that does not close where a cell ends is an ordinary character."""
        cells, at = [], start
        while True:
            match = self._quoted.match(data, at, start + LONGEST_ROW)
            if match and not self._swallows_rows(data, start, match):
                cells.append(match[1].replace(b'""', b'"').decode())
            else:
                match = self._bare.match(data, at)
                assert match
                cells.append(match[0].decode())
            if not data.startswith(self._byte, match.end()):
                return cells, data.find(b"\n", match.end()) + 1 or len(data)
            at = match.end() + 1

    def _swallows_rows(self, data: bytes, start: int, match: re.Match[bytes]) -> bool:
        """Whether a cell of several lines is rather two stray quotes with whole rows between them."""
        if b"\n" not in match[1] or self.width < 2:
            return False
        lines = data[start : data.find(b"\n", match.end()) + 1 or len(data)].splitlines()
        full = [line.count(self._byte) + 1 >= min(self.widths) for line in lines if line]
        return full[0] and sum(full) > len(full) / 2

    def _regular(self, text: bytes) -> pl.DataFrame | None:
        """The cells, if each line is one short row of the usual width, with quotes only around cells."""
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
                text, has_header=False, separator=self.separator, schema=self._schema(self.usual)
            )
        except pl.exceptions.PolarsError:
            return None
        if (quotes is not None or self.usual == 1) and frame.height != np.count_nonzero(
            codes[:-1] == _FEED
        ) + 1:
            return None
        # Polars pads a short row with nulls.
        if frame.to_series(-1).has_nulls():
            marks = codes == self._byte[0]
            count = np.count_nonzero(marks)
            if quotes is not None:
                count -= np.diff(np.searchsorted(np.flatnonzero(marks), quotes))[::2].sum()
            if count != frame.height * (self.usual - 1):
                return None
        if any(series.null_count() < frame.height for series in frame.get_columns()[self.width :]):
            return None
        if quotes is not None and b'""' in text:
            frame = frame.with_columns(pl.all().replace("", None))
        absent = (pl.lit(None, pl.String).alias(name) for name in self._columns[self.usual : self.width])
        return (
            frame
            if self.usual == self.width
            else frame.with_columns(absent).select(self._columns[: self.width])
        )

    def _well_quoted(self, codes: np.ndarray, quotes: np.ndarray) -> bool:
        opening, closing = quotes[::2], quotes[1::2]
        if len(opening) != len(closing):
            return False
        edges = np.zeros(256, bool)
        edges[[self._byte[0], _QUOTE, _FEED, _RETURN]] = True
        before, after = codes[np.maximum(opening - 1, 0)], codes[np.minimum(closing + 1, len(codes) - 1)]
        return bool(edges[before].all() and edges[after].all())
