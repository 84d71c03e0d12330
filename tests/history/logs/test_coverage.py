"""A log that does not cover the days that count as watched."""

import re
from datetime import date

import polars as pl
import pytest

from invented_fleets import invented_fleet
from rsl_engine import InputError, lifetimes

FLEETS = {
    "wearing": {},
    "steep": {"shape": 6, "scale": 22},
    "early failures": {"shape": 0.7},
    "one batch": {"built": ("1995-01-01", "1995-03-01")},
    "large": {"size": 20_000},
}


def lives(log, register, **options):
    return lifetimes(log, register, **{"as_of": "2022-12-31", "after_failure": "repaired"} | options)


def suggested(text):
    return date.fromisoformat(re.search(r"--since (\d{4}-\d\d-\d\d)", str(text))[1])


@pytest.mark.parametrize("name", FLEETS)
@pytest.mark.parametrize("seed", range(3))
def test_a_late_log_is_refused_with_its_first_day_in_spite_of_strays(name, seed):
    log, register = invented_fleet(seed, logged=("2020-01-01", "2022-12-31"), **{"size": 2500} | FLEETS[name])
    oldest = register.sort("built").head(4)
    strays = oldest.select("asset", repaired=pl.date(pl.int_range(1998, 2018, 5), 3, 3))
    with pytest.raises(InputError, match="starts later than the fleet") as refusal:
        lives(pl.concat([log, strays], how="diagonal"), register)
    assert abs((suggested(refusal.value) - date(2020, 1, 1)).days) < 31


def test_a_log_of_three_months_on_an_old_fleet_is_refused():
    built, logged = ("1985-01-01", "2022-06-01"), ("2022-10-01", "2022-12-31")
    log, register = invented_fleet(1, 30_000, built, logged, scale=5, shape=1.2)
    by_month = log.with_columns(pl.col("repaired").dt.strftime("%Y-%m"))
    for each in (log, by_month):
        with pytest.raises(InputError, match="--since 2022-10-01"):
            lives(each, register)


@pytest.mark.parametrize("name", FLEETS)
@pytest.mark.parametrize("seed", range(3))
def test_a_complete_log_is_not_refused_however_its_parts_age(name, seed):
    result = lives(*invented_fleet(seed, logged=("1990-01-01", "2022-12-31"), **FLEETS[name]))
    # Where all are of one age, a quiet youth cannot be told from a late log.
    assert len(result.warnings) <= (name in ("one batch", "steep"))


def test_a_fleet_that_gets_worse_is_not_taken_for_a_late_log():
    fleet = invented_fleet(0, 5000, logged=("1990-01-01", "2022-12-31"), worse=("2018-01-01", 3))
    assert lives(*fleet).warnings == ()


def test_strays_are_seen_through_even_where_they_are_many_beside_a_short_log():
    log, register = invented_fleet(0, 1500, logged=("1990-01-01", "2022-12-31"), scale=3, shape=1)
    kept = log.filter((pl.col("repaired") >= date(2022, 7, 1)) | (pl.col("order") % 50 == 0))
    with pytest.raises(InputError, match=r"--since 2022-0[67]"):
        lives(kept, register)


def test_failures_that_start_later_than_the_other_rows_are_warned_of():
    planned, register = invented_fleet(0, 1000, logged=("1990-01-01", "2022-12-31"), scale=3, shape=1)
    failed = invented_fleet(0, 1000, logged=("2022-01-01", "2022-12-31"), scale=8, shape=1)[0]
    log = pl.concat([planned.with_columns(code=pl.lit("-")), failed.with_columns(code=pl.lit("205"))])
    (warning,) = lives(log, register, codes=205).warnings
    assert "use --since 2022-01-01" in warning


def test_a_since_that_is_too_early_is_warned_of():
    fleet = invented_fleet(0, 2000, logged=("2018-01-01", "2022-12-31"))
    assert "use --since 2018-01-01" in lives(*fleet, since="2012-01-01").warnings[0]
    assert lives(*fleet, since="2018-01-01").warnings == ()


def test_a_log_that_ends_before_the_as_of_date_is_warned_of():
    (warning,) = lives(*invented_fleet(0, 2000), since="2010-01-01", as_of="2023-12-31").warnings
    assert "The log ends on 2022-12" in warning


def test_a_year_that_is_missing_from_the_log_is_warned_of():
    log, register = invented_fleet(0, 2000)
    (warning,) = lives(
        log.filter(pl.col("repaired").dt.year() != 2017), register, since="2010-01-01"
    ).warnings
    assert re.search(r"no row between 2016-12-\d\d and 2018-01", warning)


def test_the_water_mains_are_refused_without_since(water_mains):
    with pytest.raises(InputError, match="--since 1997-01-01"):
        water_mains()
