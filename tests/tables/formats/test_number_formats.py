"""Each expected value is what Excel shows for the number, in full precision."""

import io
import struct
import zipfile
from datetime import date

import fastexcel
import pytest
import xlsxwriter

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.reader import Upload, read_table

BAD = Fault.UNREADABLE
MONTHS, KM = Field(type="number", unit="months"), Field(type="number", unit="km")
ID, DATE, BOOL = Field(type="text", id=True), Field(type="date"), Field(type="bool")
YEARS = '[=1]0" год";[<5]0" года";0" лет"'


@pytest.mark.parametrize(
    ("field", "number", "number_format", "expected"),
    [
        (MONTHS, 2, YEARS, 24),
        (MONTHS, 7, YEARS, 84),
        (MONTHS, 2, '[<10]0" лет";0" мес"', 24),
        (MONTHS, 18, '[<10]0" лет";0" мес"', 18),
        (MONTHS, 1.125, '[$-419][Color10]0.0\\ "г."_);\\-0.0', 13.5),
        (MONTHS, 2, 'General" years"', 24),
        (MONTHS, 2, "0\\ \\л\\е\\т", 24),
        (MONTHS, 2, '0" a; b"', BAD),
        (MONTHS, 2, '"до "0', BAD),
        (MONTHS, 2, '0" ремонта"', BAD),
        (MONTHS, 2, ";;;", BAD),
        (MONTHS, 2.5, "# ?/?", 2.5),
        (MONTHS, 0, '_-* #,##0_-;\\-* #,##0_-;_-* "-"??_-;_-@_-', 0),
        (MONTHS, 2.4, '_-* #,##0_-;\\-* #,##0_-;_-* "-"??_-;_-@_-', 2.4),
        (MONTHS, 30.4375, "[h]:mm", 1),
        (KM, -5, "#,##0_);[Red](#,##0)", -5),
        (KM, 1234.5, "0.00E+00", 1234.5),
        (KM, 1234567, "#\\ ###\\ ##0", 1234567),
        (KM, 120125, '#,##0," тыс. км"', 120125),
        (KM, 1.2e6, '0.0,," млн км"', 1.2e6),
        (KM, 120000, "#,##0,", BAD),
        (Field(type="number"), 1500.5, "#,##0.00\\ [$₽-419]", 1500.5),
        (Field(type="integer"), 3, '0" шт."', 3),
        (ID, 205, '"РБЛ-"0000', "РБЛ-0205"),
        (ID, 20514, "0000\\/00", "0205/14"),
        (ID, 20514, "0000\\ 00", "0205 14"),
        (ID, 52345678, "#,##0", "52345678"),
        (ID, 1234567890123456, "0000\\-0000", BAD),
        (BOOL, 1, '"брак";;"годен"', False),
        (DATE, 2023, '0" г."', Fault.NO_DAY),
        (DATE, 40695, "mmm\\.yy", Fault.NO_DAY),
        (DATE, 40711, "mmm\\.yy", date(2011, 6, 17)),
        (DATE, 40711, '[$-FC19]dd\\ mmmm\\ yyyy\\ "г.";@', date(2011, 6, 17)),
    ],
)
def test_a_number_reads_as_its_format_shows_it(read, field, number, number_format, expected):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "x")
        sheet.write("A2", number, book.add_format({"num_format": number_format}))
    assert read(Upload("a.xlsx", content.getvalue()), {"x": field}) == {"x": [expected]}


def record(kind, data=b""):
    return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(data)]) + data


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def binary_workbook():
    def row(number, hidden=False):
        return record(0, struct.pack("<IIHBBBI", number, 0, 300, 0, 0x10 * hidden, 0, 0))

    def cell(kind, column, data, style=0):
        return record(kind, struct.pack("<II", column, style) + data)

    cells = [row(0), cell(7, 0, bytes(4)), cell(6, 1, wide("x")), row(1), cell(6, 0, wide("0205"))]
    cells += [cell(2, 1, struct.pack("<I", 250 << 2 | 3), 1), row(2), cell(5, 0, struct.pack("<d", 377))]
    cells += [row(3, hidden=True), cell(2, 0, struct.pack("<d", 9)[4:]), cell(3, 1, b"\x07")]
    sheet = [record(129), record(148, struct.pack("<4I", 0, 3, 0, 1)), record(145), *cells, record(146)]
    styles = [record(615, b"\1\0\0\0"), record(44, struct.pack("<H", 164) + wide('0.0" г."')), record(616)]
    styles += [record(617, b"\2\0\0\0"), *(record(47, struct.pack("<3H10x", 0, n, 0)) for n in (0, 164))]
    link = '<Relationship Id="rId1" Type="a/worksheet" Target="worksheets/sheet1.bin"/>'
    parts = {
        "workbook.bin": [
            record(131),
            record(156, bytes(8) + wide("rId1") + wide("Рамы")),
            record(144),
            record(132),
        ],
        "_rels/workbook.bin.rels": [f"<Relationships>{link}</Relationships>".encode()],
        "sharedStrings.bin": [
            record(159, struct.pack("<II", 1, 1)),
            record(19, b"\0" + wide("n")),
            record(160),
        ],
        "styles.bin": [*styles, record(618)],
        "worksheets/sheet1.bin": [*sheet, record(176, struct.pack("<4I", 1, 2, 1, 1)), record(130)],
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, records in parts.items():
            archive.writestr(f"xl/{name}", b"".join(records))
    return content.getvalue()


def test_a_binary_workbook_has_its_formats_merges_and_errors(plain):
    content, fields = binary_workbook(), {"n": ID, "x": MONTHS}
    by_calamine = fastexcel.read_excel(content).load_sheet("Рамы", dtypes="string").to_polars()
    assert by_calamine.rows() == [("0205", "2.5"), ("377", None), ("9", None)]
    table = read_table(Upload("a.xlsb", content), fields)
    assert plain(table.columns, fields) == {"n": ["0205", "377", "9"], "x": [30, 30, BAD]}
    assert ":4: a hidden row" in str(table.warnings[0])


def old_workbook(*texts):
    """Bare records of Excel 2, with no code page."""
    records = [(0x09, b"\2\0\x10\0")]
    records += [(0x04, struct.pack("<HH3xB", row, 0, len(text)) + text) for row, text in enumerate(texts)]
    return b"".join(struct.pack("<HH", kind, len(data)) + data for kind, data in [*records, (0x0A, b"")])


def test_an_old_workbook_takes_its_code_page_from_its_text_or_the_flag(read):
    fields = {"x": Field(type="text", aliases=("Контроль",))}
    for encoding, flag in (("cp1251", None), ("cp866", "cp866")):
        content = old_workbook("Контроль".encode(encoding), "годен".encode(encoding))
        assert read(Upload("a.xls", content), fields, encoding=flag) == {"x": ["годен"]}
