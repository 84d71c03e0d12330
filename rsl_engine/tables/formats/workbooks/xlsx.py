"""xlsx. fastexcel gives the cells; the sheet's own XML gives what it leaves out.

It shows an error cell as empty, a formula without a result as empty or 0, and no number formats. Any of
these could pass a part, so they are looked for here.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.series_text import float_texts
from rsl_engine.tables.formats.workbooks.sheets import (
    EXACT_BELOW,
    SHIFT_1904,
    UNCALCULATED,
    Grid,
    Sheet,
    changes_meaning,
    check_size,
    number_cell,
)

_PERCENTAGES = {"9": "0%", "10": "0.00%"}
_ATTRIBUTE = re.compile(rb"""\b([rst])=["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*)?(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_COLUMN_PAST_Z = re.compile(rb"""r=["']([A-Z]{2,3})[0-9]+["'][^>]*(?<!/)>""")
_LONG_NUMBER = re.compile(rb"v>-?(?:[0-9]{16}|[0-9.]++[eE]\+?[1-9])")
_ADDRESS = re.compile(rb"([A-Z]+)([0-9]+)")
_NO_ADDRESS = tr("{name} has a cell with `{text}` and no address. Save the file again in a spreadsheet.")


class _Correction(NamedTuple):
    """The true text of a cell. `row` and `column` count from 0."""

    row: int
    column: int
    text: str


def xlsx_sheets(content: bytes, archive: ZipFile, name: str) -> list[Sheet]:
    import fastexcel

    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.get("Id"): link.attrib["Target"] for link in links if link.attrib["Type"].endswith("/worksheet")
    }
    settings = {key: value in ("1", "true") for element in book for key, value in element.items()}
    reader, formats = fastexcel.read_excel(content), _number_formats(archive)

    def load(title: str, target: str) -> Grid:
        xml, label = archive.read(posixpath.join("xl", target).lstrip("/")), f"{name}[{title}]"
        check_size(label, *_extent(xml))
        return _grid(
            reader, title, list(_corrections(xml, formats, settings.get("fullCalcOnLoad", False), label))
        )

    sheets = []
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        if link in targets:
            title, hidden = sheet.attrib["name"], sheet.get("state", "visible") != "visible"
            shift = SHIFT_1904 if settings.get("date1904") else 0
            sheets.append(Sheet(title, hidden, partial(load, title, targets[link]), shift))
    return sheets


def _number_formats(archive: ZipFile) -> dict[bytes, str]:
    """The number formats that change a cell's meaning, by the number of their style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {
        one.attrib["numFmtId"]: one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    codes = [
        (_PERCENTAGES | own).get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("{*}cellXfs/{*}xf")
    ]
    return {b"%d" % style: code for style, code in enumerate(codes) if changes_meaning(code)}


def _column_index(letters: bytes) -> int:
    """From 0."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row with a value, and a bound on the last column. The declared dimension cannot be trusted."""
    end = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
    last = _ADDRESS.search(xml, max(xml.rfind(b" r=", 0, end), 0), end)
    columns = max(map(_column_index, set(_COLUMN_PAST_Z.findall(xml))), default=25) + 1
    return int(last[2]) if last else 0, columns


def _corrections(xml: bytes, formats: dict[bytes, str], stale: bool, name: str) -> Iterator[_Correction]:
    """One for each cell that fastexcel would misread.

    `stale` marks a file whose writer computes no formulas, and stores 0 for their results.
    """
    styled = b"".join(b"""|s=["']%s["']""" % style for style in formats)
    error_or_styled = rb"""t=["']e["']""" + styled
    if not (re.search(error_or_styled, xml) or _FORMULA.search(xml) or _LONG_NUMBER.search(xml)):
        return
    for cell in _CELL.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(cell[1] or b""))
        kind = attributes.get(b"t", b"n")
        value = found[1].decode() if (found := _VALUE.search(cell[2])) else None
        if kind == b"e":
            text = value or "#VALUE!"
        elif _FORMULA.search(cell[2]) and (
            (value is None and kind != b"str") or (stale and value in (None, "0"))
        ):
            text = UNCALCULATED
        elif kind == b"n" and value and (attributes.get(b"s") in formats or abs(float(value)) >= EXACT_BELOW):
            text = number_cell(float(value), formats.get(attributes.get(b"s", b""), "")).text or ""
        else:
            continue
        if not (address := _ADDRESS.fullmatch(attributes.get(b"r", b""))):
            raise InputError(_NO_ADDRESS.format(name=name, text=text))
        yield _Correction(int(address[2]) - 1, _column_index(address[1]), text)


def _grid(reader: Any, title: str, corrections: list[_Correction]) -> Grid:
    def load(dtype: str) -> dict[int, pl.Series]:
        sheet = reader.load_sheet(title, header_row=None, skip_rows=0, dtypes=dtype)
        columns = [info.absolute_index for info in sheet.selected_columns]
        return dict(zip(columns, sheet.to_polars() if columns else (), strict=True))

    # As text, numbers are rounded; as numbers, text is converted too. Only a true number or date is a time.
    texts, floats, times = load("string"), load("float"), load("datetime")
    numbers = {}
    for column, cells in texts.items():
        numbers[column] = times[column].is_not_null() & floats[column].is_not_null()
        dated = times[column].is_not_null() & ~numbers[column]
        cells = cells.str.strip_suffix(" 00:00:00").zip_with(dated, cells)
        exact = float_texts(floats[column].set(~numbers[column], None), EXACT_BELOW)
        texts[column] = exact.zip_with(numbers[column], cells)
    height = max([*map(len, texts.values()), *(row + 1 for row, _, _ in corrections)], default=0)
    changes: dict[int, dict[int, str]] = {column: {} for column in texts}
    for row, column, text in corrections:
        changes.setdefault(column, {})[row] = text
    text_columns, number_columns = {}, {}
    for column, changed in sorted(changes.items()):
        cells = texts.get(column, pl.Series(dtype=pl.String))
        is_number = numbers.get(column, pl.Series(dtype=pl.Boolean))
        cells = cells.extend_constant(None, height - len(cells))
        text_columns[str(column)] = cells.scatter(list(changed), list(changed.values())) if changed else cells
        number_columns[str(column)] = is_number.extend_constant(False, height - len(is_number))
    return Grid(pl.DataFrame(text_columns), pl.DataFrame(number_columns))
