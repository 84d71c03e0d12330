import subprocess
import sys
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.cells.column import Fault, describe_fault
from rsl_engine.tables.reader import read_table

NUMBER, WHOLE, DATE, BOOL, TEXT = (Field(type=kind) for kind in ("number", "integer", "date", "bool", "text"))
ID, MONTHS, SHARE = (
    Field(type="text", id=True),
    Field(type="number", unit="months"),
    Field(type="number", max=1),
)
DEFAULTED = Field(type="number", default=7, min=0, max=5000)
STATUS = Field(type="text", choices=("failure", "censored", "-"), spellings={"failure": ("Отказ", "1")})
CRACKED = Field(type="bool", spellings={"true": ("брак",), "false": ("годен",)})
MAY_20, BAD = date(2005, 5, 20), Fault.UNREADABLE

CASES = [
    (
        NUMBER,
        1234.5,
        ["1234.5", "1234,5", "1 234,5", "1\xa0234.5", "1\u202f234,50", "1,234.5", "1.234,5", "1'234.5"],
    ),
    (NUMBER, 1234.5, [" +1234.5 ", "1,2345E+03", 1234.5, Decimal("1234.50"), np.float32(1234.5)]),
    (NUMBER, 1234567, ["1,234,567", "1.234.567", "1 234 567", 1234567, np.int64(1234567)]),
    (NUMBER, -0.125, ["-0,125", "−0.125", "-,125"]),
    (NUMBER, 1.234, ["1.234", "1,2340", 1.234]),
    (NUMBER, Fault.AMBIGUOUS, ["1,234", "-120,000"]),
    (
        NUMBER,
        Fault.BLANK,
        ["", " ", "-", "—", "н/д", "Н/Д", "n/a", "N/A", "NA", "NaN", "NULL", None, np.nan, pd.NA],
    ),
    (
        NUMBER,
        BAD,
        ["12 34", "1,23,456", "1.2.3", "1_000", "inf", "1e999", "5-7", "<5", "12.май", "٣", "24 km"],
    ),
    (NUMBER, BAD, [True, MAY_20, float("inf"), 10**400, [1], "35%", timedelta(3), "1,234,5", "(5)"]),
    (WHOLE, 24, ["24", "24,0", 24.0]),
    (WHOLE, BAD, ["24.5", 24.5]),
    (MONTHS, 24, ["24 months", "24 мес.", "2 года", "2y", "730,5 сут", "24мес"]),
    (
        MONTHS,
        BAD,
        ["24 km", "24 m", "24 fortnights", "2 года 13 мес", "3 мес 2 года", "2 года 3 км", "1,5 г 3 мес"],
    ),
    (MONTHS, 63, ["5 лет 3 мес", "5 г. 3 м.", "5 years, 3 months", "5y3m", "5 лет и 3 месяца"]),
    (SHARE, 0.35, ["35%", "35 %", "0,35"]),
    (DEFAULTED, 7, ["", "н/д", None]),
    (DEFAULTED, BAD, ["#N/A", "#Н/Д", "#DIV/0!", "####", "seven"]),
    (DEFAULTED, Fault.BELOW, ["-1", -1]),
    (DEFAULTED, Fault.ABOVE, ["5 001"]),
    (
        DATE,
        MAY_20,
        ["2005-05-20", "20.05.2005", "20.05.05", "20.5.2005", "20/05/2005", "5/20/2005", "20-05-2005"],
    ),
    (
        DATE,
        MAY_20,
        ["2005/05/20", "20050520", "20.05.2005 14:30", "2005-05-20T23:59:59-11:00", "20.05.2005 г."],
    ),
    (
        DATE,
        MAY_20,
        ["20 мая 2005", "«20» мая 2005 г.", "20-May-05", "May 20, 2005", "20th May 2005", "20.май.05"],
    ),
    (DATE, MAY_20, ["38492", 38492, 38492.75, "38492,75", "5/20/2005 11:30:00 PM", "Friday, May 20, 2005"]),
    (
        DATE,
        MAY_20,
        [MAY_20, datetime(2005, 5, 20, 1, tzinfo=timezone(timedelta(hours=9))), np.datetime64(MAY_20, "ns")],
    ),
    (DATE, date(1998, 4, 3), ["03.04.98", "03.04.1998", "3 апр. 1998"]),
    (DATE, Fault.AMBIGUOUS, ["03/04/2005", "03-04-2005", "20-05-21"]),
    (DATE, Fault.BLANK, [pd.NaT, np.datetime64("NaT", "s"), "-"]),
    (
        DATE,
        BAD,
        ["31.02.2005", "05.20.2005", "21", "2005.1", "27.06.1905", "0205-05-20", "30.12.1899", True],
    ),
    (DATE, Fault.NO_DAY, ["2005", 2005, 2005.0, "2005 г.", "05.2005", "2005-05", "май 2005"]),
    (
        BOOL,
        True,
        ["true", "TRUE", "yes", "1", "Да", "годен", "ГOДEН", "ИСТИНА", True, 1, 1.0, "1.00", np.True_],
    ),
    (BOOL, False, ["false", "No", "0", "нет", "Брак", "не годен", "ЛОЖЬ", False, 0]),
    (BOOL, BAD, ["2", "-1", "maybe", "да?", 0.5]),
    (CRACKED, True, ["Брак", "yes"]),
    (STATUS, "failure", ["failure", " Failure ", "отказ", "OTKAЗ", 1, 1.0]),
    (STATUS, "-", ["-"]),
    (STATUS, Fault.NOT_A_CHOICE, ["failed"]),
    (ID, "0205", ["0205", " 0205\xa0", b"0205"]),
    (ID, "205", [205, 205.0, Decimal("205.00")]),
    (ID, "12345678901234567890", [12345678901234567890]),
    (ID, "1e5", ["1e5"]),
    (ID, BAD, ["1.23457E+11", "1,23457E+11", 1.2345678901234567e19, "#REF!", "#ЗНАЧ!"]),
    (TEXT, "NA", ["NA"]),
    (TEXT, "#12", ["#12"]),
]


