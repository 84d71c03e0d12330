import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsl_engine import InputError
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.reader import Upload, read_table

CLEAN = """serial,built,passed,run
0205,2005-05-20,yes,1250.5
0377,2019-03-01,no,24
12345678901234567890,1998-12-04,yes,160000
"""
RUSSIAN = """Номер детали;Дата изготовления;Контроль;Пробег, км
0205;20.05.2005;годен;1 250,5
0377;01.03.19;брак;24
12345678901234567890;4 декабря 1998 г.;да;160\xa0000
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
FORMS = {
    **{
        name: RUSSIAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251")
    },
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in ",;\t|"},
    **{
        f"line end {end!r}": CLEAN.replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", ",,,\n")
    },
    "CR in Windows-1251": RUSSIAN.replace("\n", "\r").encode("cp1251"),
    "mixed line ends": HEADER + ROWS[0].replace("\n", "\r") + ROWS[1].replace("\n", "\r\n") + ROWS[2],
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "declared separator": "sep=^\r\n" + CLEAN.replace(",", "^"),
    "titles": 'Ведомость, депо "Север"\nПробег;всего\n\n' + RUSSIAN,
    "empty rows and columns": "".join(
        f",{line.replace(',', ',,', 1)}, ,,,,\n" for line in CLEAN.splitlines(True)
    ),
    "separator after the header only": HEADER.replace("\n", ",\n") + BODY,
    "separator after the rows only": HEADER + BODY.replace("\n", ",\n"),
    "totals": RUSSIAN + ";Итого:;;161 274,5\nВсего деталей: 3\n",
    "ruled": HEADER + "----,----,----,---\n" + BODY + ",,,-\n",
    "header again": HEADER + ROWS[0] + "\ufeff" + HEADER + ROWS[1] + ROWS[2],
    "numbered columns": HEADER + "1,2,3,4\n" + BODY,
    "units in a row of their own": HEADER
    + ",,,m\n"
    + BODY.replace("1250.5", "1250500").replace(",24", ",24000").replace("160000", "160e6"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "quoted and padded": "".join('"' + line.replace(",", '" , "') + '"\n' for line in CLEAN.splitlines()),
    "padded": CLEAN.replace(",", " ,  "),
    "ids kept by a formula": CLEAN.replace("0205", '="0205"').replace("0377", '"=""0377"""'),
}


def upload(content):
    return Upload("a.csv", content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form, read, parts):
    assert read(upload(FORMS[form])) == parts


def test_empty_columns_go_and_all_others_stay_as_given(fields):
    table = read_table(upload("serial;;built;passed;run;;x;x\n 01 ;;20.05.05;да;1,5;a;b;c\n"), fields)
    assert table.frame.columns == ["serial", "built", "passed", "run", "column_5", "x", "x_2"]
    assert table.frame.row(0) == (" 01 ", "20.05.05", "да", "1,5", "a", "b", "c")


def test_places_are_true_lines_and_what_is_set_aside_is_reported(fields):
    text = 'Title\n\nserial,built,passed,run,note\n1,,,1,"two\nlines"\n\n'
    text += "2,,,2,\nTotal,,,3,\n3,,,3,\nTotal,,,6,\n"
    table = read_table(upload(text), fields)
    assert [table.place(row) for row in range(3)] == ["a.csv:4", "a.csv:7", "a.csv:9"]
    assert list(map(str, table.warnings)) == [
        "a.csv:3: the header is here; the rows above it are set aside (1)",
        "a.csv:8: a totals row is set aside (2 rows in all)",
    ]


@pytest.mark.parametrize("second", ["serial,built,passed,run (m)", "run,built,passed,serial"])
def test_a_second_table_with_other_columns_is_refused(second, read):
    with pytest.raises(InputError, match=r"a\.csv:5: a second table"):
        read(upload(f"{CLEAN}{second}\n1,2005-05-20,yes,2\n"))


def test_a_part_is_not_taken_for_totals(read):
    assert read(upload(HEADER + "Total,2005-05-20,yes,1\nTOTAL-7,,yes,1\n"))["serial"] == ["Total", "TOTAL-7"]


@pytest.mark.parametrize(
    "row", ["9,2005-05-20,yes,12,5", "9,2005-05-20,yes", "9,2005-05-20,yes,12,", "9", '9,"x,1']
)
@pytest.mark.parametrize("end", ["\n" + ROWS[2], ""])
def test_a_ragged_row_is_unknown_and_stops_no_other(row, end, read, parts):
    found = read(upload(HEADER + ROWS[0] + ROWS[1] + row + end))
    assert [values.pop(2) for values in found.values()] == [Fault.BROKEN_ROW] * 4
    assert found == {name: values[: 3 if end else 2] for name, values in parts.items()}


def test_an_unquoted_decimal_comma_does_not_slip_into_a_blank_last_column(read):
    text = "run,note\n12,5,\n13,5,\n14,\n"
    assert read(upload(text), {"run": Field(type="number")})["run"] == [
        Fault.BROKEN_ROW,
        Fault.BROKEN_ROW,
        14,
    ]


