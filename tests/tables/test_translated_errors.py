"""A file or flag that cannot be used is refused in the reader's language."""

import io
import zipfile

import openpyxl
import polars as pl
import pytest

from rsl_engine.base.errors import InputError
from rsl_engine.base.fields import Field
from rsl_engine.tables.reader import Upload, read_table

HEADER = b"serial,built,ndt_passed,period\n"
PARTS = HEADER + b"0205,2024-05-01,true,24\n"


def workbook(*titles):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.sheet_state = "hidden"
    for title in titles:
        sheet = book.create_sheet(title)
        for line in PARTS.decode().splitlines():
            sheet.append(line.split(","))
    book.active = 1
    book.save(content)
    return content.getvalue()


def archive():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        packed.writestr("parts.csv", PARTS)
    return content.getvalue()


REFUSALS = {
    "absent": (None, "", "cannot read parts: No such file", "прочитать parts: нет такого файла"),
    "empty": (b"", "", "parts is empty: it has no header", "файл parts пуст"),
    "pdf": (b"%PDF-1.7", "", "parts is a PDF document, which is not read.", "это документ PDF"),
    "archive": (archive(), "", "parts is an archive, but not", "архив, но не книга"),
    "damaged": (b"PK\x03\x04 cut", "", "or locked by a password.", "защищён паролем"),
    "json": (b'{"serial": ', "", "parts:1: this is not valid JSON", "ошибка в записи JSON"),
    "no column": (b"a,b\n1,2\n", "", "Its headers are: a, b. Rename", "Заголовки таблицы: a, b."),
    "two columns": (b"Period," + PARTS, "", "`Period` and `period` each", "`Period` и `period`"),
    "unit": (PARTS.replace(b"period", b"period (km)"), "", "period is in months.", "нельзя перевести"),
    "long cell": (PARTS + b"1" * 40_000, "", "limit of 32,767 characters", "ячейка длиннее"),
    "second table": (PARTS + b"serial,built,period\n", "", "parts:3: a second table", "вторая таблица"),
    "ambiguous": (HEADER + b"1,03/04/2005,true,24\n", "", "parts:2: built holds", "неясно, где день"),
    "two sheets": (workbook("A", "B"), "", "more than one sheet: A, B.", "нескольких листах: A, B."),
    "--sheet": (workbook("A"), "--sheet C", "are: Sheet (hidden), A.", "Sheet (скрытый), A."),
    "--column field": (PARTS, "--column bilt=a", "`bilt`. Did you mean `built`?", "поля `bilt` нет"),
    "--column header": (PARTS, "--column built=a", "parts has no column `a`, which", "нет столбца «a»"),
    "--decimal": (PARTS, "--decimal dot", "mark `dot`. Use point or comma.", "знак `dot`. Укажите point"),
    "--date-order": (PARTS, "--date-order ymd", "order `ymd`. Use dmy or mdy.", "`ymd`. Укажите dmy"),
    "--encoding": (PARTS, "--encoding dos", "unknown encoding `dos`", "неизвестная кодировка `dos`"),
    "--out": (PARTS, "--out a.doc", "cannot tell the format of a.doc.", "определить формат a.doc."),
}


@pytest.mark.parametrize(("content", "flags", "english", "russian"), REFUSALS.values(), ids=REFUSALS)
def test_a_command_refuses_in_the_chosen_language(rsl, tmp_path, content, flags, english, russian):
    if content is not None:
        (tmp_path / "parts").write_bytes(content)
    command = ["evaluate", "side-frame", "parts", *flags.split()]
    in_english, in_russian = rsl(*command), rsl(*command, "--lang", "ru")
    assert in_english.exit_code == in_russian.exit_code == 2
    assert english in in_english.stderr
    assert russian in in_russian.stderr
    assert english not in in_russian.stderr


@pytest.mark.parametrize(
    ("source", "english", "russian"),
    [
        (pl.DataFrame({"run": ["far", "near"]}), "row 1", "строка 1"),
        (Upload("a.json", b'[{"run": "far"}, {"run": "near"}]'), "a.json, record 1", "a.json, запись 1"),
    ],
)
def test_a_row_without_a_line_number_is_named_in_each_language(source, english, russian):
    with pytest.raises(InputError) as refusal:
        read_table(source, {"run": Field(type="number")}).refuse_faults()
    assert str(refusal.value) == f'{english}: run holds "far", which is not a number (2 rows in all)'
    assert refusal.value.words("ru") == f"{russian}: в поле run указано «far»: это не число (всего строк: 2)"
