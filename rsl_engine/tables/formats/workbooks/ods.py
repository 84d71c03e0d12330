"""OpenDocument spreadsheets. Their XML is read directly, so that an error cell is never taken for a blank."""

import re
from functools import partial
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from rsl_engine.tables.cells.spelling import ERROR
from rsl_engine.tables.formats.limits import LONGEST_CELL
from rsl_engine.tables.formats.workbooks.sheets import (
    EMPTY_CELL,
    SHIFT_1904,
    UNCALCULATED,
    Cell,
    Grid,
    Sheet,
    check_size,
    number_cell,
)

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}" for space in ("office", "table", "text", "style")
)


def ods_sheets(archive: ZipFile, name: str) -> list[Sheet]:
    sheets: list[Sheet] = []
    rows: list[list[Cell]] = []
    hidden_styles, shift, gap, width = set(), 0, 0, 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                # Empty rows and cells are repeated to the sheet's edge, so they count only before a value.
                if cells := _row(element, name):
                    check_size(name, len(rows) + gap + repeats, width := max(width, len(cells)))
                    rows += [[]] * gap + [cells] * repeats
                gap = 0 if cells else gap + repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(Sheet(element.get(f"{_TABLE}name", ""), hidden, partial(Grid.of, rows), shift))
                rows, gap, width = [], 0, 0
            elif element.tag == f"{_STYLE}style" and any(
                p.get(f"{_TABLE}display") == "false" for p in element
            ):
                hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}null-date":
                shift = SHIFT_1904 if element.get(f"{_TABLE}date-value", "").startswith("1904") else 0
    return sheets


def _row(row: Element, name: str) -> list[Cell]:
    cells: list[Cell] = []
    gap = 0
    for element in row:
        cell, repeats = _cell(element), int(element.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.text:
            check_size(name, 1, len(cells) + gap + repeats)
            cells += [EMPTY_CELL] * gap + [cell] * repeats
        gap = 0 if cell.text else gap + repeats
    return cells


def _cell(cell: Element) -> Cell:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    if cell.get(f"{_TABLE}formula") and kind is None and not paragraphs:
        return Cell(UNCALCULATED)
    if re.fullmatch(ERROR, shown) and not shown.startswith("###"):
        return Cell(shown)
    if kind in ("float", "currency", "percentage"):
        # The format is told from what the cell shows: its zeros, or what follows its last digit.
        padded = shown.isdigit() and shown.startswith("0")
        number_format = "0" * len(shown) if padded else re.sub(r"^.*[0-9]", "0", shown)
        return number_cell(
            float(cell.attrib[f"{_OFFICE}value"]), "0%" if kind == "percentage" else number_format
        )
    if kind in ("date", "boolean"):
        return Cell(cell.attrib[f"{_OFFICE}{kind}-value"].removesuffix("T00:00:00"))
    return Cell(shown or cell.get(f"{_OFFICE}string-value"))


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), LONGEST_CELL)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)
