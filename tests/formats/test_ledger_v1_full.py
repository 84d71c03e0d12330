"""A version 1 ledger, held to what release 0.1.0 read from it. Its names and parts are invented.

Entries 1 to 5 are the shipped policies on their sample parts, 6 has cohorts of which one is unfitted, 7 is a
single decision, 8 was run in Russian, 9 overrides to a graver verdict and 10 to a milder one.
"""

import hashlib
import json
import shutil

import pytest

from formats.readings import FOLDER, LANGUAGES, assert_holds, plain, read_decision, read_history, stored
from rsl_engine import Engine, InputError, Ledger

THEN = stored("v1-full.ledger.json")
HEAD, ENTRIES = THEN["head"], THEN["entries"]
RUNS = {int(number): run for number, run in THEN["runs"].items()}
FRAME = {"serial": "0377-12-2025", "built": "2025-02-10", "ndt_passed": True, "period": 24}


@pytest.fixture
def path(tmp_path):
    return shutil.copy(FOLDER / "v1-full.ledger.db", tmp_path / "ledger.db")


@pytest.fixture
def ledger(path, engine):
    with Ledger(path, operator="invented-depot", engine=engine) as opened:
        yield opened


@pytest.fixture
def bare(path):
    with Ledger(path, engine=Engine(installed=False)) as opened:
        yield opened


@pytest.mark.parametrize("opened", ["ledger", "bare"])
def test_it_verifies_and_keeps_every_entry_and_history(request, opened):
    ledger = request.getfixturevalue(opened)
    found = ledger.verify(HEAD)
    assert (found.problem, found.entries, found.head) == (None, 10, HEAD)
    assert_holds([entry.to_dict() for entry in ledger.entries()], ENTRIES)
    assert {part: read_history(ledger, part) for part in THEN["histories"]} == THEN["histories"]


@pytest.mark.parametrize("run", RUNS)
def test_every_decision_is_read_and_explained_without_plugins(bare, run):
    for row, then in enumerate(RUNS[run]["decisions"]):
        decision = bare.event(run, row + 1).decision
        assert_holds(read_decision(decision), then)
        assert decision.reason == RUNS[run]["reasons"]["en"][row]
        for lang in LANGUAGES:
            assert RUNS[run]["reasons"][lang][row] in decision.explain(lang)


@pytest.mark.parametrize("run", RUNS)
def test_a_table_and_a_policy_text_are_read_without_plugins(bare, run):
    rows = [{"verdict": d["verdict"], "rule": d["rule"], **d["values"]} for d in RUNS[run]["decisions"]]
    for lang in LANGUAGES:
        table = bare.table(run, lang=lang)
        assert_holds(plain(table.to_dicts()), rows)
        assert table["reason"].to_list() == RUNS[run]["reasons"][lang]
    assert hashlib.sha256(bare.policy_text(run).encode()).hexdigest() == ENTRIES[run - 1]["policy_hash"]


@pytest.mark.parametrize("run", RUNS)
def test_a_trace_keeps_all_that_it_held_in_both_languages(bare, run):
    decision = bare.event(run, 1).decision
    # The ledger holds the fact, and the catalogue the word for it, which has since become the trade's.
    then = json.dumps(RUNS[run]["first_trace"], ensure_ascii=False).replace("в политике", "в методике")
    assert_holds({lang: decision.to_dict(lang)["trace"] for lang in LANGUAGES}, json.loads(then))


@pytest.mark.parametrize("run", RUNS)
def test_a_run_replays_and_is_explained_with_plugins(ledger, run):
    (replay,) = ledger.replay(run)
    assert (replay.failure, replay.differences, replay.changed_values) == (None, [], 0)
    assert replay.parts == len(RUNS[run]["decisions"])
    decision = ledger.event(run, 1).decision
    assert_holds(read_decision(decision), RUNS[run]["decisions"][0])
    assert RUNS[run]["reasons"]["ru"][0] in decision.explain("ru")


def test_a_replay_without_plugins_says_that_it_cannot_be_done(bare):
    (replay,) = bare.replay(1)
    assert replay.failure
    assert not replay.agrees


def test_a_stored_policy_decides_by_its_stored_cohorts(ledger):
    policy, then = ledger.policy(6), {d["id"]: d for d in RUNS[6]["decisions"]}
    for serial, plant, age in [("new", "14", 0), ("old", "14", 90), ("unfitted", "05", 10)]:
        decision = policy.decide({"serial": serial, "plant": plant, "age": age})
        assert_holds(read_decision(decision), then[serial], rel=1e-9)
    assert then["unfitted"]["verdict"] == "undetermined"


def test_both_overrides_stand_beside_their_decisions(bare):
    graver, milder = (bare.history(part)[-1].to_dict() for part in ("0377-12-2025", "Р-2"))
    assert (graver["original"], graver["verdict"], graver["run"]) == ("accept", "reject", 1)
    assert (milder["original"], milder["verdict"], milder["run"]) == ("reject", "accept", 8)


def test_retries_of_stored_requests_record_nothing(ledger):
    assert ledger.find("single", b"{}").number == 7
    again = ledger.override(
        "Р-2", "accept", name="Б. Пример", reason="Вымышленный повод.", row=2, key="milder"
    )
    assert again.number == 10
    with pytest.raises(InputError):
        ledger.find("single", b"another request")
    assert ledger.verify().head == HEAD


def test_it_grows_on_the_same_chain(engine, path, ledger):
    policy = engine.load_policy("side-frame")
    assert ledger.record(policy.decide(FRAME, as_of="2026-02-01")).number == 11
    assert policy.evaluate_file([FRAME], as_of="2026-03-01", ledger=ledger).entry == 12
    last = ledger.override("unfitted", "review", name="A. Example", reason="Invented.")
    ledger.close()
    with Ledger(path, engine=engine) as reopened:
        found = reopened.verify(HEAD)
        assert (found.problem, found.entries, found.head) == (None, 13, last.hash)
        assert_holds([entry.to_dict() for entry in reopened.entries()][:10], ENTRIES)
        assert [event.entry.number for event in reopened.history(FRAME["serial"])] == [1, 2, 9, 11, 12]
        assert [replay.agrees for run in (1, 11, 12) for replay in reopened.replay(run)] == [True] * 3
