"""`workbooks/depot.xls` and `depot.ods` are the book of `depot_book`, saved again by LibreOffice."""

from datetime import date
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from rsl_engine import InputError, ReadOptions
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.formats.workbooks import workbook_reader
from rsl_engine.tables.reader import read_table

SAVED = Path(__file__).parent / "workbooks"
BAD = Fault.UNREADABLE
X = {"x": Field(type="number", default=1)}


def depot_book(path):
    with xlsxwriter.Workbook(path, {"date_1904": True, "default_date_format": "dd.mm.yyyy"}) as book:
        book.add_worksheet("Обложка").write("A1", "Вымышленные данные")
        headers = ["Номер детали", "Дата изготовления", "Контроль", "Пробег, км"]
        sheet, old = book.add_worksheet("Рамы"), book.add_worksheet("Архив")
        old.write_row("A1", headers)
        old.write_row("A2", ["9", date(2001, 1, 1), True, 1])
        old.hide()
        sheet.merge_range("B2:E2", "Ведомость боковых рам")
        sheet.write_row("B4", headers)
        sheet.write_row("B5", ["0205", date(2005, 5, 20), True, 1.234])
        sheet.write_row("B6", [None, "01.03.2019", "брак", "1 250,5"])
        sheet.write("B6", 377, book.add_format({"num_format": "0000"}))
        sheet.write_row("B8", [52345678, 37030, 1, 1.23456789e-7])
        sheet.write_row("B9", [1.23456789012345e18, date(2005, 5, 20), "да"])
        sheet.write_formula("E9", "=1/0", None, "#DIV/0!")
        sheet.write_row("B10", ["5", date(2005, 5, 20), "да"])
        sheet.write("E10", 0.35, book.add_format({"num_format": "0%"}))
        sheet.write_row("B11", ["6", date(2005, 5, 20), "да"])
        sheet.write_formula("E11", "=6*4", book.add_format({"num_format": '0.0" тыс. км"'}), 24)
        sheet.write_row("B12", ["Итого", None, None, 1275.734])
    return path


@pytest.fixture(params=["xlsx", "xls", "ods"])
def depot(request, tmp_path):
    return (
        depot_book(tmp_path / "depot.xlsx") if request.param == "xlsx" else SAVED / f"depot.{request.param}"
    )


def test_a_depots_workbook_reads_as_it_is_shown(depot, fields, plain):
    table = read_table(depot, fields)
    assert plain(table.columns, fields) == {
        "serial": ["0205", "0377", "52345678", BAD, "5", "6"],
        "built": [date(2005, 5, 20), date(2019, 3, 1), *[date(2005, 5, 20)] * 4],
        "passed": [True, False, True, True, True, True],
        "run": [1.234, 1250.5, 1.23456789e-7, BAD, BAD, 24000],
    }
    assert [table.columns["run"].held(row) for row in (3, 4)] == ["#DIV/0!", "35%"]
    assert table.place(2) == f"{depot}[Рамы]:8"
    warnings = " ".join(map(str, table.warnings))
    assert all(
        text in warnings for text in ("`Архив`", ":12: a totals row", ":4: the header", "serial dates")
    )


def test_a_true_number_is_not_changed_by_the_decimal_flag(depot, read):
    assert read(depot, decimal="comma")["run"][0] == 1.234


def test_a_sheet_is_chosen_by_name_or_number(depot, read):
    assert read(depot, sheet="архив")["serial"] == read(depot, sheet="3")["serial"] == ["9"]
    with pytest.raises(InputError, match=r"no sheet `Оси`.*Обложка, Рамы, Архив \(hidden\)"):
        read(depot, sheet="Оси")


@pytest.fixture
def book(tmp_path):
    """A workbook by another library than those under test, with these rows on each sheet."""

    def book(*sheets):
        made = openpyxl.Workbook()
        for number, rows in enumerate(sheets):
            sheet = made.create_sheet() if number else made.active
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return book


def test_two_sheets_with_the_table_need_the_flag(book, read):
    path = book([["x"], [1]], [], [["x"], [2]])
    with pytest.raises(InputError, match=r"more than one sheet.*--sheet"):
        read(path, X)
    assert read_table(path, X, None, ReadOptions(sheet="3")).columns["x"].values.tolist() == [2]


def test_errors_and_formulas_without_results_never_take_the_default(book, tmp_path, read):
    assert read(book([["n", "x"], [1, "#N/A"], [2, "=2+2"], [3, None], [None, "#REF!"]]), X) == {
        "x": [BAD, BAD, 1, BAD]
    }
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as made:
        made.add_worksheet().write_column("A1", ["x", "=2+2"])
    assert read(tmp_path / "b.xlsx", X) == {"x": [BAD]}
    assert "saved without their results" in str(read_table(tmp_path / "b.xlsx", X).warnings[0])


def test_dates_that_excel_half_converted_give_a_warning(book):
    fields = {"x": Field(type="date")}
    assert "swapped" in str(read_table(book([["x"], ["20/05/2005"], [date(2005, 3, 4)]]), fields).warnings[0])
    assert not read_table(book([["x"], ["20/05/2005"], [date(2005, 3, 14)]]), fields).warnings


def test_a_stray_cell_in_the_far_corner_is_set_aside(tmp_path, plain):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as made:
        sheet = made.add_worksheet()
        sheet.write_row("C3", ["n", "x"])
        sheet.write_row("C900000", ["a", 1.234])
        sheet.write("XFD1048576", 1)
    table = read_table(tmp_path / "a.xlsx", X)
    assert plain(table.columns, X) == {"x": [1.234]}
    assert table.place(0).endswith(":900000")
    assert ":1048576: a cell beside the table" in str(table.warnings[-1])


def test_cells_along_a_diagonal_are_refused_before_they_fill_memory(tmp_path, read):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as made:
        sheet = made.add_worksheet()
        for step in range(2000):
            sheet.write(step, step, "x")
    with pytest.raises(InputError, match="2,000 cells scattered"):
        read(tmp_path / "a.xlsx", X)


def test_the_limit_is_on_the_unpacked_size(book, read, monkeypatch):
    path = book([["x"], *[[1]] * 500])
    monkeypatch.setattr(workbook_reader, "LARGEST_DOCUMENT", path.stat().st_size)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(path, X)


def test_an_empty_or_cut_workbook_is_refused(book, depot, write, read):
    with pytest.raises(InputError, match="no table"):
        read(book([]), X)
    with pytest.raises(InputError, match="may be damaged"):
        read(write("cut" + depot.suffix, depot.read_bytes()[:2000]), X)
