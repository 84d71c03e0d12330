import json
import math
from datetime import date, datetime, timedelta

import openpyxl
import polars as pl
import pytest

from rsl_engine import InputError
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.reader import read_table
from rsl_engine.tables.writing.writer import WorkbookLayout, check_writable, write_table

OUTPUTS = [(name, None) for name in ("a.csv", "a.tsv", "a.xlsx", "a.parquet", "a.json", "a.jsonl")] + [
    ("a.csv", "excel-ru")
]
VERDICTS = pl.DataFrame(
    {
        "id": ["0205", "=1+1", "@a", "-5"],
        "verdict": ["accept", "review", "reject", "undetermined"],
        "rsl": [1.234, math.inf, -math.inf, None],
        "due": [date(2026, 1, 31), None, None, None],
    }
)


@pytest.mark.parametrize(("name", "style"), OUTPUTS)
def test_our_own_output_reads_back_however_it_was_batched(name, style, tmp_path, read, parts, fields):
    frame, path = pl.DataFrame(parts), tmp_path / name
    for frames in (frame, iter([frame[:0], frame[:1], frame[:0], frame[1:]])):
        write_table(
            frames, path, style=style, layout=WorkbookLayout({"run": "km"}, summary=lambda: [("Parts", 3)])
        )
        assert read(path) == parts
    write_table(frame[:0], path, style=style)
    assert read(path) == {name: [] for name in fields}
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "style"), OUTPUTS)
def test_any_id_comes_back_and_infinity_is_not_unknown(name, style, tmp_path, read):
    ids = ["=1+1", "'=1+1", "+A1", "-2+3", "@a", "'a", '="7"', 'a,;"b"', "a\nb", "<r>a</r>", "_x0041_", "-5"]
    frame = pl.DataFrame({"id": ids, "rsl": [1.234, math.inf, -math.inf, None] * 3})
    write_table(frame, tmp_path / name, style=style)
    fields = {"id": Field(type="text", id=True), "rsl": Field(type="number")}
    assert read(tmp_path / name, fields) == {
        "id": ids,
        "rsl": [1.234, Fault.UNREADABLE, Fault.UNREADABLE, Fault.BLANK] * 3,
    }
    assert [read_table(tmp_path / name, fields).columns["rsl"].held(row) for row in (1, 2, 3)] == [
        "inf",
        "-inf",
        "",
    ]


@pytest.mark.parametrize(("name", "style"), OUTPUTS)
def test_every_type_of_input_column_can_be_written(name, style, tmp_path):
    cells = {
        "list": [[1, 2]],
        "record": [{"a": 1}],
        "bytes": [b"\xff"],
        "span": [timedelta(1)],
        "none": [None],
    }
    frame = pl.DataFrame({"id": ["1"], **cells, "at": [datetime(2020, 1, 2, 3)], "long": [2**62]})
    write_table(frame, tmp_path / name, style=style)
    table = read_table(tmp_path / name, {"long": Field(type="text")})
    assert (table.frame.columns, table.columns["long"].cell(0)) == (frame.columns, "4611686018427387904")


def test_csv_for_russian_excel(tmp_path):
    write_table(VERDICTS, tmp_path / "a.csv", style="excel-ru")
    assert (tmp_path / "a.csv").read_bytes().decode() == (
        "\ufeffid;verdict;rsl;due\r\n0205;accept;1,2340;31.01.2026\r\n'=1+1;review;inf;\r\n"
        "'@a;reject;-inf;\r\n-5;undetermined;;\r\n"
    )


def test_json_is_strict_and_keeps_text_as_it_is(tmp_path):
    write_table(VERDICTS, tmp_path / "a.json")
    rows = json.loads((tmp_path / "a.json").read_text(), parse_constant=pytest.fail)
    assert [(row["id"], row["rsl"]) for row in rows] == [
        ("0205", 1.234),
        ("=1+1", "inf"),
        ("@a", "-inf"),
        ("-5", None),
    ]


def test_a_workbook_is_laid_out_for_work(tmp_path):
    layout = WorkbookLayout(
        {"rsl": "months"}, ["accept", "review", "reject"], lambda: [("Деталей", 4), ("x", "=2")], "ru"
    )
    write_table(VERDICTS, tmp_path / "a.xlsx", layout=layout)
    sheet, summary = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [cell.value for cell in sheet[1]] == VERDICTS.columns
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:D5")
    assert [(cell.value, cell.data_type) for cell in (sheet["A3"], summary["B2"])] == [
        ("=1+1", "s"),
        ("=2", "s"),
    ]
    assert (sheet["C2"].value, sheet["C2"].number_format) == (1.234, '0.00" мес"')
    assert len({cell.fill.fgColor.rgb for cell in sheet["B"][1:]}) == 4
    assert (summary.title, summary["B1"].value) == ("Сводка", 4)


@pytest.mark.parametrize(
    "frames",
    [[pl.DataFrame({"x": pl.int_range(2**19, eager=True)})] * 2, [pl.DataFrame({"x": ["a" * 32_768]})]],
)
def test_what_excel_cannot_hold_is_refused(frames, tmp_path):
    with pytest.raises(InputError, match=r"Write \.csv or \.parquet instead"):
        write_table(frames, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "style"), OUTPUTS)
def test_a_failure_midway_leaves_the_old_file(name, style, write):
    def frames():
        yield from (VERDICTS, VERDICTS)
        raise InputError("a later batch is refused")

    path = write(name, "old")
    with pytest.raises(InputError, match="later batch"):
        write_table(frames(), path, style=style)
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("name", "style", "message"),
    [
        ("link.csv", None, "is an input"),
        ("a.txt", None, "cannot tell the format"),
        ("a.xlsx", "excel-ru", "is for CSV"),
        ("a.csv", "excel", "Did you mean `excel-ru`"),
        ("parts.csv/a.csv", None, "not a folder"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(name, style, message, tmp_path, write):
    (tmp_path / "link.csv").symlink_to(source := write("parts.csv", "serial\n"))
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name, [source], style)
