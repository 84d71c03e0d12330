"""A program that embeds release 0.1.0, by each name that its manual gives. All data are invented."""

import hashlib
import json
import math
import pickle
from datetime import date

import pandas as pd
import polars as pl
import pytest

from rsl_engine import (
    Chart,
    Decision,
    Engine,
    FitError,
    InputError,
    Ledger,
    LedgerError,
    LifeModel,
    Lifetimes,
    PluginError,
    Policy,
    PolicyError,
    ReadOptions,
    RslError,
    Run,
    charts,
    lifetimes,
    write_report,
)
from rsl_engine.plugin import Number, decision, hook

AS_OF = "2026-01-01"
PART = {"serial": "B", "plant": "14", "built": "2024-05-01", "sound": True, "period": 24}
COUNTS = {"accept": 1, "review": 1, "reject": 1, "undetermined": 1}
AGE = 610 / 30.4375
DEPOT = ReadOptions(
    columns={"serial": "Клеймо"}, sheet=None, encoding="cp866", decimal="comma", date_order="mdy"
)


def residual_life(age, gamma=0.99):
    return 303 * ((age / 303) ** 2.2 - math.log(gamma)) ** (1 / 2.2) - age


def test_an_engine_lists_and_copies_what_it_has(engine, tmp_path):
    shipped = {"side-frame", "side-frame-published", "relay-repair", "passenger-car", "wheel-tyre"}
    assert shipped <= set(engine.policies)
    plugin = next(plugin for plugin in engine.plugins if plugin.name == "lifetime")
    assert (plugin.package, plugin.failure) == ("rsl-engine", None)
    assert plugin.version
    assert any(text.startswith("residual_life(") for text in plugin.signatures["function"])
    assert {"rules", "verdicts", "models"} <= engine.policy_schema()["properties"].keys()
    assert tmp_path / "policy.yaml" in engine.copy_policy(name="side-frame", folder=tmp_path)
    assert engine.load_policy(tmp_path).hash == engine.load_policy(policy="side-frame").hash
    assert not Engine(plugins=(), installed=False).policies


def test_a_policy_says_what_it_is(frames, folder):
    assert isinstance(frames, Policy)
    assert (frames.name, frames.path) == ("frames", folder / "policy.yaml")
    assert frames.hash == hashlib.sha256(frames.path.read_bytes()).hexdigest()
    assert frames.verdicts == ("accept", "review", "reject")
    assert (frames.fields["period"].type, frames.fields["period"].unit) == ("number", "months")
    assert frames.models["life"].params == {"scale": 303, "shape": 2.2}


def test_a_decision_explains_itself(frames):
    found = frames.decide(record=PART, as_of=date(2026, 1, 1))
    assert isinstance(found, Decision)
    assert (found.id, found.verdict, found.rule) == ("B", "review", "short-life")
    assert found.reason == "Only 21.44 months."
    assert found.values == pytest.approx({"age": AGE, "rsl": residual_life(AGE)})
    assert found.reason in found.explain()
    assert "Лишь 21,44 мес." in found.explain(lang="ru")
    assert "21.4" in found.what_would_change()[0]
    assert "21,4" in found.what_would_change(lang="ru")[0]
    told = json.loads(json.dumps(found.to_dict(lang="ru")))
    assert {"id", "verdict", "rule", "reason", "values", "trace"} <= told.keys()
    assert told["reason"] == "Лишь 21,44 мес."
    keys = "policy as_of parameters fields rules values functions models details flags"
    assert set(keys.split()) <= found.trace.keys()


def test_parameters_are_overridden_in_both_ways(engine, frames):
    bolder = {"gamma": 0.98}
    for policy in (frames.with_parameters(bolder), engine.load_policy(frames.path, parameters=bolder)):
        assert policy.decide(PART, as_of=AS_OF).values["rsl"] == pytest.approx(residual_life(AGE, 0.98))
    assert frames.decide(PART, as_of=AS_OF).verdict == "review"


