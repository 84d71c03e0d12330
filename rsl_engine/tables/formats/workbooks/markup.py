"""HTML tables and SpreadsheetML, which accounting systems export under the name of a workbook."""

import re
from dataclasses import dataclass, field
from functools import partial
from html.parser import HTMLParser
from xml.etree import ElementTree

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.dates import serial_number
from rsl_engine.tables.formats.decoding import decoded
from rsl_engine.tables.formats.workbooks.number_formats import changes_text, is_date_format, number_cell
from rsl_engine.tables.formats.workbooks.sheets import UNCALCULATED, Cell, Grid, Marks, Sheet
from rsl_engine.tables.layout.merges import Merge

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_DECLARED = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_NAMED_FORMATS = {
    "Percent": "0%",
    **dict.fromkeys(("General Date", "Short Date", "Medium Date", "Long Date"), "d"),
}
_PLAIN_FORMATS = ("General Number", "Fixed", "Standard", "Scientific", "Currency", "Euro Currency")
_OTHER_XML = tr("{name} is HTML or XML without a table. Save the table as xlsx or CSV.")
_CUT_SHORT = tr("{name} is HTML or XML that ends in the middle of a table. Export it again.")


def markup_sheets(content: bytes, name: str, encoding: str | None) -> list[Sheet]:
    declared = _DECLARED.search(content[:4096])
    text, _, warnings = decoded(content, name, encoding, declared[1].decode() if declared else None)
    if re.search(r"<(?:\w+:)?Workbook\b", text[:4096]) and _SS[1:-1] in text[:4096]:
        return _spreadsheet_ml(ElementTree.fromstring(text.lstrip()), name)
    parser = _HtmlTables()
    parser.feed(text)
    parser.close()
    if parser.open or not parser.tables:
        raise InputError((_CUT_SHORT if parser.open else _OTHER_XML).format(name=name))
    if title := " ".join(" ".join(parser.title).split()):
        parser.tables.insert(0, _HtmlTable({1: {0: Cell(title)}}, line=2))
    return [Sheet("1", False, partial(_stacked, parser.tables, name), 0, warnings)]


def _spreadsheet_ml(book: ElementTree.Element, name: str) -> list[Sheet]:
    formats: dict[str | None, str] = {}
    struck: dict[str | None, bool] = {}
    for style in book.iter(f"{_SS}Style"):
        key, parent = style.get(f"{_SS}ID"), style.get(f"{_SS}Parent")
        own, font = style.find(f"{_SS}NumberFormat"), style.find(f"{_SS}Font")
        code = formats.get(parent, "") if own is None else own.get(f"{_SS}Format", "")
        formats[key] = "" if code in _PLAIN_FORMATS else _NAMED_FORMATS.get(code, code)
        struck[key] = struck.get(parent, False) if font is None else font.get(f"{_SS}StrikeThrough") == "1"

    def load(sheet: ElementTree.Element) -> Grid:
        rows: dict[int, dict[int, Cell]] = {}
        column_styles: dict[int, str | None] = {}
        marks, line, column = Marks(), 0, 0
        for element in sheet.iter(f"{_SS}Column"):
            first = int(element.get(f"{_SS}Index", column + 1))
            column = first + min(int(element.get(f"{_SS}Span", 0)), 1 << 14)
            column_styles |= dict.fromkeys(range(first - 1, column), element.get(f"{_SS}StyleID"))
            if element.get(f"{_SS}Hidden") == "1":
                marks.hidden_columns.update(range(first - 1, column))
        for row in sheet.iter(f"{_SS}Row"):
            line, column = int(row.get(f"{_SS}Index", line + 1)), 0
            if row.get(f"{_SS}Hidden") == "1":
                marks.hidden.add(line)
            for cell in row.iterfind(f"{_SS}Cell"):
                column = int(cell.get(f"{_SS}Index", column + 1)) - 1
                style = cell.get(f"{_SS}StyleID") or row.get(f"{_SS}StyleID") or column_styles.get(column)
                rows.setdefault(line, {})[column] = _xml_cell(cell, formats.get(style, ""))
                down, across = (int(cell.get(f"{_SS}Merge{way}", 0)) for way in ("Down", "Across"))
                if down or across:
                    marks.merges.append(Merge(line, column, line + down, column + across))
                if struck.get(style) or cell.find("{*}Data//{*}S") is not None:
                    marks.struck.add((line, column))
                is_text = cell.find(f"{_SS}Data[@{_SS}Type='String']") is not None
                if is_text and changes_text(formats.get(style, "")):
                    marks.text_formats[line, column] = formats[style]
                column += across + 1
            line += int(row.get(f"{_SS}Span", 0))
        return Grid.of(rows, marks, name)

    return [
        Sheet(
            s.get(f"{_SS}Name", ""),
            "Hidden" in s.findtext("{*}WorksheetOptions/{*}Visible", ""),
            partial(load, s),
        )
        for s in book.iter(f"{_SS}Worksheet")
    ]


