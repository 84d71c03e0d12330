"""What a sheet shows beside its values. All data are invented.

The xlsx files were written by XlsxWriter, and saved as xls and ods by LibreOffice 7.4. The expected values
are what LibreOffice shows.
"""

import io
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.formats.workbooks.number_formats import number_cell, shown_text
from rsl_engine.tables.reader import Upload, read_table

SHEETS = Path(__file__).parents[1] / "sheets"
FIELDS = {
    "serial": Field(type="text", id=True, aliases=("Номер детали",)),
    "built": Field(type="date", aliases=("Дата изготовления",)),
    "passed": Field(type="bool", aliases=("Результат НК",)),
    "period": Field(type="number", unit="months", aliases=("Период",)),
}
DAY, BAD = date(2024, 5, 13), Fault.UNREADABLE
SHOWN = {
    "merged1": (DAY, True, 24),
    "merged2": (DAY, False, 24),
    "cell": (DAY, BAD, 24),
    "months": (DAY, True, 18),
    "runs": (DAY, BAD, 24),
    "partly": (DAY, True, BAD),
    "blank": (DAY, True, BAD),
    "dash": (DAY, True, BAD),
    "text": (DAY, True, 18),
    "hours": (DAY, True, pytest.approx(24)),
    "boolfmt": (DAY, False, 24),
    "frac": (DAY, True, 18),
    "round": (DAY, True, pytest.approx(17.52)),
    "note": (DAY, True, 24),
    "month": (Fault.NO_DAY, True, 24),
    "month2": (Fault.NO_DAY, True, 24),
    "yr": (BAD, True, 24),
    "0205-14-2024": (Fault.NO_DAY, True, 24),
}


def warnings(source):
    return " ".join(map(str, read_table(source, FIELDS).warnings))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_merges_strikes_and_formats_of_a_saved_form(read, kind):
    path = SHEETS / f"marks.{kind}"
    rows = {serial: tuple(rest) for serial, *rest in zip(*read(path, FIELDS).values(), strict=True)}
    assert {serial: rows[serial] for serial in SHOWN} == SHOWN
    assert ":8: a struck-through row" in warnings(path)
    assert ":9: a hidden row" in warnings(path)
    left = set(read(path, FIELDS, skip=("hidden", "struck"))["serial"])
    assert set(rows) - left - {"zero"} == {"hidden", "struck"}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_column_that_is_struck_or_hidden_as_a_whole(read, kind):
    path = SHEETS / f"column_styles.{kind}"
    assert read(path, FIELDS)["passed"] == [BAD] * 5
    assert "the column `Период` is hidden" in warnings(path)


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_conditional_strike_gives_a_warning(kind):
    assert "conditional formatting" in warnings(SHEETS / f"conditional.{kind}")


@pytest.mark.parametrize(("size", "hidden"), [(0.1, True), (15, False)])
def test_a_row_of_no_height_is_hidden(size, hidden):
    book = openpyxl.Workbook()
    book.active.append(list(FIELDS))
    book.active.append(["1", DAY, True, 24])
    book.active.row_dimensions[2].height = size
    book.active.column_dimensions["F"].hidden = True
    book.save(content := io.BytesIO())
    assert ("hidden" in warnings(Upload("a.xlsx", content.getvalue()))) == hidden


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("@", "2"),
        ('@" года"', "2 года"),
        ('"РБ-"@', "РБ-2"),
        ('0;0;0;"брак"', "брак"),
        (";;;", "#HIDDEN!"),
        ('0" г."', "2"),
        ("_-* #,##0_-;-* #,##0_-;_-* -_-;_-@_-", "2"),
        ('"Title ("@")"', "2"),
    ],
)
def test_text_under_a_format(code, shown):
    assert shown_text("2", code) == shown


def test_a_date_format_with_words_or_around_a_small_number():
    assert number_cell(45425.0, 'dd.mm.yyyy" г."').text == "2024-05-13"
    assert number_cell(45425.0, '"до "dd.mm.yyyy').text == "2024-05-13 (до)"
    assert number_cell(2.0, 'yy" лет"').text != "1900"
