"""Readings as depots keep them."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from rsl_engine import FitError, InputError
from wear.simulation import FLEETS, Fleet

CLEAN = Fleet(wheels=48, readings=24).draw(3)[0]
VISIT, WHEEL = pl.col("usage") / 12_000, pl.col("part").str.slice(1).cast(int)
DATED = CLEAN.with_columns(date=pl.lit(date(2024, 1, 1)) + pl.duration(days=30 * VISIT))


def changed(readings, where, **columns):
    return readings.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in columns.items()
    )


def median(model):
    return np.exp(model.params["mu"])


@pytest.mark.parametrize("name", FLEETS)
def test_plain_noise_is_not_taken_for_jumps(fit, report, name):
    assert report(fit(FLEETS[name].draw(0)[0], **FLEETS[name].options))["counts"] == {}


def test_the_steps_of_a_coarse_gauge_are_not_taken_for_jumps(fit, report):
    fleet = replace(FLEETS["noisy"], noise=0.05, wheels=100)
    model = fit(fleet.draw(0)[0].with_columns(pl.col("reading").round(0)), **fleet.options)
    assert report(model)["counts"] == {}
    assert median(model) == pytest.approx(fleet.mean_life, rel=0.06)


def test_blanks_and_repeats_are_set_aside_and_placed(fit, report, write):
    faults = "W00001,,70\n,1000,70\nW00002,5000,\nW00002,-5,88\n" + CLEAN.tail(1).write_csv(
        include_header=False
    )
    model = fit(write("readings.csv", CLEAN.write_csv() + faults))
    tables = report(model)
    assert tables["counts"] == dict.fromkeys(
        ("no_part", "no_reading", "no_usage", "negative_usage", "repeated"), 1
    )
    assert tables["places"][0]["place"].endswith(f"readings.csv:{len(CLEAN) + 2}")
    assert (tables["places"][0]["part"], tables["places"][0]["cause"]) == ("W00001", "no usage")
    assert "Readings set aside: no part is named (1)" in tables["warnings"]
    assert model.params == fit(CLEAN).params


def test_slips_of_the_pen_are_set_aside(fit, report):
    misread, miswritten = (WHEEL == 1) & (VISIT == 9), (WHEEL == 2) & (VISIT == 12)
    model = fit(changed(changed(DATED, misread, reading=8.5), miswritten, usage=1_440_000))
    assert report(model)["counts"] == {"stray_usage": 1, "stray_reading": 1}
    assert model.params == fit(DATED.filter(~misread, ~miswritten)).params


@pytest.mark.parametrize(
    ("jump", "cause"),
    [({"reading": pl.col("reading") - 5}, "lost"), ({"reading": pl.col("reading") + 7}, "restored")],
)
def test_turning_and_replacement_begin_a_new_path(engine, fit, report, jump, cause):
    jumped = changed(CLEAN, (WHEEL < 12) & (VISIT > 12), **jump)
    model = fit(jumped)
    assert report(model)["counts"] == {cause: 12}
    assert report(model)["fleet"][0]["paths"] == 60
    rate, clean_rate = (report(each)["fleet"][0]["median_rate"] for each in (model, fit(CLEAN)))
    assert rate == pytest.approx(clean_rate, rel=0.02)
    assert ("expected to go on" in report(model)["warnings"]) == (cause == "lost")
    assert (median(model) < 0.95 * median(fit(CLEAN))) == (cause == "lost")


def test_a_turning_of_two_millimetres_is_found_under_heavy_noise(fit, report):
    fleet = FLEETS["noisy"]
    turned = changed(
        fleet.draw(0)[0], (WHEEL < 100) & (pl.col("usage") > 110_000), reading=pl.col("reading") + 2
    )
    model = fit(turned, **fleet.options)
    cut = {place["part"] for place in report(model)["places"]}
    assert len({name for name in cut if name < "W00100"}) >= 98
    assert len(cut) <= 102  # the keener search for small jumps may take a chance one in
    assert median(model) == pytest.approx(fleet.mean_life, rel=0.05)


def test_an_odometer_reset_on_one_wheel_in_eight_loses_no_history(fit, report):
    reset = changed(DATED, (WHEEL % 8 == 0) & (VISIT > 15), usage=pl.col("usage") - 185_000)
    model = fit(reset.sample(fraction=1, shuffle=True, seed=0))
    assert report(model)["counts"] == {"reset": 6}
    assert report(model)["fleet"][0]["paths"] == 48
    assert median(model) == pytest.approx(median(fit(CLEAN)), rel=0.01)
    for log in (reset.drop("date"), reset.drop("date").reverse()):
        assert fit(log).params == model.params
        assert "the order of the rows was taken" in report(fit(log))["warnings"]
    assert fit(reset.drop("date"), order="rows").params == model.params


def test_an_odometer_that_leaps_forward_begins_a_new_path(fit, report):
    model = fit(changed(CLEAN, (WHEEL < 3) & (VISIT > 12), usage=pl.col("usage") + 900_000))
    assert report(model)["counts"] == {"restored": 3}
    assert median(model) == pytest.approx(median(fit(CLEAN)), rel=0.01)


def test_unsorted_rows_can_be_ordered_by_usage(fit):
    swapped = pl.concat([CLEAN.filter(VISIT > 12), CLEAN.filter(VISIT <= 12)])
    assert fit(swapped, order="usage").params == fit(CLEAN).params


def test_grouping_counts_a_renewed_part_from_new_and_leaves_out_a_turned_one(engine, fit, report):
    second = CLEAN.with_columns(pl.col("usage") + 288_000)
    renewed = fit(pl.concat([CLEAN, second]), "wear_by_usage")
    assert report(renewed)["counts"] == {"restored": 48}
    assert renewed.params["median"] == pytest.approx(fit(CLEAN, "wear_by_usage").params["median"], rel=0.01)
    turned = fit(changed(CLEAN, (WHEEL == 0) & (VISIT > 20), reading=pl.col("reading") - 5), "wear_by_usage")
    assert report(turned)["counts"] == {"lost": 1, "unknown_age": 4}


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        (("car", "mileage", "wheel_{}"), {}),
        (("Номер вагона", "Пробег", "Колесо {}"), {}),
        (("wagon", "usage", "Flange {}"), {"readings": "flange *"}),
        (("Вагон", "Пробег, км", "Гребень {}, мм"), {"readings": "Гребень *"}),
        (("part", "usage", "{}"), {"readings": "1, 2, 3, 4, 5, 6, 7, 8"}),
    ],
)
def test_eight_wheels_side_by_side_are_eight_parts(engine, fit, report, headers, options):
    car, usage, wheel = headers
    wide = CLEAN.with_columns(part=(WHEEL // 8).cast(str), position=WHEEL % 8 + 1).pivot(
        "position", index=["part", "usage"]
    )
    wide = wide.rename({"part": car, "usage": usage, **{str(n): wheel.format(n) for n in range(1, 9)}})
    model, long = fit(wide.with_columns(rim_1=70), **options), fit(CLEAN)
    assert (model.single().units, model.params) == (48, long.params)
    own = engine.call("wear_residual_life", model, 0.9, part="2/3")
    assert own == engine.call("wear_residual_life", long, 0.9, part="W00018")
    no_mileage = changed(wide, pl.col(usage) == 60_000, **{usage: None})
    assert report(fit(no_mileage, **options))["counts"] == {"no_usage": 48}


@pytest.mark.parametrize("column", ["part", "usage", "reading"])
def test_an_absent_column_is_named(fit, column):
    with pytest.raises(InputError, match=f"no `{column}` column"):
        fit(CLEAN.drop(column))


def test_readings_that_are_all_blank_are_refused(fit):
    with pytest.raises(FitError, match="no row has a part, its usage and a reading"):
        fit(CLEAN.with_columns(reading=pl.lit(None, pl.Float64)))


def test_a_whole_untidy_export_still_gives_honest_distances(engine, fit, report):
    """Noisy flanges side by side, a reset on one car in eight, and some rows with no mileage."""
    fleet, shares = FLEETS["noisy"], []
    reset = (pl.col("car") % 8 == 0) & (pl.col("usage") > 90_000)
    for seed in range(4, 8):
        readings, last = fleet.draw(seed)
        wide = readings.select("usage", "reading", car=WHEEL // 8, position=pl.format("wheel_{}", WHEEL % 8))
        wide = changed(wide.pivot("position", index=["car", "usage"]), reset, usage=pl.col("usage") - 95_000)
        model = fit(changed(wide, pl.int_range(pl.len()) % 50 == 7, usage=None), **fleet.options)
        assert report(model)["counts"]["reset"] == 7 * 8
        assert report(model)["counts"]["no_usage"] == 21 * 8
        names = last.select(pl.format("{}/{}", WHEEL // 8, WHEEL % 8)).to_series().to_numpy()
        shares.append((last["left"] >= engine.call("wear_residual_life", model, 0.9, part=names)).mean())
    assert 0.87 <= np.mean(shares) <= 0.95
