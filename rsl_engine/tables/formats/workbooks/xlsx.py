"""xlsx. fastexcel gives the cells; the sheet's own XML gives what it leaves out.

It shows an error cell as empty, a formula without a result as empty or 0, and no number formats or
merges, and it may miss that dates count from 1904. Any of these could pass a part, so they are read here.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.series_text import float_texts
from rsl_engine.tables.formats.limits import MOST_COLUMNS
from rsl_engine.tables.formats.workbooks.number_formats import (
    BUILT_IN,
    changes_meaning,
    changes_text,
    is_date_format,
    number_cell,
)
from rsl_engine.tables.formats.workbooks.sheets import (
    EXACT_BELOW,
    SHIFT_1904,
    UNCALCULATED,
    Cell,
    Grid,
    Marks,
    Sheet,
    check_size,
)
from rsl_engine.tables.layout.merges import Merge

_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)""")
_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*>")
_COLUMNS = re.compile(rb"<(?:\w+:)?col\s[^>]*>")
_HIDDEN = re.compile(rb"""h(?:idden=["'](?:1|true)|(?:t(?<=\sht)|(?<=\swidth))=["']0(?:\.[0-9]*)?["'])""")
"""Or next to nothing in `ht` or `width`."""
_STRIKE = re.compile(rb"""<(?:\w+:)?strike\b(?!\s+val=["'](?:0|false))""")
_STRING = re.compile(rb"<(?:\w+:)?si(?:\s*/>|[\s>].*?</(?:\w+:)?si>)", re.DOTALL)
_RULE = re.compile(rb"""cfRule\s[^>]*dxfId=["']([0-9]+)""")
_SPARSE = 200_000
"""A sheet that spans more cells than this, and far more than it holds, is closed up before it is read."""
_ATTRIBUTE = re.compile(rb"""\b([rst]|min|max)=["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*)?(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_COLUMN_PAST_Z = re.compile(rb"""r=["']([A-Z]{2,3})[0-9]+["'][^>]*(?<!/)>""")
_LONG_NUMBER = re.compile(rb"v>-?(?:[0-9]{16}|[0-9.]++[eE]\+?0*[1-9])")
_ADDRESS = re.compile(rb"([A-Z]+)([0-9]+)")
_NO_ADDRESS = tr("{name} has a cell with `{text}` and no address. Save the file again in a spreadsheet.")


class _Correction(NamedTuple):
    """A cell as it is shown. `row` and `column` count from 0."""

    row: int
    column: int
    cell: Cell


class Style(NamedTuple):
    number_format: str
    struck: bool


def sheet_parts(archive: ZipFile, relations: str) -> dict[str, str]:
    """Where each sheet is in the archive, by the id of its link."""
    return {
        link.attrib["Id"]: posixpath.join("xl", link.attrib["Target"]).lstrip("/")
        for link in ElementTree.fromstring(archive.read(relations))
        if link.attrib["Type"].endswith("/worksheet")
    }


def xlsx_sheets(content: bytes, archive: ZipFile, name: str) -> list[Sheet]:
    import fastexcel

    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = sheet_parts(archive, "xl/_rels/workbook.xml.rels")
    settings = {key: value in ("1", "true") for element in book for key, value in element.items()}
    shift = SHIFT_1904 if settings.get("date1904") else 0
    reader, struck_strings = fastexcel.read_excel(content), _struck_strings(archive)
    styles, conditional = _styles(archive)
    formats = {
        number: code
        for number, (code, _) in styles.items()
        if changes_meaning(code) or (shift and is_date_format(code))
    }

    def load(title: str, part: str) -> Grid:
        xml, label, source = archive.read(part), f"{name}[{title}]", reader
        marks = _marks(xml, styles, struck_strings)
        marks.conditional = not conditional.isdisjoint(_RULE.findall(xml) if conditional else ())
        lines, columns, (height, width) = None, None, _extent(xml)
        if height * width > _SPARSE and height * width > 30 * (xml.count(b"v>") + xml.count(b"is>")) / 2:
            xml, lines, columns = _closed_up(xml, label)
            source = fastexcel.read_excel(_with_part(archive, part, xml, set(parts.values())))
        else:
            check_size(label, height, width)
        stale = settings.get("fullCalcOnLoad", False)
        texts, numbers = _cells(source, title, list(_corrections(xml, formats, shift, stale, label)))
        if columns is not None:
            texts.columns = numbers.columns = [str(columns[int(at)]) for at in texts.columns]
        return Grid(
            texts, numbers, np.array(lines or range(1, texts.height + 1), np.intp)[: texts.height], marks
        )

    sheets = []
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        if link in parts:
            title, hidden = sheet.attrib["name"], sheet.get("state", "visible") != "visible"
            sheets.append(Sheet(title, hidden, partial(load, title, parts[link]), shift))
    return sheets


def _styles(archive: ZipFile) -> tuple[dict[bytes, Style], set[bytes]]:
    """By their numbers, as cells give them; and the conditional ones that bear on a cell's meaning."""
    if "xl/styles.xml" not in archive.namelist():
        return {}, set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = BUILT_IN | {
        int(one.attrib["numFmtId"]): one.get("formatCode", "")
        for one in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    struck = {number for number, font in enumerate(styles.iterfind("{*}fonts/{*}font")) if _strikes(font)}
    conditional = {
        b"%d" % number
        for number, style in enumerate(styles.iterfind("{*}dxfs/{*}dxf"))
        if _strikes(style)
        or any(changes_meaning(one.get("formatCode", "")) for one in style.iterfind("{*}numFmt"))
    }
    return {
        b"%d" % number: Style(formats.get(int(xf.get("numFmtId", 0)), ""), int(xf.get("fontId", 0)) in struck)
        for number, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }, conditional


def _strikes(style: ElementTree.Element) -> bool:
    return any(strike.get("val", "1") in ("1", "true") for strike in style.iterfind(".//{*}strike"))


def _struck_strings(archive: ZipFile) -> set[bytes]:
    """The numbers of the shared strings of which some part is struck through."""
    xml = b"".join(archive.read(n) for n in archive.namelist() if n.lower() == "xl/sharedstrings.xml")
    strings = _STRING.findall(xml) if b"strike" in xml else ()
    return {b"%d" % number for number, string in enumerate(strings) if _STRIKE.search(string)}


def _marks(xml: bytes, styles: dict[bytes, Style], struck_strings: set[bytes]) -> Marks:
    marks = Marks()
    for left, top, right, bottom in _MERGE.findall(xml, max(xml.rfind(b"sheetData"), 0)):
        marks.merges.append(Merge(int(top), _column_index(left), int(bottom), _column_index(right)))
    for row in filter(_HIDDEN.search, _ROW.findall(xml)) if _HIDDEN.search(xml) else ():
        marks.hidden.add(int(dict(_ATTRIBUTE.findall(row)).get(b"r", 0)))
    for columns in filter(_HIDDEN.search, _COLUMNS.findall(xml, 0, xml.find(b"sheetData"))):
        span = dict(_ATTRIBUTE.findall(columns))
        marks.hidden_columns.update(range(int(span[b"min"]) - 1, min(int(span[b"max"]), MOST_COLUMNS)))
    marked = {n: style for n, style in styles.items() if style.struck or changes_text(style.number_format)}
    for cell in _CELL.finditer(xml) if marked or struck_strings or b"strike" in xml else ():
        attributes = dict(_ATTRIBUTE.findall(cell[1] or b""))
        if not (at := _ADDRESS.match(attributes.get(b"r", b""))):
            continue
        style, kind = marked.get(attributes.get(b"s", b"0")), attributes.get(b"t")
        shared = kind == b"s" and (value := _VALUE.search(cell[2])) and value[1] in struck_strings
        if shared or (style and style.struck) or _STRIKE.search(cell[2]):
            marks.struck.add((int(at[2]), _column_index(at[1])))
        if style and kind in (b"s", b"str", b"inlineStr") and changes_text(style.number_format):
            marks.text_formats[int(at[2]), _column_index(at[1])] = style.number_format
    return marks


def _closed_up(xml: bytes, name: str) -> tuple[bytes, list[int], list[int]]:
    """The sheet without its empty rows and columns, and the numbers that the others had."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    rows: dict[int, dict[int, bytes]] = {}
    for cell in _CELL.finditer(xml):
        if not (address := _ADDRESS.fullmatch(dict(_ATTRIBUTE.findall(cell[1] or b"")).get(b"r", b""))):
            raise InputError(_NO_ADDRESS.format(name=name, text=cell[2].decode()[:60]))
        rows.setdefault(int(address[2]), {})[_column_index(address[1])] = cell[0]
    lines, columns = sorted(rows), sorted({column for cells in rows.values() for column in cells})
    check_size(name, len(lines), len(columns), sum(map(len, rows.values())))
    positions = {column: position for position, column in enumerate(columns)}
    pieces = [b"<worksheet><sheetData>"]
    for row, line in enumerate(lines):
        pieces.append(b'<row r="%d">' % (row + 1))
        for column, text in sorted(rows[line].items()):
            pieces.append(_ADDRESS.sub(xl_rowcol_to_cell(row, positions[column]).encode(), text, count=1))
        pieces.append(b"</row>")
    return b"".join([*pieces, b"</sheetData></worksheet>"]), lines, columns


def _with_part(archive: ZipFile, part: str, xml: bytes, sheets: set[str]) -> bytes:
    """The workbook with this for its only sheet that holds anything."""
    with ZipFile(content := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, xml if name == part else b"" if name in sheets else archive.read(name))
    return content.getvalue()


def _column_index(letters: bytes) -> int:
    """From 0."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row with a value, and a bound on the last column. The declared dimension cannot be trusted."""
    end = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
    last = _ADDRESS.search(xml, max(xml.rfind(b" r=", 0, end), 0), end)
    columns = max(map(_column_index, set(_COLUMN_PAST_Z.findall(xml))), default=25) + 1
    return int(last[2]) if last else 0, columns


def _corrections(
    xml: bytes, formats: dict[bytes, str], shift: int, stale: bool, name: str
) -> Iterator[_Correction]:
    """One for each cell that fastexcel would misread.

    `stale` marks a file whose writer computes no formulas, and stores 0 for their results.
    """
    styled = b"".join(b"""|s=["']%s["']""" % style for style in formats)
    error_or_styled = rb"""t=["']e["']""" + styled
    if not (
        b"0" in formats or re.search(error_or_styled, xml) or _FORMULA.search(xml) or _LONG_NUMBER.search(xml)
    ):
        return
    for cell in _CELL.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(cell[1] or b""))
        kind = attributes.get(b"t", b"n")
        value = found[1].decode() if (found := _VALUE.search(cell[2])) else None
        if kind == b"e":
            shown = Cell(value or "#VALUE!")
        elif _FORMULA.search(cell[2]) and (
            (value is None and kind != b"str") or (stale and value in (None, "0"))
        ):
            shown = Cell(UNCALCULATED)
        elif (
            kind == b"n"
            and value
            and (attributes.get(b"s", b"0") in formats or abs(float(value)) >= EXACT_BELOW)
        ):
            shown = number_cell(float(value), formats.get(attributes.get(b"s", b"0"), ""), shift)
        else:
            continue
        if not (address := _ADDRESS.fullmatch(attributes.get(b"r", b""))):
            raise InputError(_NO_ADDRESS.format(name=name, text=shown.text))
        yield _Correction(int(address[2]) - 1, _column_index(address[1]), shown)


def _cells(reader: Any, title: str, corrections: list[_Correction]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `texts` and `numbers` of a grid."""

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
    changes: dict[int, dict[int, Cell]] = {column: {} for column in texts}
    for row, column, cell in corrections:
        changes.setdefault(column, {})[row] = cell
    text_columns, number_columns = {}, {}
    for column, changed in sorted(changes.items()):
        cells = texts.get(column, pl.Series(dtype=pl.String))
        is_number = numbers.get(column, pl.Series(dtype=pl.Boolean))
        cells = cells.extend_constant(None, height - len(cells))
        is_number = is_number.extend_constant(False, height - len(is_number))
        if changed:
            cells = cells.scatter(list(changed), [cell.text for cell in changed.values()])
            is_number = is_number.scatter(list(changed), [cell.is_number for cell in changed.values()])
        text_columns[str(column)], number_columns[str(column)] = cells, is_number
    return pl.DataFrame(text_columns), pl.DataFrame(number_columns)
