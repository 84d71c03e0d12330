import json

import numpy as np
import pytest
from scipy import stats

from expected import reference
from rsl_engine import InputError


def report(model):
    cohort = model.summary()["cohorts"][0]
    return " ".join(cohort["warnings"]), cohort["diagnostics"]


def test_kaplan_meier_and_its_band_agree_with_scipy(engine, fleet):
    rows = [{**row, "time": round(row["time"], -1) + 5} for row in fleet(60, watched=120)]
    curve = report(engine.fit(rows, law="weibull", unit="km"))[1]["kaplan_meier"]
    data = stats.CensoredData.right_censored(
        [r["time"] for r in rows], [r["status"] == "censored" for r in rows]
    )
    known, times = stats.ecdf(data).sf, [row["time"] for row in curve]
    band = known.confidence_interval(method="log-log")
    for key, expected in (("survival", known), ("lower_95", band.low), ("upper_95", band.high)):
        assert [row[key] for row in curve] == pytest.approx(expected.evaluate(times))


def test_a_part_is_at_risk_only_after_its_entry(engine):
    hard = reference("hard_fits")
    rows = [dict(zip(hard["columns"], row, strict=True)) for row in hard["weibull"][-1]["rows"]]
    curve = report(engine.fit(rows, law="weibull", unit="km"))[1]["kaplan_meier"]
    assert [row["at_risk"] for row in curve] == [13, 16, 5, 4]


def inspections(*failed):
    return [
        {"time": time, "status": status, "count": count}
        for time, found in enumerate(failed, 1)
        for status, count in (("left", found), ("censored", 100 - found))
    ]


def test_turnbull_pools_inspections_that_run_backwards(engine):
    curve = report(engine.fit(inspections(10, 40, 20, 70), law="weibull", unit="years"))[1]["turnbull"]
    assert [row["survival"] for row in curve] == pytest.approx([0.9, 0.7, 0.7, 0.3], abs=1e-6)


def test_a_poor_fit_is_warned_of_and_a_good_one_is_not(engine, fleet):
    def warnings(rows, law="weibull"):
        return report(engine.fit(rows, law=law, unit="km"))[0]

    assert warnings(fleet(300)) == warnings(inspections(10, 34, 61, 81)) == ""
    assert "Poor fit" in warnings(fleet(300), "exponential")
    assert "Poor fit" in warnings(fleet(150, scale=10, shape=5) + fleet(150, shape=5))
    assert "Poor fit" in warnings(inspections(30, 31, 32, 95))
    assert "below 0" in warnings(fleet(100, shape=1), "normal")


def test_thin_young_data_are_warned_of(engine, side_frames):
    warnings = report(engine.fit(side_frames(), law="weibull", unit="months"))[0]
    assert "Few failures (9)" in warnings
    assert "No part was seen past 20 months" in warnings


def test_auto_ranks_by_aicc_and_shows_the_rivals(rsl, public_data):
    printed = rsl("fit", public_data / "life/alloy_t7987.csv", "--law", "auto", "--unit", "cycles", "--json")
    fit, known = json.loads(printed.stdout), reference("life_fits")["alloy_t7987"]
    tables = fit["cohorts"][0]["diagnostics"]
    assert fit["law"] == "lognormal"
    aicc = {row["law"]: row["aicc"] for row in tables["laws"]}
    for law, expected in known.items():
        assert aicc[law] == pytest.approx(4 - 2 * expected["log_likelihood"] + 12 / (72 - 3))
    rivals = {row["law"]: row["new"] for row in tables["rivals"]}
    assert "weibull" not in rivals
    params = known["loglogistic"]["params"]
    assert rivals["loglogistic"] == pytest.approx(stats.fisk.isf(0.99, params["shape"], 0, params["scale"]))


def test_an_explanation_warns_of_an_age_far_past_the_data(engine):
    policy = engine.load_policy("side-frame")

    def explanation(built):
        record = {"serial": "1", "built": built, "ndt_passed": True, "period": 24}
        return policy.decide(record, as_of="2026-01-01").explain()

    assert "far past the oldest" in explanation("2016-01-01")
    assert "far past the oldest" not in explanation("2025-01-01")
    assert "standard error" in explanation("2025-01-01")


def test_a_policy_can_ask_for_the_oldest_age_observed(engine, fleet):
    rows = fleet()
    model = engine.fit(rows, law="weibull", unit="km", estimator="partitions")
    assert engine.call("oldest_observed", model) == np.max([row["time"] for row in rows])
    with pytest.raises(InputError, match="no oldest age"):
        engine.call("oldest_observed", engine.model("rayleigh", unit="km", params={"sigma": 5}))