def test_a_policy_pickles_with_its_overrides_and_fitted_models(frames, folder):
    sent = pickle.dumps(frames.with_parameters({"gamma": 0.98}))
    (folder / "lives.csv").unlink()
    policy = pickle.loads(sent)
    assert (policy.hash, policy.decide(PART, as_of=AS_OF).verdict) == (frames.hash, "accept")
    assert policy.models["plants"].summary() == frames.models["plants"].summary()


def test_a_run_is_a_table_and_a_sequence(run, folder):
    assert isinstance(run, Run)
    assert (len(run), run.counts, run.as_of) == (4, COUNTS, date(2026, 1, 1))
    assert [each.verdict for each in run] == run.table["verdict"].to_list() == list(COUNTS)
    assert run.table.columns[:6] == ["serial", "verdict", "rule", "reason", "age", "rsl"]
    assert (run[0].id, run[-1].id, run.decision(id="C").rule) == ("A", "D", "cracked")
    run.write(folder / "verdicts.parquet")
    assert pl.read_parquet(folder / "verdicts.parquet").equals(run.table)
    run.write(path=folder / "verdicts.csv", style="excel-ru")
    assert "B;review;short-life" in (folder / "verdicts.csv").read_text("utf-8")


@pytest.mark.parametrize("kind", [list, pl.DataFrame, pd.DataFrame, lambda p: pl.DataFrame(p).to_arrow()])
def test_records_and_frames_are_parts_and_an_id_may_repeat(frames, kind):
    run = frames.evaluate(parts=kind([PART, {**PART, "sound": False}]), as_of=AS_OF, lang="ru")
    assert [each.verdict for each in run.decisions(id="B")] == ["review", "reject"]
    assert run.table["reason"][1] == "Трещина."
    assert run.warnings
    with pytest.raises(InputError):
        run.decision("B")


def test_options_settle_how_a_file_is_read(frames, run, folder):
    (found,) = frames.evaluate(folder / "depot.csv", as_of=AS_OF, read=DEPOT)
    assert (found.id, found.verdict, found.values["age"]) == ("B", "review", pytest.approx(AGE))
    run.write(folder / "book.xlsx")
    assert frames.evaluate(folder / "book.xlsx", as_of=AS_OF, read=ReadOptions(sheet="1")).counts == COUNTS


def test_a_file_is_streamed_and_recorded(engine, frames, folder):
    shares, out = [], folder / "out.csv"
    with Ledger(folder / "ledger.db", engine=engine) as ledger:
        options = {"read": DEPOT, "lang": "ru", "style": "excel-ru", "progress": shares.append}
        summary = frames.evaluate_file(folder / "depot.csv", out=out, as_of=AS_OF, ledger=ledger, **options)
    assert (summary.counts["review"], summary.as_of, summary.entry) == (1, date(2026, 1, 1), 1)
    assert all(isinstance(warning, str) for warning in summary.warnings)
    assert shares[-1] == 1
    assert "B;review;short-life;Лишь" in out.read_text("utf-8")


def test_a_policy_is_checked(engine, frames, folder, write):
    checkup = frames.check(parts=folder / "depot.csv", as_of=AS_OF, read=DEPOT)
    assert checkup.passed
    assert any("unused" in finding for finding in checkup.findings)
    assert [(t.name, t.passed, list(t.failures)) for t in checkup.tests] == [("a crack rejects", True, [])]
    text = frames.path.read_text("utf-8").replace("{verdict: reject}", "{verdict: accept}")
    failed = engine.load_policy(write("wrong.yaml", text)).check()
    assert (failed.passed, failed.tests[0].passed, len(failed.tests[0].failures)) == (False, False, 1)


def test_two_policies_are_compared(frames, folder):
    new = frames.with_parameters({"gamma": 0.98})
    diff = frames.diff(new=new, parts=folder / "depot.csv", as_of=AS_OF, read=DEPOT, lang="ru")
    assert diff.counts == {("review", "accept"): 1}
    assert diff.table.select("id", "new_verdict", "old_reason").row(0) == ("B", "accept", "Лишь 21,44 мес.")
    diff.write(path=folder / "changes.csv")
    assert pl.read_csv(folder / "changes.csv")["old_verdict"].to_list() == ["review"]


