"""The binary workbooks of Excel 2007 on. Their records are read directly, for errors, formats and merges."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from functools import partial
from zipfile import ZipFile

from rsl_engine.tables.formats.limits import MOST_COLUMNS
from rsl_engine.tables.formats.workbooks.number_formats import BUILT_IN, changes_text, number_cell
from rsl_engine.tables.formats.workbooks.sheets import SHIFT_1904, Cell, Grid, Marks, Sheet
from rsl_engine.tables.formats.workbooks.xlsx import Style, sheet_parts
from rsl_engine.tables.layout.merges import Merge


class _Record(IntEnum):
    ROW = 0
    BLANK = 1
    SHORT_NUMBER = 2
    ERROR = 3
    BOOL = 4
    NUMBER = 5
    TEXT = 6
    SHARED_TEXT = 7
    FORMULA_TEXT = 8
    FORMULA_NUMBER = 9
    FORMULA_BOOL = 10
    FORMULA_ERROR = 11
    STRING = 19
    FONT = 43
    FORMAT = 44
    STYLE = 47
    COLUMNS = 60
    RICH_TEXT = 62
    SETTINGS = 153
    SHEET = 156
    MERGE = 176
    CELL_STYLES = 617


_NEXT_CELLS = range(12, 19)
"""As the records from `BLANK` to `SHARED_TEXT`, without a column: each follows the cell before."""
_TEXTS = (_Record.TEXT, _Record.SHARED_TEXT, _Record.FORMULA_TEXT, _Record.RICH_TEXT)


def xlsb_sheets(archive: ZipFile, name: str) -> list[Sheet]:
    book = list(_records(archive, "xl/workbook.bin"))
    shift = SHIFT_1904 if any(kind == _Record.SETTINGS and data[0] & 1 for kind, data in book) else 0
    shared = _records(archive, "xl/sharedStrings.bin")
    strings = [_text(data, 1) for kind, data in shared if kind == _Record.STRING]
    parts, styles = sheet_parts(archive, "xl/_rels/workbook.bin.rels"), _styles(archive)

    def load(title: str, part: str) -> Grid:
        rows: dict[int, dict[int, Cell]] = {}
        marks, line, column = Marks(), 0, -1
        for kind, data in _records(archive, part):
            if kind in _NEXT_CELLS:
                kind, data = kind - _NEXT_CELLS.start + _Record.BLANK, struct.pack("<I", column + 1) + data
            if kind == _Record.ROW:
                line, column = _whole(data) + 1, -1
                if data[11] & 0x10:
                    marks.hidden.add(line)
            elif kind == _Record.COLUMNS and data[16] & 1:
                marks.hidden_columns.update(range(_whole(data), min(_whole(data, 4) + 1, MOST_COLUMNS)))
            elif kind == _Record.MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", data)
                marks.merges.append(Merge(top + 1, left, bottom + 1, right))
            elif kind <= _Record.FORMULA_ERROR or kind == _Record.RICH_TEXT:
                column, style = _whole(data), styles[_whole(data, 4) & 0xFFFFFF]
                rows.setdefault(line, {})[column] = _cell(kind, data[8:], strings, style, shift)
                if style.struck:
                    marks.struck.add((line, column))
                if kind in _TEXTS and changes_text(style.number_format):
                    marks.text_formats[line, column] = style.number_format
        return Grid.of(rows, marks, f"{name}[{title}]")

    sheets = []
    for data in (data for kind, data in book if kind == _Record.SHEET):
        if (link := _text(data, 8)) in parts:
            title = _text(data, 12 + 2 * len(link))
            sheets.append(Sheet(title, bool(_whole(data)), partial(load, title, parts[link]), shift))
    return sheets


def _records(archive: ZipFile, part: str) -> Iterator[tuple[int, bytes]]:
    content, at = archive.read(part) if part in archive.namelist() else b"", 0

    def number() -> int:
        """Seven bits to a byte, the lowest first."""
        nonlocal at
        value = 0
        for bits in (0, 7, 14, 21):
            value, at = value | (content[at] & 0x7F) << bits, at + 1
            if content[at - 1] < 0x80:
                break
        return value

    while at < len(content):
        kind, size = number(), number()
        if (at := at + size) > len(content):
            raise ValueError(f"{part} is cut short")
        yield kind, content[at - size : at]


def _whole(data: bytes, at: int = 0, size: int = 4) -> int:
    return int.from_bytes(data[at : at + size], "little")


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + 2 * _whole(data, at)].decode("utf-16-le", "replace")


def _styles(archive: ZipFile) -> list[Style]:
    formats, struck, styles, of_cells = dict(BUILT_IN), [], [], False
    for kind, data in _records(archive, "xl/styles.bin"):
        of_cells = of_cells or kind == _Record.CELL_STYLES
        if kind == _Record.FORMAT:
            formats[_whole(data, 0, 2)] = _text(data, 2)
        elif kind == _Record.FONT:
            struck.append(bool(data[2] & 0x08))
        elif kind == _Record.STYLE and of_cells:
            font = _whole(data, 4, 2)
            styles.append(Style(formats.get(_whole(data, 2, 2), ""), any(struck[font : font + 1])))
    return styles or [Style("", False)]


def _cell(kind: int, data: bytes, strings: list[str], style: Style, shift: int) -> Cell:
    if kind == _Record.SHORT_NUMBER:
        # The two lowest bits say whether it is in hundredths, and whether whole or the top of a double.
        bits = int.from_bytes(data[:4], "little", signed=True)
        number = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
        return number_cell(number / (100 if bits & 1 else 1), style.number_format, shift)
    if kind in (_Record.NUMBER, _Record.FORMULA_NUMBER):
        return number_cell(struct.unpack_from("<d", data)[0], style.number_format, shift)
    if kind in (_Record.BOOL, _Record.FORMULA_BOOL):
        return Cell("true" if data[0] else "false")
    if kind in (_Record.ERROR, _Record.FORMULA_ERROR):
        return Cell("#VALUE!")
    if kind == _Record.SHARED_TEXT:
        return Cell(strings[_whole(data)])
    return Cell(None if kind == _Record.BLANK else _text(data, int(kind == _Record.RICH_TEXT)))
