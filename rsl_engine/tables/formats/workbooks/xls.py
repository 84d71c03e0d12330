"""The binary workbooks of Excel 97 to 2003, by xlrd, which tells error cells and number formats."""

import io
from functools import partial
from typing import Any

from rsl_engine.tables.cells.spelling import cell_text
from rsl_engine.tables.formats.workbooks.sheets import SHIFT_1904, Cell, Grid, Sheet, check_size, number_cell


def xls_sheets(content: bytes, name: str) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def read(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return number_cell(float(cell.value), number_format.format_str or "" if number_format else "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                return Cell(cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode)))
            except OverflowError:
                return Cell("###")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Cell(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return Cell(cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value))

    def load(sheet: Any) -> Grid:
        check_size(f"{name}[{sheet.name}]", sheet.nrows, sheet.ncols)
        return Grid.of([list(map(read, row)) for row in sheet.get_rows()])

    shift = SHIFT_1904 if book.datemode else 0
    return [Sheet(sheet.name, bool(sheet.visibility), partial(load, sheet), shift) for sheet in book.sheets()]
