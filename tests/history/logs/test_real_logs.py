"""Logs as depots keep them."""

import json
import random
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pytest

from rsl_engine import InputError, ReadOptions, lifetimes

CASES = Path(__file__).with_name("cases")
ONE_CAR = [{"car": "1", "built": "2020-01-01"}]


def case(name, **options):
    options = {"codes": 205, "as_of": "2022-01-01", "unit": "days"} | options
    return lifetimes(CASES / name / "log.csv", CASES / name / "fleet.csv", **options)


def stretches(lives):
    return lives.table.select("entry", "time", "status", "count").rows()


def test_a_log_that_starts_late_is_watched_from_its_first_day(engine):
    lives = case("late-start", as_of="2022-12-31", since="2022-01-01")
    assert lives.table.columns == ["asset", "started", "entry", "time", "status", "count", "time_unit"]
    rate = engine.fit(lives.table, law="exponential", unit="days").params["rate"]
    assert rate == pytest.approx(2 / (90 + 273 + 8 * 364), rel=1e-7)
    assert lives.warnings == ()
    assert "as old as the asset" in lives.assumptions[0]
    assert "--since" in case("late-start", as_of="2022-12-31").warnings[0]


@pytest.mark.parametrize("for_register", ["--column", "--register-column"])
def test_each_file_has_its_own_headers(rsl, for_register):
    files = CASES / "own-headers" / "log.csv", "--register", CASES / "own-headers" / "fleet.csv"
    columns = ["--column=asset=wagnum", "--column=repaired=rem_date", "--column=codes=fault"]
    flags = "--codes=205", "--as-of=2022-01-01", "--unit=days", "--out=lives.csv"
    made = rsl("lifetimes", *files, *columns, for_register, "built=date_build", *flags)
    assert made.exit_code == 0
    assert Path("lives.csv").read_text().split()[1:] == ["366.0,failure,1,days", "731.0,censored,1,days"]
    misspelt = rsl("lifetimes", *files, *columns, for_register, "built=date_bild", *flags)
    assert (misspelt.exit_code, "date_bild" in misspelt.stderr) == (2, True)


def test_the_register_may_name_its_assets_otherwise_than_the_log(write):
    log, fleet = write("log.csv", "a,date\n1,2021-01-01\n"), write("fleet.csv", "a,b,built\n7,1,2020-01-01\n")
    options = {"read": ReadOptions(columns={"asset": "a"}), "register_columns": {"asset": "b"}}
    assert lifetimes(log, fleet, as_of="2022-01-01", **options).failures == 1


def test_rows_that_differ_in_any_column_are_separate_failures():
    assert case("same-day", parts_per_asset=4).failures == 2


def test_failures_after_the_first_are_counted_or_warned_of():
    renewed = case("again-and-again", after_failure="renewed")
    assert (renewed.failures, renewed.table["time"].sum(), renewed.warnings) == (6, 2 * 731, ())
    (warning,) = case("again-and-again").warnings
    assert "already failed: 4," in warning
    assert "--after-failure" in warning


def test_a_depot_number_is_not_taken_for_a_stray_code():
    assert case("false-warning", codes=2).warnings == ()


@pytest.mark.parametrize(
    ("header", "cell", "warned"),
    [
        ("cost", "205.50", False),
        ("order", "A-205", False),
        ("Код депо", "205", False),
        ("defect", "205", True),
        ("доп. код", "205", True),
        ("note", "трещина код 205", True),
    ],
)
def test_only_a_column_that_may_hold_codes_is_searched_for_strays(write, header, cell, warned):
    log = write("log.csv", f"car,date,codes,{header}\n1,2020-06-01,205,\n1,2021-01-01,102,{cell}\n")
    assert len(lifetimes(log, ONE_CAR, codes=205, as_of="2021-02-01").warnings) == warned


def test_codes_are_needed_exactly_where_the_log_has_them():
    with pytest.raises(InputError, match="--codes 205"):
        case("same-day", codes=None)
    with pytest.raises(InputError, match="leave out --codes"):
        lifetimes([{"car": "1", "date": "2021-01-01"}], ONE_CAR, codes=205)