def _xml_cell(cell: ElementTree.Element, number_format: str) -> Cell:
    if (data := cell.find(f"{_SS}Data")) is None:
        return Cell(UNCALCULATED if cell.get(f"{_SS}Formula") else None)
    kind, text = data.get(f"{_SS}Type"), "".join(data.itertext())
    if kind == "Number" and text.strip():
        return number_cell(float(text), number_format)
    if kind == "DateTime" and text.strip():
        # Its days of January and February 1900 are a day out, as in Excel itself.
        serial = serial_number(text.strip())
        return number_cell(serial - (serial < 61), number_format if is_date_format(number_format) else "d")
    return Cell(text)


@dataclass
class _HtmlTable:
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    marks: Marks = field(default_factory=Marks)
    line: int = 0
    column: int = 0
    """That of the open cell, or where the next may start."""
    width: int = 0
    """Of the open cell; 0 if none is open."""
    pieces: list[str] = field(default_factory=list)
    spans: list[Merge] = field(default_factory=list)
    """The merges that reach down to this line."""
    row_struck: bool = False

    def start_row(self) -> None:
        self.end_cell()
        self.line, self.column = self.line + 1, 0
        self.spans = sorted((span for span in self.spans if span.bottom >= self.line), key=lambda s: s.left)

    def start_cell(self, height: int, width: int) -> None:
        self.end_cell()
        self.line = self.line or 1
        for span in self.spans:
            if span.left <= self.column <= span.right:
                self.column = span.right + 1
        self.width = width
        if height > 1 or width > 1:
            self.spans.append(Merge(self.line, self.column, self.line + height - 1, self.column + width - 1))
            self.marks.merges.append(self.spans[-1])

    def end_cell(self) -> None:
        if self.width:
            self.rows.setdefault(self.line, {})[self.column] = Cell(" ".join("".join(self.pieces).split()))
        self.column, self.width, self.pieces = self.column + self.width, 0, []


def _stacked(tables: list[_HtmlTable], name: str) -> Grid:
    """One under another, as a spreadsheet opens them: a report may start a table for each page."""
    rows: dict[int, dict[int, Cell]] = {}
    marks, above = Marks(), 0
    for table in tables:
        rows |= {above + line: cells for line, cells in table.rows.items()}
        marks.merges += [
            merge._replace(top=above + merge.top, bottom=above + min(merge.bottom, table.line))
            for merge in table.marks.merges
        ]
        marks.hidden |= {above + line for line in table.marks.hidden}
        marks.struck |= {(above + line, column) for line, column in table.marks.struck}
        marks.hidden_columns |= table.marks.hidden_columns
        above += table.line
    return Grid.of(rows, marks, name)


class _HtmlTables(HTMLParser):
    """The tables. One of a single row or column within a cell is its text."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_HtmlTable] = []
        self.open: list[_HtmlTable] = []
        self._classes: dict[str, str] = {}
        self._unshown = ""
        self.title: list[str] = []
        """The text before the first cell."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        if tag in ("style", "script", "comment", "title", "xml"):
            self._unshown = tag
        elif tag == "table":
            self.tables.append(_HtmlTable())
            self.open.append(self.tables[-1])
        if not self.open:
            return
        table = self.open[-1]
        style = given.get("style", "") + "".join(
            self._classes.get(c, "") for c in given.get("class", "").split()
        )
        struck = tag in ("s", "strike", "del") or "line-through" in style
        hidden = "hidden" in given or re.search(r"display\s*:\s*none", style)
        if tag == "tr":
            table.start_row()
            table.row_struck = struck
            if hidden:
                table.marks.hidden.add(table.line)
        elif tag in ("td", "th"):
            spans = (given.get(key, "").strip() for key in ("rowspan", "colspan"))
            table.start_cell(*(max(int(span), 1) if span.isdecimal() else 1 for span in spans))
            if hidden:
                table.marks.hidden_columns.add(table.column)
        elif tag in ("br", "p", "div", "li"):
            table.pieces.append(" ")
        elif tag == "span" and hidden:
            self._unshown = tag
        elif tag == "sup":
            table.pieces.append("^")
        if table.width and (struck or table.row_struck):
            table.marks.struck.add((table.line, table.column))

    def handle_endtag(self, tag: str) -> None:
        self._unshown = ""
        if self.open and tag in ("td", "th", "tr", "table"):
            self.open[-1].end_cell()
        if self.open and tag == "table":
            rows = self.open.pop().rows.values()
            if self.open and self.open[-1].width and (len(rows) == 1 or all(len(row) == 1 for row in rows)):
                self.open[-1].pieces += [f" {cell.text}" for row in rows for cell in row.values()]
                for row in rows:
                    row.clear()

    def handle_data(self, data: str) -> None:
        if self._unshown == "style":
            self._classes |= dict(re.findall(r"\.([\w-]+)\s*\{([^{}]*)\}", data))
        elif self.open and self.open[-1].width and not self._unshown:
            self.open[-1].pieces.append(data)
        elif not self._unshown and not any(table.line for table in self.tables[:1]):
            self.title.append(data)
