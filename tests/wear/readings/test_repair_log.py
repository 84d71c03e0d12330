"""Turnings from a repair log in a file of its own. The readings are invented."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from rsl_engine import InputError, PolicyError, ReadOptions

OPTIONS = {"nominal": "90 mm", "limit": "45 mm", "path": "linear"}
TURNED = date(2024, 1, 1) + timedelta(160)
POLICY = """
rsl: 1
name: tyres
fields: {wheel: {type: text, id: true}}
models:
  tyres:
    unit: km
    fit: {estimator: wear_paths, data: readings.csv, repairs: logs/repairs.csv, nominal: 90 mm, limit: 45 mm}
verdicts: [accept, reject]
rules:
  - {id: short, when: 'wear_residual_life(tyres, 0.9, part=wheel) < 1000 km', verdict: reject, because: Worn.}
"""


def readings():
    """Both wheels of cars 0 to 3 lose 5 mm to a turning between their fifth and sixth readings."""
    random, car, visit = np.random.default_rng(0), np.arange(8).repeat(10), np.tile(np.arange(1, 11), 8)
    size = 90 - 0.6 * visit - 5 * ((car < 4) & (visit > 5))
    wheels = {f"wheel_{n}": size + random.normal(0, 0.1, 80) for n in (1, 2)}
    days = [date(2024, 1, 1) + timedelta(30 * int(v)) for v in visit]
    return pl.DataFrame({"car": car, "date": days, "usage": 12_000 * visit, **wheels})


@pytest.mark.parametrize(
    "log",
    [
        {"car": [0, 1, 2, 3]},
        {"car": ["0.0", "1.0", "2,00", "３"]},
        {"Вагон": ["000", "001", "002", "003"], "Вид ремонта": "Обточка"},
        {"part": [f"{car}/{n}" for car in range(4) for n in (1, 2)]},
        {"car": [0, 1, 2, 3] * 2, "position": [1] * 4 + [2] * 4},
        {"car": [0, 1, 2, 3] * 2, "wheel": [1] * 4 + [2] * 4},
    ],
)
def test_logged_turnings_are_not_taken_for_drops(fit, report, log):
    model = fit(readings(), repairs=pl.DataFrame({**log, "date": TURNED}), **OPTIONS)
    assert report(model)["counts"] == {"repaired": 8}
    assert model.single().evidence.record.drops is None
    assert report(fit(readings(), **OPTIONS))["counts"] == {"lost": 8}


def test_entries_that_cannot_be_placed_are_reported_or_refused(engine, fit, report, tmp_path):
    (log := tmp_path / "log.csv").write_text(f"Unit,date\n77,{TURNED}\n5,2025-01-01\n")
    how = {"unit": "km", "estimator": "wear_paths", "options": {**OPTIONS, "repairs": log}}
    model = engine.fit(readings(), read=ReadOptions(columns={"repairs.car": "Unit"}), **how)
    assert report(model)["counts"]["stray_repair"] == 1
    assert "log.csv:2" in [row["place"] for row in report(model)["places"]]
    assert engine.call("wear_residual_life", model, 0.9, part="5/1") is None
    assert model.origin.options["repairs"] == "log.csv"
    with pytest.raises(InputError, match=r"log\.csv:2: this repair names no part"):
        engine.fit(readings(), **how)
    with pytest.raises(InputError, match="needs that column too"):
        fit(readings(), repairs=[{"car": 1, "usage": 100}], **OPTIONS)


def test_a_policy_finds_the_log_beside_it_and_counts_it_in_its_version(engine, tmp_path):
    (tmp_path / "policy.yaml").write_text(POLICY)
    readings().write_csv(tmp_path / "readings.csv")
    with pytest.raises(PolicyError, match="there is no file logs/repairs"):
        engine.load_policy(tmp_path)
    (log := tmp_path / "logs" / "repairs.csv").parent.mkdir()
    log.write_text(f"car,date\n0,{TURNED}\n")
    before = engine.load_policy(tmp_path)
    log.write_text(f"car,date\n0,{TURNED}\n5,2025-01-01\n")
    after = engine.load_policy(tmp_path)
    assert (before.hash, before.decide({"wheel": "5/1"}).verdict) == (after.hash, "accept")
    assert before.version != after.version
    assert after.decide({"wheel": "5/1"}).verdict == "undetermined"
    assert log in after.backtest(readings(), model="tyres", cuts="2024-08-01").sources
