"""Back-tests of stated distances, and the track record of a wear model. The fleets are invented."""

import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats
from typer.testing import CliRunner

from rsl_engine import InputError
from rsl_engine.cli.app import app
from rsl_engine.history.backtests.distance_results import Outlasted
from wear.simulation import RoughFleet

OPTIONS = {"nominal": "33 mm", "limit": "25 mm", "path": "linear"}
HOW = {"unit": "km", "estimator": "wear_paths", "options": OPTIONS}
FLAGS = ["--unit=km", "--estimator=wear_paths", *(f"--option={k}={v}" for k, v in OPTIONS.items())]


def day(visit):
    return date(2020, 1, 1) + timedelta(10 * visit)


def fleet(later_pace=1.0, wheels=200, change=60):
    """Read every 5,000 km to far past the limit. The first 20 wheels are replaced at the 70th visit."""
    random, visit = np.random.default_rng(0), np.arange(1, 121)
    run = 5000 * (visit + (later_pace - 1) * np.maximum(visit - change, 0))
    wear = random.lognormal(np.log(1.8e-5), 0.15, (wheels, 1)) * run + random.normal(0, 0.1, (wheels, 120))
    wear[:20, 70:] -= wear[:20, 69:70]
    wheel = np.arange(wheels).repeat(120)
    columns = {
        "part": wheel,
        "date": [day(int(v)) for v in visit] * wheels,
        "usage": 5000 * np.tile(visit, wheels),
    }
    return pl.DataFrame({**columns, "reading": (33 - wear.ravel()).round(2), "depot": wheel % 2})


def test_the_share_that_outlasted_is_kaplan_meiers():
    random = np.random.default_rng(0)
    life, watched = random.exponential(9, 500), random.uniform(0, 2, 500)
    reached, worn_out = np.minimum(life, watched), life < watched
    expected = stats.ecdf(stats.CensoredData.right_censored(reached, ~worn_out)).sf.evaluate(1.0)
    found = Outlasted.of(0.9, reached, worn_out)
    assert found.low < found.share == pytest.approx(expected)
    assert found.share < found.high
    assert Outlasted.of(0.9, reached / 3, worn_out & False).finding == "too_few"
    assert Outlasted.of(0.9, reached / 3, worn_out | True).finding == "understates"


@pytest.mark.parametrize(("later_pace", "understates"), [(1.0, False), (1.3, True)])
def test_a_back_test_sees_wear_that_quickens_after_the_cut(engine, later_pace, understates):
    test = engine.backtest(fleet(later_pace), cuts=day(60), groups=["depot"], **HOW)
    (cut,) = test.cuts
    assert test.understates == understates
    assert cut.at_risk >= 195
    assert cut.total.distances[0].followed + cut.total.distances[0].worn_out <= 185
    assert (cut.group("depot=1").finding == "understates") == understates


def test_on_a_rough_fleet_it_finds_what_the_true_distances_show(engine):
    rough = RoughFleet(cars=700)
    readings, names, left = rough.draw(0)
    how = {**HOW, "options": {**rough.options, "path": "linear"}}
    (cut,) = engine.backtest(readings, cuts="2025-02-10", **how).cuts
    model = engine.fit(readings, **how)
    for found in cut.total.distances:
        stated = engine.call("wear_residual_life", model, found.gamma, part=names)
        true = np.mean((left >= stated)[stated > 0])
        assert found.share == pytest.approx(true, abs=0.03 if found.gamma == 0.9 else 0.005)


def test_nothing_after_the_cut_reaches_the_fit(engine):
    log = pl.DataFrame({"part": [30, 31], "date": [day(40), day(61)]})
    how = {**HOW, "options": {**OPTIONS, "repairs": log}}
    tested = engine.backtest(fleet(1.5, 60), cuts=day(60), **how).cuts[0].model
    how = {**HOW, "options": {**OPTIONS, "repairs": log.head(1)}}
    then = engine.fit(fleet(1.0, 60).filter(pl.col("date") <= day(60)), **how)
    assert tested.single().evidence == then.single().evidence


def test_readings_without_dates_are_cut_at_a_usage_unless_it_was_reset(engine):
    readings = fleet(1.3)
    by_usage = engine.backtest(readings.drop("date"), cuts="300000 km", horizon="200000 km", **HOW)
    by_date = engine.backtest(readings, cuts=day(60), horizon="400 days", **HOW)
    assert by_usage.cuts[0].total == by_date.cuts[0].total
    with pytest.raises(InputError, match="must be an amount of usage"):
        engine.backtest(readings.drop("date"), cuts="2021-01-01", **HOW)
    with pytest.raises(InputError, match="would let the fit see later ones"):
        engine.backtest(readings.drop("date").with_columns(pl.col("usage") % 400_001), cuts="300000", **HOW)


def test_the_command_gives_json_a_page_and_a_status(tmp_path):
    fleet(1.3).write_csv(file := tmp_path / "readings.csv")
    page = tmp_path / "test.html"
    flags = [*FLAGS, f"--cut={day(60)}", "--gamma=0.95", "--group=depot", "--json", f"--out={page}"]
    result = CliRunner().invoke(app, ["backtest", str(file), *flags])
    (cut,) = json.loads(result.stdout)["cuts"]
    assert (result.exit_code, cut["finding"], cut["cut"]) == (1, "understates", str(day(60)))
    assert [each["gamma"] for each in cut["distances"]] == [0.95]
    assert page.read_text(encoding="utf-8").count("<figure>") == 2


def test_the_track_record_travels_with_the_model(engine, tmp_path):
    assert engine.fit(fleet(), **HOW).single().track_record.warning is None
    engine.fit(fleet(1.3), **HOW).save(file := tmp_path / "flange.json")
    assert json.loads(file.read_text(encoding="utf-8"))["version"] == 2
    (tmp_path / "policy.yaml").write_text(
        """
rsl: 1
name: flanges
fields: {flange: {type: number, unit: mm}}
models: {flanges: {file: flange.json}}
verdicts: [accept, reject]
rules:
  - {id: a, when: 'wear_residual_life(flanges, 0.8, reading=flange) < 1 km', verdict: reject, because: Worn.}
"""
    )
    policy = engine.load_policy(tmp_path)
    assert "may pass bad parts" in policy.warnings[0] in policy.evaluate([{"flange": 30}]).warnings
    assert "outlasted their 90% distance" in policy.decide({"flange": 30}).explain()
    (cut,) = policy.backtest(fleet(1.3), model="flanges", cuts=day(60)).cuts
    assert [each.gamma for each in cut.total.distances] == [0.8, 0.9, 0.99]