@pytest.mark.parametrize(("field", "expected", "cells"), CASES, ids=lambda one: ascii(one)[:24])
def test_each_spelling_reads_the_same_alone_and_in_a_column(field, expected, cells, read, plain):
    fields = {"x": field}
    for cell in cells:
        assert plain(read_record({"x": cell}, fields), fields) == {"x": [expected]}, cell
        assert read([{"x": cell}], fields) == {"x": [expected]}, cell


FRAGMENTS = [
    *"0123456789",
    "12",
    "000",
    "234",
    "2005",
    "05",
    *".,-+/eE %:T",
    "\xa0",
    "мес",
    "да",
    "nan",
    "#N/A",
    "май",
]
DAYS = st.dates(date(1890, 1, 1), date(2100, 1, 1))
TEXTS = st.one_of(
    st.lists(st.sampled_from(FRAGMENTS), max_size=7).map("".join),
    st.builds(
        date.strftime, DAYS, st.sampled_from(["%F", "%d.%m.%Y", "%d.%m.%y", " %F 10:00", "%m/%d/%Y", "+%F"])
    ),
)
CELLS = st.one_of(TEXTS, st.floats(), st.integers(), st.booleans(), DAYS, st.none(), st.datetimes())
KINDS = {"a": NUMBER, "b": WHOLE, "c": DATE, "d": BOOL, "e": ID, "f": MONTHS, "g": DEFAULTED, "h": STATUS}


@settings(max_examples=150)
@given(
    st.one_of(*(st.lists(kind, min_size=1, max_size=12) for kind in (CELLS, TEXTS, TEXTS, st.floats(), DAYS)))
)
def test_a_column_agrees_with_its_cells_unless_it_is_evidence(plain, cells):
    records = [dict.fromkeys(KINDS, cell) for cell in cells]
    table = read_table(records, KINDS)
    together = plain(table.columns, KINDS)
    for row, record in enumerate(records):
        columns = read_record(record, KINDS)
        for name, [alone] in plain(columns, KINDS).items():
            assert columns[name].held(0) == table.columns[name].held(row)
            in_doubt = alone is Fault.AMBIGUOUS or together[name][row] is Fault.AMBIGUOUS
            if not (in_doubt and isinstance(record[name], str) and len(cells) > 1):
                assert repr(together[name][row]) == repr(alone), (name, record[name])


def test_keys_match_as_headers_do(fields, plain, read):
    records = [
        {" SERIAL ": "1", "Пробег, тыс. км": "1,5"},
        {"Hомер детали": "2", "run": 7, "Пробег": "7,0"},
        {"serial": "3", "run": 7, "Пробег": 8},
        {"serial": "4", "run (years)": 7},
        {"serial": "5", "run": 1.234, "run (old)": 7},
    ]
    expected = [1500, 7, Fault.CONFLICT, Fault.UNIT, 1.234]
    assert [plain(read_record(record, fields), fields)["run"][0] for record in records] == expected
    assert read(records)["run"] == expected
    assert read(records)["serial"] == list("12345")


def test_a_true_number_among_text_is_never_thousands(read):
    assert read([{"x": 1.234}, {"x": "1.234"}], {"x": NUMBER}, decimal="comma") == {"x": [1.234, 1234]}


def test_text_stays_a_series_and_the_input_is_left_alone():
    frame = pl.DataFrame({"x": [" a ", "-", "7"]})
    assert read_table(frame, {"x": ID}).columns["x"].data.to_list() == ["a", None, "7"]
    assert frame["x"].to_list() == [" a ", "-", "7"]


@pytest.mark.parametrize("fault", list(Fault)[1:])
def test_every_fault_names_its_field_in_both_languages(fault):
    words = describe_fault(fault, "period", DEFAULTED, "x")
    assert "period" in words("en")
    assert "period" in words("ru")
    assert words("ru") != words("en")


def test_a_record_is_read_without_polars():
    code = "import sys, rsl_engine.tables.cells.cell_reader; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
