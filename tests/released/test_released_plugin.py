"""A plugin written for release 0.1.0 works unchanged, in both languages. All data are invented."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

from rsl_engine import Engine, FitError, InputError, Ledger, PolicyError, charts
from rsl_engine.plugin import Exhibit, Field, OptionError, Phrase, Quantity, Schema, Words, convert, hook
from rsl_engine.testing import Conformance, assert_conforms, check_plugin, new_plugin

PLUGIN = Path(__file__).with_name("bearings.py")
SCALE = (36e12 / 2) ** (1 / 3)
SOUND = {"tag": "P-1", "rig": "A", "fitted": "2025-12-01", "play": 0.1, "grease": "lithium", "period": 2000}
AS_OF = "2026-01-01"


@pytest.fixture(scope="module")
def host():
    return Engine(plugins=[PLUGIN], installed=False)


@pytest.fixture(scope="module")
def policy(host):
    return host.load_policy("invented-bearings")


def test_each_offer_conforms(host):
    results = check_plugin("bearings", engine=host)
    assert all(isinstance(result, Conformance) for result in results)
    assert [(result.name, result.faults) for result in results if not result.passed] == []
    assert {result.sort for result in results} >= {"law", "estimator", "function", "part type", "policy"}


def test_an_object_is_a_plugin_and_one_with_no_offers_does_not_conform(host):
    class Parts:
        @hook
        def rsl_part_types(self):
            return host.plugins[0].offers["part type"]

    assert_conforms(Parts())
    with pytest.raises(AssertionError):
        assert_conforms(object())


def test_a_package_is_started(tmp_path):
    written = new_plugin(tmp_path / "invented-pumps")
    assert tmp_path / "invented-pumps" / "pyproject.toml" in written
    assert all(path.is_file() for path in written)


def test_its_functions_give_their_figures(policy):
    decision, run = policy.decide(SOUND, as_of=AS_OF), 31 * 24
    assert (decision.verdict, decision.values["lubricant"]) == ("keep", "lithium")
    assert [decision.values[name] for name in ("run", "left", "spares", "rate")] == pytest.approx(
        [
            run,
            (run**3 - SCALE**3 * math.log(0.9)) ** (1 / 3) - run,
            ((run + 2000) ** 3 - run**3) / SCALE**3,
            3 * run**2 / SCALE**3,
        ]
    )
    assert policy.decide({**SOUND, "sealed": "закрытый"}, as_of=AS_OF).values["lubricant"] == "none"


@pytest.mark.parametrize(
    ("change", "verdict", "en", "ru"),
    [
        ({"play": 0.45}, "replace", "The play is 0.45 mm.", "Люфт равен 0,45 мм."),
        ({"fitted": "2031-01-01"}, "undetermined", "is in the future", "ещё не наступила"),
        ({"fitted": None}, "undetermined", "fitted", "Дата установки"),
        ({"rig": "B"}, "undetermined", "Only 1 bearings failed", "Отказало подшипников: 1"),
        ({"fitted": "2010-01-01", "period": 1}, "undetermined", "maker's table", "таблица завода"),
        ({}, "keep", "Cubic wear-out", "Кубический износ"),
        ({}, "keep", "growth of H over the period", "прирост H за период"),
        ({}, "keep", "Only 2 bearings failed.", "Отказало подшипников: 2."),
        ({}, "keep", "today", "сегодня"),
    ],
)
def test_its_words_show_in_explanations(policy, change, verdict, en, ru):
    decision = policy.decide({**SOUND, **change}, as_of=AS_OF)
    assert decision.verdict == verdict
    assert en in decision.explain()
    assert ru in decision.explain("ru")


def test_a_ledger_keeps_its_russian_once_the_plugin_is_gone(host, policy, tmp_path):
    parts = [SOUND, {**SOUND, "fitted": "2031-01-01"}, {**SOUND, "rig": "B"}]
    with Ledger(tmp_path / "ledger.db", engine=host) as ledger:
        ledger.record(policy.evaluate(parts, as_of=AS_OF))
        assert [replay.agrees for replay in ledger.replay()] == [True]
    with Ledger(tmp_path / "ledger.db", engine=Engine(installed=False)) as bare:
        for row, words in enumerate(["Кубический износ", "ещё не наступила", "Отказало подшипников: 1"], 1):
            assert words in bare.event(1, row).decision.explain("ru")


def test_its_policy_pickles(policy):
    before, after = (each.decide(SOUND, as_of=AS_OF) for each in (policy, pickle.loads(pickle.dumps(policy))))
    assert after.to_dict("ru") == before.to_dict("ru")


def test_its_evidence_keeps_both_languages_in_a_model_file(host, policy, tmp_path):
    policy.models["life"].save(tmp_path / "life.model.json")
    model = host.load_model(tmp_path / "life.model.json").cohort(rig="A").single()
    assert model.law.scale == pytest.approx(SCALE)
    assert model.evidence.label == Words("north rig", "северный стенд")
    assert model.evidence.remark.ru == model.warnings[0].ru == "Отказало подшипников: 2."
    assert model.exhibits[0].records("ru") == [{"rig": "северный стенд", "oldest": 30000}]


def test_a_family_and_a_law_built_of_another_model(host):
    square = host.model("invented_power.square", unit="hours", params={"scale": 10})
    assert host.call("invented_rate", square, 5) == pytest.approx(0.1)
    days = host.model("invented_cubic", unit="days", params={"scale": 2})
    hours = host.model("invented_cubic", unit="hours", params={"like": "days"}, elements={"days": days})
    assert hours.params == {"scale": 48}
    with pytest.raises(InputError, match="`square`"):
        host.model("invented_power.sqare", unit="hours", params={"scale": 10})


@pytest.mark.parametrize(
    ("times", "law", "error", "words"),
    [
        ([5], None, FitError, "Only 1 bearings failed"),
        ([5, 1e9], None, InputError, "no rig runs so long"),
        ([0, 0], None, InputError, "no bearing has run"),
        ([5, 6], "invented_power.cube", InputError, "only the cubic law"),
    ],
)
def test_its_estimator_refuses_in_its_own_words(host, times, law, error, words):
    with pytest.raises(error, match=words):
        host.fit([{"time": time} for time in times], law=law, unit="hours", estimator="invented_mean_cube")


def test_its_function_refuses_a_call_at_load(host, tmp_path):
    host.copy_policy("invented-bearings", tmp_path)
    path = tmp_path / "policy.yaml"
    path.write_text(path.read_text("utf-8").replace("run, period)", "run, 0 hours)"), "utf-8")
    with pytest.raises(PolicyError, match="the period is empty"):
        host.load_policy(path)


def test_its_plot_is_drawn_in_russian(policy):
    (chart,) = charts(policy, policy.decide(SOUND, as_of=AS_OF), lang="ru")
    assert (chart.title, chart.cohort, chart.shows_parts) == ("Потребность в запасе", {"rig": "A"}, True)
    axes = chart.figure().axes[0]
    assert axes.get_xlabel().startswith("Возраст, ")
    assert axes.get_ylabel() == "Отказов на 1,5"


def test_a_command_loads_it(rsl):
    result = rsl("check", "invented-bearings", "--plugin", PLUGIN)
    assert result.exit_code == 0
    assert "a new bearing is kept" in result.stdout


def test_words_are_made_and_read_in_every_way():
    for words in (Words("axle", "ось"), Words("axle", ru="ось"), Words(ru="ось", en="axle")):
        assert (words.en, words(), words("en"), str(words), f"{words}") == ("axle",) * 5
        assert (words.ru, words("ru"), words(lang="ru")) == ("ось",) * 3
        assert pickle.loads(pickle.dumps(words)) == words
    for english in (Words("an invented axle"), Words("an invented axle", None)):
        assert (english.ru, english("ru")) == (None, "an invented axle")
    with pytest.raises(AttributeError):
        words.en = "wheel"


def test_a_plugins_russian_wins_where_the_engine_has_the_same_english():
    assert [Words(en, "своё")("ru") for en in ("yes", "unknown", "Age")] == ["своё"] * 3


def test_words_are_equal_and_hash_by_both_languages():
    axle = Words("axle", "ось")
    assert axle == Words(en="axle", ru="ось")
    assert {axle: 1}[Words("axle", "ось")] == 1
    assert len({axle, Words("axle", "ось"), Words("axle", "вал"), Words("axle"), Words("shaft", "ось")}) == 4


def test_words_fill_their_places_in_each_language():
    words = Words("{part}: {size}, {share}, {worn}", "{part}: {size}; {share}; {worn}")
    filled = words.format(part=Words("axle", "ось"), size=Quantity(1.5, "mm"), share=0.123456, worn=True)
    assert filled == Words("axle: 1.5 mm, 0.1235, yes", "ось: 1,5 мм; 0,1235; да")
    assert Words("{share} of it").format(share=0.5).ru == "0,5 of it"
    exhibit = Exhibit("parts", words, {"part": words}, [[filled]], in_trace=False)
    assert exhibit.records(lang="ru") == [{"part": filled.ru}]


def test_words_are_a_pydantic_field():
    class Label(Schema):
        words: Words
        phrase: Phrase = Words("none")

    axle, both = Words("axle", "ось"), {"en": "axle", "ru": "ось"}
    label = Label(words=axle, phrase=both)
    assert label == Label(words=both, phrase=axle) == Label.model_validate_json(label.model_dump_json())
    assert label.model_dump() == {"words": both, "phrase": both}
    assert Label(words=axle, phrase="axle").phrase == Words("axle")
    assert Label(words=axle, phrase={"ru": "ось"}).phrase == Words("ось", "ось")
    assert Label.model_json_schema()["required"] == ["words"]
    assert Field(type="text", title=axle).title == axle


def test_quantities_convert_and_an_option_error_keeps_its_parts():
    quantity = Quantity.parse("2 years")
    assert (quantity.value, quantity.unit, quantity.to("months")) == (2, "years", 24)
    assert (str(quantity), quantity("ru")) == ("2 years", "2 года")
    assert convert(np.array([1.0, 2.0]), "km", "m").tolist() == [1000, 2000]
    error = OptionError("wrong", ("rig", 0), "Mend it.")
    assert (error.message, error.path, error.hint) == ("wrong", ("rig", 0), "Mend it.")
    assert isinstance(error, InputError)
    assert isinstance(error, ValueError)
