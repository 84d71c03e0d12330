"""OpenDocument spreadsheets. Their XML is read directly, so that an error cell is never taken for a blank."""

import re
from functools import partial
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from rsl_engine.tables.cells.spelling import ERROR
from rsl_engine.tables.formats.limits import LONGEST_CELL, MOST_COLUMNS
from rsl_engine.tables.formats.workbooks.number_formats import number_cell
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

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}" for space in ("office", "table", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_SHOWN_NUMBER = re.compile(r"(\D*?)[-−(]?([0-9](?:[0-9\s.,']*[0-9])?(?:E[+-]?[0-9]+)?)\)?(\D*)")
_DURATION = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9.]+)S")


def ods_sheets(archive: ZipFile, name: str) -> list[Sheet]:
    sheets: list[Sheet] = []
    rows: dict[int, dict[int, Cell]] = {}
    hidden_styles: set[str | None] = set()
    struck_styles: set[str | None] = set()
    if "styles.xml" in archive.namelist():
        for style in fromstring(archive.read("styles.xml")).iter(f"{_STYLE}style"):
            _note_if_struck(style, struck_styles)
    marks, shift, line = Marks(), 0, 1
    struck_columns: list[bool] = []
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                lines = range(line, line + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                # Empty rows and cells are repeated to the sheet's edge.
                if cells := _row(element, lines, marks, struck_styles, struck_columns, name):
                    check_size(name, len(rows) + len(lines), len(cells))
                    rows |= dict.fromkeys(lines, cells)
                    if element.get(f"{_TABLE}visibility", "visible") != "visible":
                        marks.hidden.update(lines)
                line = lines.stop
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                first = len(struck_columns)
                count = min(int(element.get(f"{_TABLE}number-columns-repeated", 1)), MOST_COLUMNS - first)
                struck_columns += [element.get(f"{_TABLE}default-cell-style-name") in struck_styles] * count
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    marks.hidden_columns.update(range(first, first + count))
            elif element.tag == f"{_CALC}condition":
                marks.conditional |= element.get(f"{_CALC}apply-style-name") in struck_styles
            elif element.tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                load = partial(Grid.of, rows, marks, name)
                sheets.append(Sheet(element.get(f"{_TABLE}name", ""), hidden, load, shift))
                rows, marks, line, struck_columns = {}, Marks(), 1, []
            elif element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
                _note_if_struck(element, struck_styles)
            elif element.tag == f"{_TABLE}null-date":
                shift = SHIFT_1904 if element.get(f"{_TABLE}date-value", "").startswith("1904") else 0
    return sheets


def _note_if_struck(style: Element, struck: set[str | None]) -> None:
    keys = [f"{_STYLE}text-line-through-{key}" for key in ("style", "type")]
    lines = [part.attrib[key] for part in style for key in keys if key in part.attrib]
    if "none" not in lines if lines else style.get(f"{_STYLE}parent-style-name") in struck:
        struck.update(filter(None, (style.get(f"{_STYLE}name"), style.get(f"{_STYLE}display-name"))))


def _row(
    row: Element, lines: range, marks: Marks, struck: set[str | None], struck_columns: list[bool], name: str
) -> dict[int, Cell]:
    """A cell without a style has its row's, or else its column's."""
    cells: dict[int, Cell] = {}
    column = 0
    for element in row:
        columns = range(column, column + int(element.get(f"{_TABLE}number-columns-repeated", 1)))
        if (cell := _cell(element)).text:
            check_size(name, len(lines), len(cells) + len(columns))
            cells |= dict.fromkeys(columns, cell)
            down, across = (
                int(element.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns")
            )
            if down > 1 or across > 1:
                marks.merges += [Merge(line, column, line + down - 1, column + across - 1) for line in lines]
            style = element.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
            spans = element.iterfind(f"{_TEXT}p//{_TEXT}span") if struck else ()
            own = style in struck or any(span.get(f"{_TEXT}style-name") in struck for span in spans)
            for at in columns:
                if own or (not style and any(struck_columns[at : at + 1])):
                    marks.struck.update((line, at) for line in lines)
        column = columns.stop
    return cells


def _cell(cell: Element) -> Cell:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    if cell.get(f"{_TABLE}formula") and kind is None and not paragraphs:
        return Cell(UNCALCULATED)
    if re.fullmatch(ERROR, shown) and not shown.startswith("###"):
        return Cell(shown)
    if kind in ("float", "currency", "percentage"):
        number = float(cell.attrib[f"{_OFFICE}value"])
        if paragraphs and not shown.strip("-–— "):
            return number_cell(number, '"-"')
        return number_cell(number, "0%") if kind == "percentage" else _number_as_shown(number, shown.strip())
    if kind == "time" and (time := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        return number_cell((int(time[1]) + int(time[2]) / 60 + float(time[3]) / 3600) / 24, "[h]")
    if kind in ("date", "boolean"):
        value = cell.attrib[f"{_OFFICE}{kind}-value"].removesuffix("T00:00:00")
        return Cell(_date_as_shown(value, shown))
    return Cell(shown or cell.get(f"{_OFFICE}string-value"))


def _date_as_shown(value: str, shown: str) -> str:
    """A first day that is shown as a month or a year, such as `06.11`, is that."""
    parts = re.findall(r"[0-9]+|[^\W\d]{3,}", re.sub(r"\bгода?\b", "", shown))
    if not value.endswith("-01") or len(parts) > 2 or not {value[:4], value[2:4]} & set(parts):
        return value
    return value[:4] if len(parts) == 1 and value.endswith("-01-01") else value[:7]


def _number_as_shown(number: float, shown: str) -> Cell:
    """The format is told from what the cell shows: its zeros, its scale and the text around its digits."""
    if not shown.strip("#-–— ") or abs(number) >= EXACT_BELOW:
        return number_cell(number)
    if re.fullmatch(r"-?[0-9]+ +[0-9]+/[0-9]+", shown):
        return number_cell(number)
    if not (match := _SHOWN_NUMBER.fullmatch(shown)) or re.fullmatch("0[0-9 ]+", match[2]):
        return Cell(shown)
    digits = re.sub(r"[\s']", "", match[2])
    readings = [re.sub("[.,]", "", digits), re.sub(r"[.,](?=.*[.,])", "", digits).replace(",", ".")]
    for thousands in range(4):
        for reading in readings:
            rounding = 0.5001 * 10.0 ** -len(reading.partition(".")[2])
            if "E" in reading or abs(float(reading) - abs(number) / 1000**thousands) <= rounding:
                return number_cell(number, f'"{match[1]}"0{"," * thousands}"{match[3]}"')
    return Cell(shown)


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), LONGEST_CELL)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)
