import hashlib
import json
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from rsl_engine import InputError
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.formats import decoding, detection, splitting
from rsl_engine.tables.reader import Upload, read_batches, read_table

ID = {"serial": Field(type="text", id=True)}


def records(parts):
    return pl.DataFrame(parts).to_dicts()


IN_MEMORY = {
    "records": records,
    "generator": lambda parts: iter(records(parts)),
    "columns": dict,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "categorical": lambda parts: pl.DataFrame(parts, schema_overrides={"serial": pl.Categorical}),
    "pandas": pd.DataFrame,
    "pandas with an index": lambda parts: pd.DataFrame(parts).set_index("serial"),
    "pandas, nullable": lambda parts: pd.DataFrame(parts).convert_dtypes(),
    "arrow": pa.table,
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_each_kind_of_frame_reads_alike(form, parts, read):
    assert read(IN_MEMORY[form](parts)) == parts


@pytest.mark.parametrize(
    "text",
    [
        lambda parts: json.dumps(records(parts), default=str, indent=1),
        lambda parts: json.dumps({"depot": "North", "parts": records(parts)}, default=str),
        lambda parts: json.dumps(parts, default=str),
        lambda parts: (
            "\ufeff" + "\r\n\r\n".join(json.dumps(record, default=str) for record in records(parts))
        ),
    ],
)
@pytest.mark.parametrize("name", ["a.json", "no extension"])
def test_each_shape_of_json_reads_alike(text, name, parts, read):
    assert read(Upload(name, text(parts).encode())) == parts


def test_a_bad_line_or_a_repeated_key_spoils_only_its_record(plain):
    text = (
        '{"serial": 12345678901234567890123}\n\n{"serial": \n{"serial": 1, "serial": 2}\n{"serial": 205.0},\n'
    )
    table = read_table(Upload("a.jsonl", text.encode()), ID)
    assert plain(table.columns, ID)["serial"] == [
        "12345678901234567890123",
        Fault.BROKEN_ROW,
        Fault.CONFLICT,
        "205",
    ]
    assert table.place(1) == "a.jsonl:3"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[\n{"serial": 1},\n{"serial"', r"a\.json:3: this is not valid JSON"),
        ("[1]", "no records"),
        ('[{"x": 1}]', "no column"),
        ("[" * 10**5, "not valid JSON"),
    ],
    ids=range(4),
)
def test_unusable_json_is_refused(text, message, read):
    with pytest.raises(InputError, match=message):
        read(Upload("a.json", text.encode()), ID)


def test_ids_that_are_numbers_stay_exact(tmp_path, read):
    pl.DataFrame({"serial": [2**63 - 1, None]}).write_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet", ID) == {"serial": ["9223372036854775807", Fault.BLANK]}
    assert read(pd.DataFrame({"serial": [205, None]}), ID) == {"serial": ["205", Fault.BLANK]}
    assert read(pd.DataFrame({"serial": [205, "0205"]}), ID) == {"serial": ["205", "0205"]}
    assert read(pl.Series("serial", [52345677], pl.Float32).to_frame(), ID) == {"serial": [Fault.UNREADABLE]}


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame, pa.table])
def test_a_date_counts_as_written_in_its_own_zone(frame, read):
    built = [datetime(2005, 5, 20, 1, tzinfo=ZoneInfo("Asia/Vladivostok"))]
    assert read(frame({"built": built}), {"built": Field(type="date")}) == {"built": [date(2005, 5, 20)]}


def test_a_date_past_the_calendar_spoils_only_its_row(tmp_path):
    pl.Series("built", [1, 2**31 - 1], pl.Int32).cast(pl.Date).to_frame().write_parquet(
        tmp_path / "a.parquet"
    )
    table = read_table(tmp_path / "a.parquet", {"built": Field(type="date")})
    assert table.columns["built"].cell(0) == 1
    assert "is not a date" in str(table.cause("built", 1))


@pytest.mark.parametrize("source", [5, b"serial\n1", {"serial": "1"}, [1, 2], "absent.csv"])
def test_what_is_no_source_is_refused(source, read):
    with pytest.raises(InputError):
        read(source)


def test_an_upload_never_opens_its_name(write):
    table = read_table(Upload(str(write("a.csv", "serial\n1\n")), b"serial\n2\n"), ID)
    assert (table.frame.item(), table.paths) == ("2", ())
    assert table.digest() == hashlib.sha256(b"serial\n2\n").hexdigest()


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 64)
    monkeypatch.setattr(splitting, "_SLOW_PATH_BYTES", 20)
    monkeypatch.setattr(detection, "PARQUET_ROWS", 2)


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16"])
def test_batches_give_the_results_of_one_piece(encoding, request, fields, plain):
    rows = [f'{n};03/04/2005;yes;1,234;"a\n{"b" * n * 9}";\n' for n in range(12)]
    text = (
        "Title\n" * 20
        + "serial;built;passed;run;note;\n"
        + "".join(rows)
        + "Total;;;;;\n13;x\n14;04/20/2005;брак;1,5;;late\n"
    )
    source = Upload("a.csv", text.encode(encoding))
    whole = read_table(source, fields)
    assert plain(whole.columns, fields)["built"][0] == date(2005, 3, 4)
    assert plain(whole.columns, fields)["run"] == [1.234] * 12 + [Fault.BROKEN_ROW, 1.5]

    request.getfixturevalue("small_batches")
    batches = read_batches(source, fields)
    progress = [batches.progress for _ in batches]
    assert len(progress) > 5
    assert progress == sorted(progress)
    assert progress[-1] == 1
    tables = list(batches)
    assert pl.concat(table.frame for table in tables).equals(whole.frame)
    assert [t.place(row) for t in tables for row in range(t.frame.height)] == list(
        map(whole.place, range(14))
    )
    assert [warning for table in tables for warning in table.warnings] == list(whole.warnings)
    assert plain(read_table(source, fields).columns, fields) == plain(whole.columns, fields)
    scanned = [plain(columns, fields) for columns in batches.scan(["run"])]
    assert scanned == [{"run": plain(table.columns, fields)["run"]} for table in tables]


@pytest.mark.usefixtures("small_batches")
def test_a_folder_is_read_in_the_order_of_its_names(tmp_path, write, parts, fields, read):
    frame = pl.DataFrame(parts)
    frame.select(reversed(frame.columns)).write_parquet(tmp_path / "b.parquet")
    frame.write_csv(tmp_path / "a.csv", separator=";")
    write("readme.md", "notes"), write("_SUCCESS", ""), write("~$a.xlsx", "lock")
    assert read(tmp_path) == {name: values * 2 for name, values in parts.items()}
    table = read_table(tmp_path, fields)
    assert table.paths == read_batches(tmp_path, fields).paths == (tmp_path / "a.csv", tmp_path / "b.parquet")
    assert table.place(5).endswith("b.parquet, row 3")
    assert [str(warning).split(": ")[-1] for warning in table.warnings] == ["readme.md"]


def test_files_with_different_headers_are_not_joined(tmp_path, write, read):
    write("a.csv", "serial\n1\n"), write("verdicts.csv", "serial,verdict\n1,accept\n")
    with pytest.raises(InputError, match="differ in: verdict"):
        read(tmp_path, ID)


def test_an_empty_source_is_one_empty_batch(tmp_path, fields, parts):
    pl.DataFrame(parts).clear().write_parquet(tmp_path / "a.parquet")
    for source in ([], tmp_path / "a.parquet", Upload("a.json", b"[]"), Upload("a.jsonl", b"")):
        assert [table.frame.height for table in read_batches(source, fields)] == [0]