def test_a_cell_does_not_slip_under_a_spare_separator_of_the_header(read):
    found = read(upload("n,run,\n1,14\n2,12,5\n3,15\n"), {"run": Field(type="number")})
    assert found == {"run": [14, Fault.BROKEN_ROW, 15]}


def test_an_owner_is_not_taken_for_totals(read, fields):
    source = upload("owner,run,note\nTotal Rail,5,\nИтого по депо,5,x\n")
    assert read(source, {"run": fields["run"]}) == {"run": [5]}


def test_a_short_row_does_not_hide_behind_a_long_one(read):
    text = "a,b,c\n" + "1,2,3\n" * 3 + "1,2\n1,2,3,"
    assert read(upload(text), {"a": Field(type="number")})["a"] == [
        1,
        1,
        1,
        Fault.BROKEN_ROW,
        Fault.BROKEN_ROW,
    ]


@pytest.mark.parametrize(
    "notes", [['"', '"', ""], ['"open', "x", 'shut"'], ['5" pin', 'a "b" c', '"ООО "Рельс""']]
)
def test_stray_quotes_swallow_no_rows(notes, read, parts, fields):
    text = HEADER.replace("\n", ",note\n") + "".join(
        f"{row[:-1]},{note}\n" for row, note in zip(ROWS, notes, strict=True)
    )
    assert read(upload(text)) == parts
    assert read_table(upload(text), fields).frame["note"].fill_null("").to_list() == notes


# A cell with both line breaks and separators can look just like rows between two stray quotes.
def is_no_ditto(text):
    return text.strip() not in ('"', '""')


TABLES = [
    st.lists(
        st.lists(st.text(f'a1 "я{mark}', max_size=5).filter(is_no_ditto), min_size=3, max_size=3), max_size=6
    )
    for mark in ";\n"
]


@settings(max_examples=60)
@given(st.one_of(TABLES), st.booleans())
def test_what_the_csv_module_writes_is_read_back(cells, quote_all):
    rows = [[str(number), *row, "end"] for number, row in enumerate(cells, 5)]
    text = io.StringIO()
    csv.writer(text, delimiter=";", quoting=int(quote_all)).writerows([list("abcde"), *rows])
    table = read_table(upload(text.getvalue()), {"a": Field(type="text")})
    assert list(map(list, table.frame.fill_null("").rows())) == rows


def test_a_single_column_may_hold_decimal_commas(read, fields):
    assert read(upload("Пробег, тыс. км\n1,5\n\n2,25\n"), {"run": fields["run"]}) == {"run": [1500, 2250]}


def test_windows_1252_is_told_from_1251_and_reported():
    table = read_table(upload("depot\nMünchen\nOrléans\n".encode("cp1252")), {"depot": Field(type="text")})
    assert table.frame["depot"].to_list() == ["München", "Orléans"]
    assert "Windows-1252" in str(table.warnings[0])


@pytest.mark.parametrize("encoding", ["cp866", "koi8-r"])
def test_another_cyrillic_encoding_needs_the_flag(encoding, read, parts):
    source = upload(RUSSIAN.replace("\xa0", " ").encode(encoding))
    with pytest.raises(InputError, match=f"--encoding {encoding}"):
        read(source)
    assert read(source, encoding=encoding) == parts


def test_one_word_many_times_is_no_sign_of_another_encoding(read):
    source = upload(("depot\n" + "Уфа\n" * 50).encode("cp1251"))
    assert read(source, {"depot": Field(type="text")}) == {"depot": ["Уфа"] * 50}


def test_a_damaged_byte_spoils_only_its_row(read):
    assert read(upload(RUSSIAN.encode().replace(b"0377", b"03\xff7")))["run"] == [
        1250.5,
        Fault.BROKEN_ROW,
        160000,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n,,\n", "is empty|no column"),
        (bytes(range(256)), "not a table"),
        ("<html><table>", "HTML or XML"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04broken", "as a workbook"),
        (b"PAR1\0broken", "as Parquet"),
        (CLEAN + "1,,," + "9" * 32_768, r"a\.csv:5: a cell is longer than the limit of 32,767"),
        (CLEAN + "1," * 600_000, r"a\.csv:5: the row is longer than the limit"),
        (HEADER[:-1] + ",x" * 17_000, "16,384 columns"),
    ],
    ids=lambda one: ascii(one)[:20],
)
def test_what_is_no_table_or_past_a_limit_is_refused(content, message, read):
    with pytest.raises(InputError, match=message):
        read(upload(content))


def test_a_header_alone_is_a_table_without_rows(read, fields):
    assert read(upload(HEADER)) == read(upload(HEADER.strip())) == {name: [] for name in fields}


def test_a_spare_cell_that_may_be_a_decimal_comma_is_never_passed_over_in_silence(engine, write):
    policy, header = engine.load_policy("side-frame-published"), "serial,built,ndt_passed,period,note\n"
    cut, trailing = (
        policy.evaluate(write("parts.csv", f"{header}A,2025-01-01,yes,{cells},\n"))
        for cells in ("18,5", "18,ok")
    )
    assert "decimal commas without quotes" in cut.warnings[0]
    assert trailing.warnings == []
