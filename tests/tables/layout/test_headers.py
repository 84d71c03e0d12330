import polars as pl
import pytest

from rsl_engine import InputError, ReadOptions
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.reader import read_table

RUN = {"run": Field(type="number", unit="km", aliases=("Пробег", "Общий пробег, тыс. км"))}
AGE = {"age": Field(type="number", unit="months", aliases=("Наработка",))}


@pytest.mark.parametrize(
    ("fields", "header", "expected"),
    [
        (RUN, "  RUN ", 2),
        (RUN, "Пpoбeг", 2),
        (RUN, "Пробег, км", 2),
        (RUN, "Пробег, тыс. км", 2000),
        (RUN, "Пробег\n(тыс.км)", 2000),
        (RUN, "Пробег тыс км", 2000),
        (RUN, "Пробег в тыс. км", 2000),
        (RUN, "Пробег, млн км", 2_000_000),
        (RUN, "Общий пробег, тыс. км", 2000),
        (RUN, "run [miles]", 3.218688),
        (RUN, "run_thousand_km", 2000),
        (RUN, "run (1000 km)", 2000),
        (AGE, "age (years)", 24),
        (AGE, "AgeYears", 24),
        (AGE, "Наработка, лет", 24),
        (AGE, "Наработка в годах", 24),
        ({"rate": Field(type="number", unit="mm/km")}, "rate, мм/1000 км", 0.002),
        ({"share": Field(type="number", max=1)}, "share, %", 0.02),
        ({"count": Field(type="integer")}, "count, шт.", 2),
    ],
)
def test_a_header_matches_in_any_spelling_and_its_unit_is_converted(fields, header, expected, read):
    for cell in ("2", 2, "2,0"):
        assert [*read(pl.DataFrame({header: [cell]}), fields).values()] == [[expected]]


def test_a_cells_own_unit_comes_before_the_headers(read):
    assert read(pl.DataFrame({"age (years)": ["2", "2 months"]}), AGE) == {"age": [24, 2]}


@pytest.mark.parametrize("header", ["age (km)", "age, fortnights", "age_km", "age (100 years)"])
def test_a_unit_that_cannot_be_converted_is_refused(header, read):
    with pytest.raises(InputError, match=r"cannot be converted: age is in months"):
        read(pl.DataFrame({header: [2]}), AGE)


def test_such_a_unit_never_gives_way_to_a_default(read):
    fields = {"age": Field(type="number", unit="months", default=1)}
    assert read(pl.DataFrame({"age (km)": [2, None]}), fields) == {"age": [Fault.UNIT, 1]}


def test_a_mapped_header_keeps_its_unit(read):
    frame = pl.DataFrame({"Срок, лет": [2], "age": [5], "Путь, км": [1], "Срок (100 лет)": [1]})
    assert read(frame, AGE, columns={"age": "срок"}) == {"age": [24]}
    for header in ("Путь, км", "Срок (100 лет)"):
        with pytest.raises(InputError, match="cannot be converted"):
            read(frame, AGE, columns={"age": header})


def test_a_unit_elsewhere_in_a_mapped_header_is_not_ignored(read):
    assert read(pl.DataFrame({"Years": [2]}), AGE, columns={"age": "Years"}) == {"age": [24]}
    assert read(pl.DataFrame({"Months in use": [2]}), AGE, columns={"age": "Months in use"}) == {"age": [2]}
    for header in ("Years in use", "use (years, roughly)", "use_year"):
        with pytest.raises(InputError, match="cannot be converted"):
            read(pl.DataFrame({header: [2]}), AGE, columns={"age": header})


def test_a_mapped_header_with_a_remark_is_read_with_a_warning():
    table = read_table(
        pl.DataFrame({"age (planned)": [2]}), AGE, None, ReadOptions(columns={"age": "age (planned)"})
    )
    assert table.columns["age"].values.tolist() == [2]
    assert "`planned`" in str(table.warnings[0])


@pytest.mark.parametrize("header", ["age,Наработка", "age,age", "Age,age (years)"])
def test_two_headers_for_one_field_are_refused(header, write, read):
    with pytest.raises(InputError, match=r"each stand for age.*--column"):
        read(write("a.csv", f"{header}\n1,2\n"), AGE)


def test_the_second_of_two_equal_headers_can_be_chosen(write, read):
    assert read(write("a.csv", "age,age\n1,2\n"), AGE, columns={"age": "age_2"}) == {"age": [2]}


def test_missing_columns_are_one_error_that_lists_the_headers(write, read):
    with pytest.raises(
        InputError, match=r"no column for built, passed\. Its headers are: serial, run, depot\."
    ):
        read(write("a.csv", "serial;run;depot\n1;2;3\n"))


@pytest.mark.parametrize(
    ("columns", "message"), [({"aeg": "x"}, "Did you mean `age`"), ({"age": "y"}, "no column `y`")]
)
def test_a_wrong_mapping_is_refused(columns, message, read):
    with pytest.raises(InputError, match=message):
        read(pl.DataFrame({"age": [1], "x": [2]}), AGE, columns=columns)
