"""A part that the data do not describe must not get another part's life. All data are invented."""

import numpy as np
import polars as pl
import pytest

from rsl_engine import InputError, Ledger, PolicyError, ReadOptions

POLICY = """
    rsl: 1
    name: rods
    fields:
      age: {type: number, unit: years}
      length: FIELD
    models:
      life: {file: rods.json}
    values:
      rsl: residual_life(life, age, 0.9)
    verdicts: [accept, reject]
    rules:
      - {id: short, when: rsl < 5 years, verdict: reject}
"""


def rods(size=120):
    rng = np.random.default_rng(4)
    length = rng.uniform(10, 400, size).round(1)
    steel, plant = rng.choice(["hard", "mild"], size), rng.choice([5, 14, 39], size)
    lives = 100 * rng.weibull(2, size) * np.exp(-length / 150)
    return pl.DataFrame({"time": lives, "failed": True, "length": length, "steel": steel, "plant": plant})


@pytest.fixture
def fit(engine):
    return lambda data, *covariates, **more: engine.fit(
        data, law="weibull", unit="years", covariates=covariates, **more
    )


def warnings(model):
    return " ".join(model.summary()["cohorts"][0]["warnings"])


@pytest.mark.parametrize(
    "data",
    [
        rods().rename({"length": "length, mm"}),
        rods().rename({"length": "Length (мм)"}),
        rods().with_columns(pl.col("length").cast(str) + " mm"),
    ],
)
def test_a_model_file_keeps_the_unit_of_its_data_and_a_policy_converts_to_it(
    engine, fit, load, tmp_path, data
):
    bare, model = fit(rods(), "length"), fit(data, "length")
    expected = engine.call("residual_life", bare, 1, 0.9, length=390)
    model.save(tmp_path / "rods.json")
    policy = load(POLICY.replace("FIELD", "{type: number, unit: m}"))
    decision = policy.decide({"age": 1, "length": 0.39})
    assert (decision.verdict, decision.values["rsl"]) == ("reject", pytest.approx(expected))
    assert "length in mm" in decision.explain()
    assert engine.call("residual_life", model, 1, 0.9, length="0.39 m") == pytest.approx(expected)
    assert not policy.models["life"].notices


@pytest.mark.parametrize("field", ["{type: number}", "{type: number, unit: kg}"])
def test_a_field_without_a_like_unit_is_refused(fit, load, tmp_path, field):
    fit(rods().rename({"length": "length, mm"}), "log(length)").save(tmp_path / "rods.json")
    with pytest.raises(PolicyError, match="fitted with `length` in mm"):
        load(POLICY.replace("FIELD", field))


def test_a_mapped_header_gives_its_unit_and_a_grade_of_steel_gives_none(fit):
    grades = pl.col("steel").replace({"hard": "20Г", "mild": "35Г"})
    data = rods().with_columns(grades).rename({"length": "Нагрузка, кН"})
    model = fit(data, "load", "steel", read=ReadOptions(columns={"load": "Нагрузка, кН"})).single()
    assert (list(model.coefficients), model.covariate_units) == (["load", 'steel == "35Г"'], {"load": "kN"})


def test_a_unit_that_the_data_did_not_give_is_said_to_be_assumed(fit, load, tmp_path):
    fit(rods(), "length").save(tmp_path / "rods.json")
    (notice,) = load(POLICY.replace("FIELD", "{type: number, unit: m}")).models["life"].notices
    assert "taken to be in m" in notice("en")


def test_the_elements_of_a_diagram_must_agree_on_a_unit(fit, load, tmp_path):
    fit(rods().rename({"length": "length, mm"}), "length").save(tmp_path / "rods.json")
    fit(rods(), "length").save(tmp_path / "bare.json")
    more = """rods.json}
      bare: {file: bare.json}
      pair: {law: system, unit: years, params: {series: [life, bare]}}"""
    with pytest.raises(PolicyError, match="in one unit"):
        load(POLICY.replace("FIELD", "{type: number, unit: m}").replace("rods.json}", more))


@pytest.mark.parametrize(
    ("covariate", "column", "seen", "strange"),
    [
        ('steel == "mild"', "steel", ["hard", "mild"], ["cast", "Mild", "mіld"]),
        ("length > 200", "length", [100.0, 300.0], [-999.0, 1e6]),
        ("min(length, 300)", "length", [100.0, 390.0], [4000.0]),
        ("plant == 14", "plant", [5, 14, 39], [20]),
        ("plant in [5, 14]", "plant", [5, 39], [7]),
    ],
)
def test_an_expression_hides_no_strange_value(engine, fit, tmp_path, covariate, column, seen, strange):
    fit(rods(), covariate).save(tmp_path / "rods.json")
    model = engine.load_model(tmp_path / "rods.json")
    lives = engine.call("residual_life", model, 1, 0.9, **{column: seen + strange})
    assert np.isnan(lives).tolist() == [False] * len(seen) + [True] * len(strange)
    with pytest.raises(InputError, match="no law for this part"):
        model.cohort(**{column: strange[0]})


def test_a_ledger_replays_a_converted_and_a_hidden_column(fit, load, tmp_path):
    fit(rods().rename({"length": "length, mm"}), "length > 200").save(tmp_path / "rods.json")
    policy = load(POLICY.replace("FIELD", "{type: number, unit: m}"))
    run = policy.evaluate(pl.DataFrame({"age": 1, "length": [0.1, 0.39, -9.0]}))
    assert run.table["verdict"].to_list() == ["accept", "reject", "undetermined"]
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.record(run)
        (replay,) = ledger.replay()
    assert (replay.agrees, replay.changed_values) == (True, 0)


def test_a_category_in_two_spellings_and_a_stray_number_are_warned_of(fit):
    first = pl.int_range(pl.len()) < 5
    slips = rods().with_columns(steel=pl.when(first).then(pl.lit("Mild")).otherwise("steel"))
    assert '"Mild", "mild"' in warnings(fit(slips, "steel"))
    stray = rods().with_columns(length=pl.when(pl.int_range(pl.len()) == 0).then(99999).otherwise("length"))
    assert "lies far from all the rest" in warnings(fit(stray, "length"))
    assert not warnings(fit(rods(), "length", "steel"))


@pytest.mark.parametrize(
    ("on_record", "asked", "answered"),
    [
        *(("270", asked, False) for asked in ("270,0", "2.7E+2", "P-270", "２７０", "0270")),
        *(("PC-270", asked, False) for asked in ("РС-270", "pc 0270", "270")),
        ("PC-270", "PD-270", True),
        ("270", "2700", True),
    ],
)
def test_a_unit_does_not_lose_its_history_to_the_form_of_its_name(engine, fit, on_record, asked, answered):
    model = fit(
        rods().with_columns(asset=pl.Series([on_record, "A", "B"] * 40)), options={"frailty": "asset"}
    )
    assert np.isfinite(engine.call("failure_risk", model, 1, 1, asset=[asked])[0]) == answered


def test_a_history_split_between_two_spellings_gives_no_answer(engine, fit):
    names = ["270", "0270", "1-23", "12-3"]
    model = fit(rods().with_columns(asset=pl.Series(names * 30)), options={"frailty": "asset"})
    assert np.isnan(engine.call("failure_risk", model, 1, 1, asset=names)).tolist() == [
        True,
        True,
        False,
        False,
    ]
    assert '"0270", "270"' in warnings(model)
