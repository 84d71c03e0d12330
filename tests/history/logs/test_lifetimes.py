import json

import pytest

from rsl_engine import InputError, lifetimes

MONTH = 365.25 / 12
# The six sample rows of Ustich, Ivanov and Mazhidov (2015).
LOG = """car,built,repaired,kind,code1,code2,code3
1,20.05.2005,20.10.2005,current,-,-,205
2,22.05.2005,05.02.2006,current,-,-,219
3,22.05.2005,17.11.2005,current,-,-,540
4,22.05.2005,29.06.2007,depot,-,-,-
5,22.05.2005,10.04.2006,current,205,540,115
6,22.05.2005,15.09.2006,current,-,404,308
"""
REGISTER = "car,built,withdrawn\n1,20.05.2005,\n" + "".join(f"{car},22.05.2005,\n" for car in range(2, 7))
FAILURES = [(153 / MONTH, "failure", 1), (323 / MONTH, "failure", 1)]


@pytest.fixture
def lives(write):
    def lives(log="", register="", **options):
        options = {
            "codes": [205],
            "window": "20 months",
            "parts_per_asset": 4,
            "as_of": "2010-01-01",
        } | options
        return lifetimes(write("log.csv", LOG + log), write("fleet.csv", REGISTER + register), **options)

    return lives


def same(table, rows):
    return table.drop("time_unit").rows() == [(pytest.approx(time, rel=1e-14), *rest) for time, *rest in rows]


def set_aside(tally):
    assert tally.used + sum(group.count for group in tally.set_aside) == tally.rows
    return {group.reason: group.count for group in tally.set_aside}


@pytest.mark.parametrize(("parts", "survivors"), [(1, 4), (4, 22)])
def test_the_sample_rows_give_two_failures_per_car_or_per_part(lives, parts, survivors):
    result = lives(parts_per_asset=parts)
    assert same(result.table, [*FAILURES, (20, "censored", survivors)])
    assert result.table["time"].round(1).to_list() == [5.0, 10.6, 20]
    assert set_aside(result.log) == {"fall after the window": 1, "have none of the fault codes": 3}
    assert result.warnings == ()


def test_codes_may_share_a_cell_and_match_only_whole(write):
    log = write(
        "log.csv", "car,repaired,codes\n1,2005-10-20,- - 0205\n2,2005-10-20,2050 1205\n5,2006-04-10,540;205\n"
    )
    result = lifetimes(log, write("fleet.csv", REGISTER), codes="205", window="20 months")
    assert same(result.table, [*FAILURES, (20, "censored", 4)])


def test_cars_never_repaired_count_until_the_window_the_withdrawal_or_the_as_of_date(lives):
    result = lives(register="7,01.01.2006,\n8,01.01.2006,31.01.2006\n9,02.11.2009,\n")
    early = [(30 / MONTH, "censored", 4), (60 / MONTH, "censored", 4)]
    assert same(result.table, [*early, *FAILURES, (20, "censored", 26)])


def test_a_repeated_row_counts_once_but_a_second_frame_counts_again(lives):
    more = "1,20.05.2005,20.10.2005,current,-,-,205\n1,20.05.2005,20.11.2005,current,-,-,205\n"
    per_part, per_car = lives(more), lives(more, parts_per_asset=1)
    assert (per_part.failures, per_part.table["count"].sum()) == (3, 24)
    assert same(per_car.table, [*FAILURES, (20, "censored", 4)])
    assert set_aside(per_car.log)["repeat an earlier row"] == 1
    assert set_aside(per_car.log)["come after all of the asset's parts had failed"] == 1


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("77,22.05.2005,20.10.2005", "register lacks"),
        ("2,22.05.2005,31.02.2006", "unreadable `repaired`"),
        ("2,22.05.2005,20.10.2005,a cell too many", "unreadable `asset`"),
        ("2,22.05.2005,20.01.2005", "before the asset's build date"),
    ],
)
def test_a_failure_that_cannot_be_used_is_set_aside_with_a_warning(lives, row, reason):
    result = lives(f"{row},current,205,-,-\n")
    (group,) = [group for group in result.log.set_aside if reason in group.reason]
    assert group.examples[0].endswith("log.csv:8")
    assert "look better than they are" in result.warnings[0]


def test_faults_of_the_register_are_counted(lives):
    result = lives(register="2,22.05.2005,\n7,,\n8,01.01.2006,\n8,01.01.2007,\n9,01.01.2011,\n")
    assert sorted(set_aside(result.register).values()) == [1, 1, 1, 2]
    assert result.units == 24


def test_cohorts_are_carried_from_the_register():
    register = [
        {"car": "1", "built": "2020-01-01", "plant": "05"},
        {"car": "2", "built": "2020-01-01", "plant": "14"},
    ]
    log = [{"car": "2", "repaired": "2020-01-11", "codes": "205"}]
    result = lifetimes(log, register, codes=[205], window="30 days", by=["plant"])
    assert result.table.rows() == [(30, "censored", 1, "05", "days"), (10, "failure", 1, "14", "days")]
    assert "The log ends on 2020-01-11" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "20"}, "must be a time"),
        ({"codes": ["-"]}, "no fault code"),
        ({"parts_per_asset": 0}, "1 or more"),
    ],
)
def test_unusable_options_are_refused(lives, options, message):
    with pytest.raises(InputError, match=message):
        lives(**options)


def test_the_command_writes_life_data_that_can_be_fitted(rsl, write):
    write("log.csv", LOG), write("fleet.csv", REGISTER)
    flags = ["--register", "fleet.csv", "--codes", "205", "--parts-per-asset", "4", "--out", "lives.csv"]
    made = rsl("lifetimes", "log.csv", "--window", "20 months", *flags)
    assert "log.csv: 6 rows, 2 used as failures, 4 set aside" in made.stdout
    (cohort,) = json.loads(rsl("fit", "lives.csv", "--law", "weibull", "--unit", "months", "--json").stdout)[
        "cohorts"
    ]
    assert (cohort["units"], cohort["failures"]) == (24, 2)


@pytest.mark.parametrize("cells", ["102,205", "102.205,", "код205,", "102.54,"])
def test_a_code_that_stands_where_it_is_not_read_is_warned_of(write, cells):
    log = write("log.csv", f"car,repaired,codes,\n1,2005-10-20,{cells}\n")
    result = lifetimes(log, write("fleet.csv", REGISTER), codes=[205, 540], window="20 months")
    assert any("inside a cell or in another column" in warning for warning in result.warnings)


def test_a_fit_names_unused_columns_and_refuses_another_unit_than_the_lives(rsl, lives, write):
    lives().write("lives.csv")
    assert "the times are in months" in rsl("fit", "lives.csv", "--law", "weibull", "--unit", "years").stderr
    write("lives.csv", "time,status,how many\n5,failure,9\n7,failure,9\n9,censored,9\n")
    assert "not used: how many" in rsl("fit", "lives.csv", "--law", "weibull", "--unit", "years").stderr