def test_inspections_are_scheduled(frames):
    schedule = frames.schedule("life", "20 months", 0.99, steps=2)
    second = 20 + residual_life(20)
    assert schedule.unit == "months"
    assert schedule.ages == pytest.approx([20, second, second + residual_life(second)])
    assert schedule.intervals == pytest.approx([residual_life(20), residual_life(second)])
    assert len(frames.schedule(model="plants", age=0, gamma=0.9, cohort={"plant": "14"}).intervals) == 10


def test_a_model_is_fitted_saved_and_loaded(engine, folder):
    how = {"law": "weibull", "unit": "months", "estimator": "maximum_likelihood", "by": ["plant"]}
    model = engine.fit(data=folder / "lives.csv", options={"shape": 2}, read=ReadOptions(), **how)
    assert isinstance(model, LifeModel)
    assert (model.law, model.unit, model.by) == ("weibull", "months", ("plant",))
    scale = math.sqrt((2 * 47**2 + 25 * 60**2) / 2)
    assert model.cohort(plant="39").params == pytest.approx({"scale": scale, "shape": 2})
    assert [cohort["failures"] for cohort in model.summary()["cohorts"]] == [5, 2]
    model.save(path=folder / "life.model.json")
    assert engine.load_model(path=folder / "life.model.json").summary() == model.summary()


def test_functions_are_called_on_given_models(engine):
    life = engine.model(law="weibull", unit="months", params={"scale": 303, "shape": 2.2})
    assert engine.call("residual_life", life, 20, 0.99) == pytest.approx(residual_life(20))
    both = engine.call("residual_life", life, age=[0, 20], gamma=0.99)
    assert both.tolist() == pytest.approx([residual_life(0), residual_life(20)])
    series = {"series": [{"copies": 2, "of": "frame"}]}
    pair = engine.model("system", unit="months", params=series, elements={"frame": life})
    assert engine.call("survival", pair, 303) == pytest.approx(math.exp(-2))


def test_a_repair_log_becomes_life_data(folder):
    lives = lifetimes(
        events=folder / "log.csv",
        register=folder / "fleet.csv",
        codes=[205],
        window="20 months",
        parts_per_asset=4,
        as_of=AS_OF,
        unit="days",
        by=["plant"],
        read=ReadOptions(date_order="dmy"),
        register_sheet=None,
    )
    assert isinstance(lives, Lifetimes)
    assert (lives.unit, lives.units, lives.failures, list(lives.warnings)) == ("days", 8, 1, [])
    failures = lives.table.filter(status="failure").select("time", "count", "plant", "time_unit")
    assert failures.rows() == [(153, 1, "14", "days")]
    assert (lives.log.rows, lives.log.used, lives.register.rows, lives.register.used) == (2, 1, 2, 2)
    (group,) = lives.log.set_aside
    assert (group.count, len(group.examples), "code" in group.reason) == (1, 1, True)
    lives.write(path=folder / "made.csv")
    assert pl.read_csv(folder / "made.csv")["count"].sum() == 8