def test_every_failure_that_is_left_out_is_counted_in_a_warning():
    fleet = [{"car": "1", "built": "2010-01-01", "withdrawn": "2021-06-01"}]
    days = [
        "2009-01-01",
        "2015-01-01",
        "2016-01-01",
        "2020-05-05",
        "2020-05-05",
        "2021-07-01",
        "2023-01-01",
        "?",
    ]
    log = [{"car": "1", "date": day} for day in days] + [{"car": "2", "date": "2020-03-03"}]
    lives = lifetimes(log, fleet, since="2020-01-01", as_of="2022-01-01", after_failure="repaired")
    assert lives.failures == 1
    assert [w.split(": ")[1][0] for w in lives.warnings] == ["4", "1", "3"]


def plain_stretches(built, first, last, events, after, parts):
    """Follows each part through its days. `events` are (day, failure, renewal), and days are numbers."""
    rows, held = [], [[built, first] for _ in range(parts)]

    def close(part, day, status):
        if status == "failure" or day > part[1]:
            ages = (part[1] - part[0], day - part[0]) if day > part[0] else (0.5, 0.5)
            rows.append((part[0], *ages, status))

    for day, failure, renewal in sorted(events, key=lambda e: (e[0], e[2], not e[1])):
        if not (first <= day <= last and day > built):
            continue
        if failure and held:
            close(part := held.pop(0), day, "failure")
            held += {"stop": [], "renewed": [[day, day]], "repaired": [[part[0], day]]}[after]
        if renewal:
            for part in held:
                close(part, day, "censored")
            held = [[day, day] for _ in range(parts)]
    for part in held:
        close(part, last, "censored")
    return rows


@pytest.mark.parametrize("parts", [1, 3])
@pytest.mark.parametrize("after", ["stop", "renewed", "repaired"])
def test_stretches_agree_with_following_each_part_by_hand(after, parts):
    rng, zero, log, fleet, expected = random.Random(4), date(2020, 1, 1), [], [], Counter()
    for car in map(str, range(150)):
        built, gone = rng.randint(-20, 15), rng.choice([None, None, rng.randint(16, 40)])
        events = [
            (rng.randint(-3, 33), rng.random() < 0.7, rng.random() < 0.3) for _ in range(rng.randint(0, 9))
        ]
        fleet.append(
            {"car": car, "built": zero + timedelta(built), "withdrawn": gone and zero + timedelta(gone)}
        )
        for day, failure, renewal in events:
            kind, code = "Depot " if renewal else "current", 205 if failure else 7
            log.append({"car": car, "date": zero + timedelta(day), "kind": kind, "code": code, "n": len(log)})
        for row in plain_stretches(built, max(built, 0), min(gone or 30, 30), events, after, parts):
            expected[car, zero + timedelta(row[0]), *row[1:]] += 1
    rng.shuffle(log)
    options = {"after_failure": after, "parts_per_asset": parts, "renewed_by": ["depot"], "unit": "days"}
    lives, found = lifetimes(log, fleet, codes=205, since=zero, as_of="2020-01-31", **options), Counter()
    for *row, count, _ in lives.table.rows():
        found[tuple(row)] += count
    assert found == expected
    assert lives.log.used + sum(group.count for group in lives.log.set_aside) == len(log)


def test_a_position_says_which_part_was_renewed():
    log = [{"car": "1", "date": day, "position": "left"} for day in ("2020-01-11", "2020-01-16")]
    options = {"after_failure": "renewed", "parts_per_asset": 2, "as_of": "2020-01-21", "unit": "days"}
    assert sorted(stretches(lifetimes(log, ONE_CAR, **options))) == [
        (0, 5, "censored", 1),
        (0, 5, "failure", 1),
        (0, 10, "failure", 1),
        (0, 20, "censored", 1),
    ]
    log += [{"car": "1", "date": "2020-01-17", "position": name} for name in ("right", "middle")]
    with pytest.raises(InputError, match="more positions"):
        lifetimes(log, ONE_CAR, **options)


