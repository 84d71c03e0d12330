"""The binary workbooks of Excel 2003 and before, by xlrd, which tells error cells and number formats."""

import io
from functools import partial
from typing import Any

from rsl_engine.base.words import Words
from rsl_engine.tables.cells.spelling import cell_text
from rsl_engine.tables.formats.decoding import decoded
from rsl_engine.tables.formats.workbooks.number_formats import BUILT_IN, changes_text, number_cell
from rsl_engine.tables.formats.workbooks.sheets import SHIFT_1904, Cell, Grid, Marks, Sheet
from rsl_engine.tables.layout.merges import Merge


def xls_sheets(content: bytes, name: str, encoding: str | None) -> list[Sheet]:
    import xlrd

    opened = partial(
        xlrd.open_workbook,
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    book = opened(encoding_override=encoding)
    warnings: list[Words] = []
    # Before Excel 97 text is in a code page, which accounting systems leave out or give as Western.
    if book.biff_version < 80 and not encoding and book.codepage in (None, 1252):
        book = opened(encoding_override="latin-1")
        cells = (value for s in book.sheets() for row in range(s.nrows) for value in s.row_values(row))
        text = "\n".join(cell for cell in cells if isinstance(cell, str)).encode("latin-1", "replace")
        _, guess, warnings = decoded(text, name, None)
        book = opened(encoding_override=guess)
    shift = SHIFT_1904 if book.datemode else 0

    def number_format(cell: Any) -> str:
        key = book.xf_list[cell.xf_index].format_key
        return (book.format_map[key].format_str if key in book.format_map else "") or BUILT_IN.get(key, "")

    def read(cell: Any) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return number_cell(float(cell.value), number_format(cell), shift)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Cell(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return Cell(cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value))

    def load(sheet: Any) -> Grid:
        fonts = {number for number, font in enumerate(book.font_list) if font.struck_out}
        styles = {number for number, style in enumerate(book.xf_list) if style.font_index in fonts}
        marks = Marks(
            [Merge(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells],
            {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
            {
                (row + 1, column)
                for (row, column), runs in sheet.rich_text_runlist_map.items()
                if any(font in fonts for _, font in runs)
            },
            {column for column, info in sheet.colinfo_map.items() if info.hidden or not info.width},
        )
        rows = {}
        for line, row in enumerate(sheet.get_rows(), 1):
            rows[line] = {column: read(cell) for column, cell in enumerate(row) if cell.value != ""}
            for column in rows[line]:
                if (cell := row[column]).xf_index in styles:
                    marks.struck.add((line, column))
                if cell.ctype == xlrd.XL_CELL_TEXT and changes_text(number_format(cell)):
                    marks.text_formats[line, column] = number_format(cell)
        return Grid.of(rows, marks, f"{name}[{sheet.name}]")

    return [Sheet(s.name, bool(s.visibility), partial(load, s), shift, warnings) for s in book.sheets()]
