"""The shipped policy for relays."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import special

FOLDER = Path(__file__).parents[2] / "policies" / "relay-repair"


@pytest.fixture(scope="module")
def policy(engine):
    return engine.load_policy("relay-repair")


@pytest.fixture(scope="module")
def fleet():
    random, size = np.random.default_rng(11), 600
    return pl.DataFrame(
        {
            "serial": np.arange(size).astype(str),
            "relay_type": random.choice(["electromagnetic", "pulse"], size),
            "period": random.integers(6, 240, size).astype(float),
            "restored_age": random.integers(0, 160, size).astype(float),
            "required_mtbf": np.exp(random.uniform(3, 8, size)),
        }
    )


def test_its_own_tests_pass(rsl):
    result = rsl("check", "relay-repair")
    assert result.exit_code == 0, result.output


def test_the_sample_batch_shows_every_verdict(policy):
    table = policy.evaluate(FOLDER / "parts.csv", as_of="2026-01-01").table
    assert set(table["verdict"]) == {"keep", "shorten", "deepen", "replace", "drop", "undetermined"}


def test_a_plan_is_kept_just_when_its_mtbf_meets_the_target(engine, policy, fleet):
    model = engine.fit(FOLDER / "failures.csv", law="weibull", unit="months", by=["relay_type"])
    for (kind,), relays in fleet.group_by("relay_type"):
        scale, shape = (model.cohort(relay_type=kind).params[key] for key in ("scale", "shape"))
        period, age, required = relays.select("period", "restored_age", "required_mtbf").to_numpy().T
        start, end = (age / scale) ** shape, ((age + period) / scale) ** shape
        mean = scale * special.gamma(1 + 1 / shape)
        served = mean * (special.gammaincc(1 / shape, start) - special.gammaincc(1 / shape, end))
        meets = served / (np.exp(-start) - np.exp(-end)) >= np.where(required > mean, required, 1.1 * mean)
        assert ((policy.evaluate(relays).table["verdict"] == "keep").to_numpy() == meets).all()


@pytest.mark.parametrize(
    ("rule", "figure", "change"),
    [
        ("too-rare", "aim_period", {}),
        ("too-shallow", "aim_restored_age", {}),
        ("too-shallow-and-rare", "aim_period_deepest", {"restored_age": 24.0}),
        ("beyond-repair", "aim_period_new", {"restored_age": 0.0}),
    ],
)
def test_the_figure_in_a_reason_is_the_last_month_that_is_kept(policy, fleet, rule, figure, change):
    table = policy.evaluate(fleet).table
    chosen = table["rule"].eq_missing(rule)
    aims, field = table.filter(chosen)[figure], "restored_age" if "age" in figure else "period"
    assert len(aims) > 3
    assert all(
        f"{aim:g} month" in text for aim, text in zip(aims, table.filter(chosen)["reason"], strict=True)
    )
    for months, kept in ((0, True), (1, False)):
        relays = fleet.filter(chosen).with_columns(**change, **{field: aims + months})
        assert ((policy.evaluate(relays).table["verdict"] == "keep") == kept).all()


@pytest.mark.parametrize(
    "fault",
    [
        {"period": 0},
        {"period": "soon"},
        {"restored_age": -1},
        {"required_mtbf": None},
        {"relay_type": "reed"},
    ],
)
def test_bad_data_keep_no_plan(policy, fault):
    sound = {"serial": "1", "relay_type": "pulse", "period": 24, "restored_age": 12, "required_mtbf": 240}
    assert policy.decide(sound).verdict == "keep"
    decision = policy.decide(sound | fault)
    assert decision.verdict == "undetermined"
    assert next(iter(fault)) in decision.reason


def test_russian_headers_are_read_and_the_reason_is_given_in_russian(policy, write):
    parts = write(
        "parts.csv",
        """
        Номер реле,Тип реле,Периодичность замены,Возраст после ремонта,Требуемая наработка на отказ
        17,electromagnetic,180,60,360
        """,
    )
    assert "Сократите период замены с 180 мес" in policy.evaluate(parts).decision("17").explain(lang="ru")


def test_importing_the_plugin_does_not_import_scipy():
    subprocess.run(
        [sys.executable, "-c", "import sys, rsl_repair; sys.exit('scipy' in sys.modules)"], check=True
    )
