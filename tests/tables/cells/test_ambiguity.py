from datetime import date

import polars as pl
import pytest

from rsl_engine import InputError, ReadOptions
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.reader import read_table

NUMBER, DATE = {"x": Field(type="number")}, {"x": Field(type="date")}
APRIL_3, MARCH_4 = date(2005, 4, 3), date(2005, 3, 4)


@pytest.fixture
def column(write):
    return lambda separator, cells: write(
        "a.csv", "".join(f'n{separator}"{cell}"\n' for cell in ["x", *cells])
    )


@pytest.mark.parametrize(
    ("fields", "separator", "cells", "expected"),
    [
        (NUMBER, ";", ["1,234", "12,5"], 1.234),
        (NUMBER, ";", ["1,234", "12,5", "7.5"], 1.234),
        (NUMBER, ",", ["1,234", "12.5"], 1234),
        (NUMBER, ",", ["1,234", "1,234,567"], 1234),
        (NUMBER, ";", ["1.234", "1.234,5"], 1234),
        (NUMBER, ";", ["1.234", "12.5"], 1.234),
        (NUMBER, ",", ["1.234"], 1.234),
        (DATE, ",", ["03/04/2005", "20/05/2005"], APRIL_3),
        (DATE, ",", ["03/04/2005", "05/20/2005"], MARCH_4),
        (DATE, ",", ["03.04.2005"], APRIL_3),
        (DATE, ",", ["03.04.2005", "20.05.2005", "05.20.2005"], APRIL_3),
    ],
)
def test_the_rest_of_the_column_settles_a_cell(fields, separator, cells, expected, column, read):
    assert read(column(separator, cells), fields)["x"][0] == expected


@pytest.mark.parametrize(
    ("fields", "separator", "cells", "option", "expected"),
    [
        (NUMBER, ",", ["1,234", "12"], "decimal", {"comma": 1.234, "point": 1234}),
        (NUMBER, ";", ["1,234", "12.5"], "decimal", {"comma": 1.234, "point": 1234}),
        (NUMBER, ";", ["1.234", "12"], "decimal", {"comma": 1234, "point": 1.234}),
        (NUMBER, "\t", ["1.234", "12,5"], "decimal", {"comma": 1234, "point": 1.234}),
        (DATE, ",", ["03/04/2005", "05/05/2005"], "date_order", {"dmy": APRIL_3, "mdy": MARCH_4}),
        (
            DATE,
            ",",
            ["03/04/2005", "20/05/2005", "05/20/2005"],
            "date_order",
            {"dmy": APRIL_3, "mdy": MARCH_4},
        ),
        (DATE, ",", ["03.04.2005", "05.20.2005"], "date_order", {"dmy": APRIL_3, "mdy": MARCH_4}),
    ],
)
def test_without_evidence_a_file_is_refused_and_the_flag_settles_it(
    fields, separator, cells, option, expected, column, read
):
    path = column(separator, cells)
    with pytest.raises(InputError, match=rf'a\.csv:2: x holds "{cells[0]}".*--{option.replace("_", "-")}'):
        read(path, fields)
    assert {choice: read(path, fields, **{option: choice})["x"][0] for choice in expected} == expected


def test_a_date_against_the_given_order_is_unreadable(column, read):
    assert read(column(",", ["20/05/2005"]), DATE, date_order="mdy") == {"x": [Fault.UNREADABLE]}


def test_doubt_refuses_neither_a_frame_nor_a_file_that_can_do_without_the_field(column, read):
    assert read(column(",", ["1,234", "5"]), NUMBER, required=[]) == {"x": [Fault.AMBIGUOUS, 5]}
    assert read(pl.DataFrame({"x": ["1,234", "5"]}), NUMBER) == {"x": [Fault.AMBIGUOUS, 5]}


def test_a_column_that_says_nothing_follows_its_file_with_a_warning(write):
    fields = {"time": Field(type="number"), "count": Field(type="integer")}
    table = read_table(write("a.csv", 'time,count\n7.16,1\n20,"15,843"\n'), fields)
    assert table.columns["count"].values.tolist() == [1, 15843]
    assert "a.csv:3: in count, a mark before three digits is read as parting thousands" in str(
        table.warnings[0]
    )


@pytest.mark.parametrize("option", ["decimal", "date_order", "encoding"])
def test_an_unknown_option_is_refused(option):
    with pytest.raises(InputError, match=r"`base64`\. Use"):
        ReadOptions(**{option: "base64"})
