"""Odometers that start again, and turnings that a log records."""

from datetime import date, timedelta
from functools import partial

import polars as pl
import pytest

from wear.simulation import Fleet

VISIT, WHEEL = pl.col("usage") / 12_000, pl.col("part").str.slice(1).cast(int)
START = date(2024, 1, 1)
CLEAN = (
    Fleet(wheels=24, readings=20).draw(3)[0].with_columns(date=pl.lit(START) + pl.duration(days=30 * VISIT))
)
TURNED = CLEAN.with_columns(pl.col("reading") - 5 * ((WHEEL == 1) & (VISIT > 10)))
LAST = CLEAN.filter(WHEEL == 1).row(-1, named=True)


def reset(after):
    since = pl.col("usage") - (after + 0.5) * 12_000
    return CLEAN.with_columns(usage=pl.when(WHEEL < 3, after < VISIT).then(since).otherwise("usage"))


def logged(readings, day, kind="turned", **names):
    entry = pl.DataFrame({**(names or {"part": "W00001"}), "date": [START + timedelta(day)], "repair": kind})
    return pl.concat([readings, entry], how="diagonal")


@pytest.fixture
def left(engine, fit):
    return lambda readings: partial(engine.call, "wear_residual_life", fit(readings), 0.9, part="W00001")


@pytest.mark.parametrize("after", [2, 10, 19])
def test_a_reset_changes_no_forecast(left, after):
    readings, reading = reset(after), LAST["reading"] - 0.6
    odometer = readings.filter(WHEEL == 1)["usage"][-1]
    life, unbroken = left(readings), left(CLEAN)
    assert life() == pytest.approx(unbroken())
    assert life(usage=odometer + 12_000, reading=reading) == pytest.approx(
        unbroken(usage=252_000, reading=reading)
    )


def test_a_reset_since_the_fit_is_believed_only_if_the_readings_carry_on(engine, fit):
    life = partial(engine.call, "wear_residual_life", fit(CLEAN, odometer=True), 0.9, part="W00001")
    unbroken = life(usage=252_000, reading=LAST["reading"] - 0.6)
    assert 0.97 * unbroken < life(usage=6000, reading=LAST["reading"] - 0.6) <= unbroken
    assert life(usage=6000, reading=89) is life(usage=6000) is None


@pytest.mark.parametrize("day", [300, 315, 330])
@pytest.mark.parametrize("kind", ["turned", "Обточка", "replacement"])
def test_a_logged_turning_is_no_sudden_drop(fit, report, day, kind):
    """On the day of a reading, nobody knows which came first."""
    tables = report(fit(logged(TURNED, day, kind)))
    assert set(tables["counts"]) == {"repaired"}
    assert "drops" not in tables


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"kind": "без обточки"}, "other_repair"),
        ({"kind": "returned"}, "other_repair"),
        ({"part": "X"}, "stray_repair"),
    ],
)
def test_an_entry_that_explains_nothing_is_reported(fit, report, changes, cause):
    tables = report(fit(logged(TURNED, 315, **changes)))
    assert tables["counts"] == {"lost": 1, cause: 1}
    assert tables["drops"][0]["mean_size"] == pytest.approx(5, abs=0.5)


def test_without_dates_a_repair_is_placed_by_its_usage(fit, report):
    entry = pl.DataFrame({"part": ["W00001"], "usage": 125_000.0, "repair": "turned"})
    assert report(fit(pl.concat([TURNED.drop("date"), entry], how="diagonal")))["counts"] == {"repaired": 1}


def test_a_wheel_turned_after_its_last_reading_needs_a_new_one(left):
    life = left(logged(CLEAN, 610))
    assert life() is life(usage=LAST["usage"], reading=LAST["reading"]) is None
    assert life(usage=245_000, reading=70) == left(CLEAN)(usage=245_000, reading=70, renewed=True)


@pytest.mark.parametrize(("car", "wheels"), [("0", 8), ("0/2", 1)])
def test_side_by_side_a_log_names_a_car_or_one_wheel(fit, report, car, wheels):
    wide = TURNED.select(
        "usage", "date", "reading", car=(WHEEL // 8).cast(str), at=pl.format("wheel_{}", WHEEL % 8 + 1)
    )
    tables = report(fit(logged(wide.pivot("at", values="reading"), 315, car=car)))
    assert tables["counts"] == {"repaired": wheels}
    assert tables["names"] == [{"column": "car", "example": "0/1", "count": 24}]


def test_the_column_taken_for_the_name_is_said(fit, report):
    assert report(fit(CLEAN.rename({"part": "Номер колеса"})))["names"][0]["column"] == "Номер колеса"
