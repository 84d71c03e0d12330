"""A version 1 model file from each estimator, held to what release 0.1.0 read from it.

Their data are invented.
"""

import shutil

import pytest

from formats.readings import FOLDER, assert_holds, call, plain, stored
from rsl_engine import Engine, Ledger

THEN = stored("v1-models.json")
each_file = pytest.mark.parametrize("name", THEN)


@each_file
def test_it_keeps_its_parameters_warnings_and_tables(engine, name):
    model = engine.load_model(FOLDER / name)
    assert list(model.by) == THEN[name]["by"]
    summary = plain(model.summary())
    for cohort in summary["cohorts"]:
        cohort["warnings"] = [text for text in cohort["warnings"] if "new fit would lower them" not in text]
    assert_holds(summary, THEN[name]["summary"])


@each_file
def test_it_gives_the_same_figures_and_bounds_and_again_once_saved(engine, tmp_path, name):
    model = engine.load_model(FOLDER / name)
    model.save(tmp_path / name)
    for each in (model, engine.load_model(tmp_path / name)):
        for case in THEN[name]["calls"]:
            assert_holds(call(engine, each, case), case["result"], rel=1e-7, place=str(case))


@each_file
def test_a_policy_takes_it_and_a_ledger_explains_that_without_plugins(engine, load, tmp_path, name):
    shutil.copy(FOLDER / name, tmp_path)
    case = next(case for case in THEN[name]["calls"] if case["function"] == "percent_life")
    policy = load(f"""
        rsl: 1
        name: stored-model
        fields: {{plant: text}}
        models:
          life: {{file: {name}}}
        values:
          life_90: percent_life(life, 0.9)
        verdicts: [accept, reject]
        rules:
          - {{id: no-life, when: life_90 <= 0, verdict: reject}}
    """)
    with Ledger(tmp_path / "ledger.db", engine=engine) as ledger:
        ledger.record(policy.decide(case["cohort"] or {}))
    with Ledger(tmp_path / "ledger.db", engine=Engine(installed=False)) as bare:
        decision = bare.event(1, 1).decision
        assert decision.values["life_90"] == pytest.approx(case["result"], rel=1e-7)
        assert "life_90" in decision.explain("ru")