def test_a_ledger_records_retries_overrides_and_reads_back(engine, frames, run, folder):
    single = frames.decide(PART, as_of=AS_OF)
    ledger = Ledger(location=folder / "ledger.db", operator="line 2", engine=engine)
    ledger.start()
    assert ledger.path.samefile(folder / "ledger.db")
    first = ledger.record(run)
    second = ledger.record(result=single, operator="bench", key="k", request=b"one")
    assert ledger.record(single, operator="bench", key="k", request=b"one").hash == second.hash
    assert ledger.find(key="k", request=b"one", operator="bench").number == 2
    assert ledger.find("k", b"one") is None
    with pytest.raises(InputError):
        ledger.record(single, operator="bench", key="k", request=b"two")
    third = ledger.override(
        part="B", verdict="reject", name="A. Example", reason="Invented.", run=1, row=2, operator="x", key="o"
    )
    assert [(e.number, e.kind, e.to_dict()["operator"]) for e in ledger.entries()] == [
        (1, "run", "line 2"),
        (2, "run", "bench"),
        (3, "override", "x"),
    ]
    events = ledger.history(part="B")
    assert [(e.entry.number, e.row, e.to_dict(lang="ru")["verdict"]) for e in events] == [
        (1, 2, "review"),
        (2, 1, "review"),
        (3, 2, "reject"),
    ]
    assert (events[0].decision.values, events[2].decision) == (single.values, None)
    assert ledger.event(run=1, row=3).decision.rule == "cracked"
    assert ledger.table(run=1, lang="ru")["reason"][2] == "Трещина."
    assert ledger.policy_text(run=1) == frames.path.read_text("utf-8")
    assert ledger.policy(run=1).decide(PART, as_of=AS_OF).values == single.values
    (replay,) = ledger.replay(run=1)
    assert (replay.agrees, replay.differences, replay.versions, replay.failure) == (True, [], {}, None)
    assert len(list(ledger.replay())) == 2
    found = ledger.verify(head=first.hash)
    assert (found.intact, found.problem, found.entries, found.head) == (True, None, 3, third.hash)
    assert not ledger.verify("f" * 64).intact
    ledger.close()


def test_a_chart_is_drawn_in_each_form(engine, frames, run, folder):
    found = charts(frames, run, lang="ru", model="life", every=True)
    assert {"nomogram", "staircase", "distribution"} <= {chart.name for chart in found}
    assert (found[0].model, found[0].cohort, found[0].shows_parts) == ("life", {}, True)
    chart = next(c for c in charts(frames.models["plants"], engine=engine) if c.name == "distribution")
    assert isinstance(chart, Chart)
    assert (chart.cohort, chart.shows_parts, bool(chart.title)) == ({"plant": "14"}, False, True)
    assert chart.figure().axes
    assert chart.svg().startswith("<svg")
    assert chart.png().startswith(b"\x89PNG")
    chart.save(path=folder / "chart.svg")
    assert "<svg" in (folder / "chart.svg").read_text("utf-8")


def test_a_report_is_written(load, tmp_path):
    policy = load("""
        rsl: 1
        name: cracks
        fields: {sound: bool}
        verdicts: [accept, reject]
        rules: [{id: cracked, when: not sound, verdict: reject, because: {en: Cracked., ru: Трещина.}}]
    """)
    out = tmp_path / "report.html"
    assert write_report(policy, policy.evaluate([{"sound": False}]), out=out, lang="ru") == []
    assert "Трещина." in out.read_text("utf-8")


def test_each_error_is_raised_for_its_cause(engine, frames, write):
    assert issubclass(PolicyError, InputError)
    assert all(issubclass(kind, RslError) for kind in (InputError, FitError, PluginError, LedgerError))
    wrong = write("wrong.yaml", frames.path.read_text("utf-8").replace("not sound", "not suond"))
    with pytest.raises(PolicyError) as caught:
        engine.load_policy(wrong)
    (problem,) = caught.value.problems
    assert problem.file == str(wrong)
    assert wrong.read_text("utf-8").split("\n")[problem.line - 1][problem.column - 1 :].startswith("suond")
    assert ("suond" in problem.message, "sound" in problem.hint) == (True, True)
    with pytest.raises(InputError):
        frames.decide(PART, as_of="soon")
    with pytest.raises(FitError):
        engine.fit([{"time": 5, "status": "censored"}], law="weibull", unit="months")
    with pytest.raises(LedgerError), Ledger(write("text.db", "This is no ledger. " * 20)) as ledger:
        ledger.start()


def test_a_plugin_that_raises_is_named():
    @decision(returns=Number, formula="none")
    def broken(x: Number):
        raise KeyError(x)

    class Broken:
        @hook
        def rsl_decisions(self):
            return [broken]

    with pytest.raises(PluginError, match="broken"):
        Engine([Broken()], installed=False).call("broken", 1)