def test_a_later_position_changes_no_earlier_life():
    log = [{"car": "1", "date": "2020-01-11", "position": "R"}, {"car": "1", "date": "2020-01-16"}]
    options = {"after_failure": "renewed", "parts_per_asset": 2, "as_of": "2020-01-31", "unit": "days"}
    for later in ([], [{"car": "1", "date": "2020-01-30", "position": "L"}]):
        found = stretches(lifetimes(log + later, ONE_CAR, **options))
        assert {(0, 10, "failure", 1), (0, 15, "failure", 1)} <= set(found)


def test_a_time_of_day_tells_rows_apart_and_a_look_alike_letter_does_not(write):
    log = write(
        "log.csv", "car,date,code\n1,2020-03-01 08:00,А12\n1,2020-03-01 17:30,A12\n1,01.03.2020 17:30,A12\n"
    )
    lives = lifetimes(log, ONE_CAR, codes="a12 7", after_failure="repaired", as_of="2020-04-01")
    assert lives.failures == 2
    assert any("No row has the code 7" in text for text in lives.assumptions)


def test_one_mileage_that_is_too_high_does_not_override_the_others():
    readings = [("01-11", 45_000, 1), ("02-10", 12_000, 205), ("03-01", 20_000, 1)]
    log = [{"car": "1", "date": f"2020-{day}", "mileage": km, "code": code} for day, km, code in readings]
    assert stretches(lifetimes(log, RUN, codes=205, **MILEAGE))[0] == (0, 12_000, "failure", 1)
    stale = [RUN[0] | {"mileage_date": "2020-03-02"}]
    assert "run on at the same rate" in lifetimes(log, stale, codes=205, **MILEAGE).warnings[0]


def test_a_kind_that_renews_nothing_is_warned_of():
    log = [{"car": "1", "date": "2020-06-01", "kind": "depot", "code": "205"}]
    (warning,) = lifetimes(log, ONE_CAR, codes=205, renewed_by=["depo"], as_of="2021-01-01").warnings
    assert "Did you mean `depot`?" in warning


def test_kept_columns_stay_as_they_are_and_do_not_confuse_the_fit(engine, write):
    fleet = write(
        "fleet.csv", "car;built;plant;mileage;state\n1;01.01.2020;05;1,5;new\n2;01.01.2020;;2,5;old\n"
    )
    log, keep = [{"car": "1", "date": "2020-01-11"}], ["plant", "mileage", "state", "built"]
    lives = lifetimes(log, fleet, keep=keep, as_of="2020-01-21", unit="days")
    assert lives.table.select(keep[:3]).rows() == [("05", "1,5", "new"), (None, "2,5", "old")]
    lives.write(path := fleet.with_name("lives.csv"))
    model = engine.fit(path, law="exponential", unit="days")
    assert (model.params["rate"], model.notices) == (pytest.approx(1 / 30), ())
    with pytest.raises(InputError, match="Did you mean `plant`"):
        lifetimes(log, fleet, keep=["plnt"])


@pytest.mark.parametrize(
    "month", ["2020-04", "04.2020", "4/2020", "202004", "апрель 2020 г.", "Apr-20", "2020 Apr"]
)
def test_a_month_stands_for_its_middle(month):
    lives = lifetimes([{"car": "1", "date": month}], ONE_CAR, as_of="2020-12-31", unit="days")
    assert lives.table["time"].to_list() == [(date(2020, 4, 15) - date(2020, 1, 1)).days]
    assert any("by month" in text for text in lives.assumptions)


def test_a_month_loses_no_failure_at_either_end_of_a_watch():
    fleet = [
        {"car": "1", "built": "2020-04-20"},
        {"car": "2", "built": "2020-04-01", "withdrawn": "2020-05-03"},
    ]
    log = [{"car": "1", "date": "2020-04"}, {"car": "2", "date": "2020-05"}]
    assert lifetimes(log, fleet, as_of="2020-06-01", unit="days").table["time"].to_list() == [5, 31]


def test_months_that_a_spreadsheet_made_first_days_lose_none_either():
    fleet = [{"car": str(car), "built": "2020-04-20"} for car in range(40)]
    log = [{"car": str(car), "date": f"2020-0{4 + car % 2}-01"} for car in range(40)]
    assert lifetimes(log, fleet, as_of="2020-05-31").failures == 40


def test_1900_is_an_empty_cell_unless_the_fleet_is_that_old():
    fleet = [*ONE_CAR, {"car": "2", "built": "1900-01-01"}]
    options = {"since": "2020-01-01", "as_of": "2021-01-01"}
    assert "1900" in lifetimes([], fleet, **options).warnings[0]
    assert lifetimes([], [*fleet, {"car": "3", "built": "1889-06-01"}], **options).units == 3


@pytest.mark.parametrize(
    ("cell", "keep"), [("01.03.2020", []), ("март 2020", []), ("2020-03-01", ["scrapped"])]
)
def test_dates_of_withdrawal_under_a_strange_header_are_warned_of(write, cell, keep):
    fleet = write("fleet.csv", f"car,built,plant,scrapped\n1,2020-01-01,44005,\n2,2020-01-01,44005,{cell}\n")
    (warning,) = lifetimes(
        [{"car": "1", "date": "2020-06-01"}], fleet, as_of="2021-01-01", keep=keep
    ).warnings
    assert "dates under scrapped" in warning


MILEAGE = {"after_failure": "renewed", "as_of": "2020-04-10", "unit": "km"}
RUN = [{"car": "1", "built": "2020-01-01", "mileage": 50_000}]


def test_lives_in_km_come_from_the_odometer(write):
    log = write("log.csv", 'car,date,"Пробег, тыс. км"\n1,2020-02-10,10\n1,2020-03-01,35\n')
    assert stretches(lifetimes(log, RUN, **MILEAGE)) == [
        (0, 10_000, "failure", 1),
        (0, 25_000, "failure", 1),
        (0, 15_000, "censored", 1),
    ]
    assert stretches(lifetimes(log, RUN, since="2020-01-21", **MILEAGE))[0] == (5_000, 10_000, "failure", 1)
    read = [RUN[0] | {"mileage_since": 9_000}]
    assert stretches(lifetimes(log, read, since="2020-01-21", **MILEAGE))[0] == (9_000, 10_000, "failure", 1)
    thousands = lifetimes(log, RUN, **MILEAGE | {"unit": "thousand_km"})
    assert thousands.table["time"].to_list() == [10, 25, 15]
    within = lifetimes(log, RUN, window="20000 km", **MILEAGE)
    assert stretches(within) == [(0, 10_000, "failure", 1), (0, 10_000, "censored", 1)]


@pytest.mark.parametrize("mileage", [None, 0, 70_000, "?"])
def test_a_failure_without_a_usable_mileage_is_kept_by_its_date(mileage):
    lives = lifetimes([{"car": "1", "date": "2020-02-10", "mileage": mileage}], RUN, **MILEAGE)
    assert stretches(lives)[0] == (0, pytest.approx(20_000), "failure", 1)
    assert "estimated from their dates" in lives.warnings[0]


def test_mileage_that_is_not_since_building_is_refused_or_warned_of():
    log = [{"car": "1", "date": f"2020-02-1{day}", "mileage": 9000 - day} for day in range(6)]
    with pytest.raises(InputError, match="since building"):
        lifetimes(log, RUN, **MILEAGE)
    in_thousands = [{"car": "1", "date": "2020-02-10", "mileage": 20}]
    assert "1000 times as far" in lifetimes(in_thousands, RUN, **MILEAGE).warnings[0]
    with pytest.raises(InputError, match="no column for mileage"):
        case("same-day", unit="km")


def test_the_command_says_what_it_assumed_in_either_language(rsl):
    files = CASES / "late-start" / "log.csv", "--register", CASES / "late-start" / "fleet.csv"
    flags = "--codes=205", "--since=2022-01-01", "--as-of=2022-12-31", "--out=lives.csv"
    assert "assumed: Assets built before the log began" in rsl("lifetimes", *files, *flags).stdout
    assert "до начала журнала" in rsl("lifetimes", *files, *flags, "--lang=ru").stdout
    assert len(json.loads(rsl("lifetimes", *files, *flags, "--json").stdout)["assumptions"]) == 2
    assert rsl("lifetimes", *files, *flags, "--after-failure=mended").exit_code == 2
