"""A ledger as version 1 wrote it. The files in this folder are never made again or changed.

It holds the sample parts of the five shipped policies, one single decision and one override. All names and
parts in it are invented.
"""

import math
import shutil
from pathlib import Path

import pytest

from ledger_tools import FRAME
from rsl_engine import Engine, Ledger

HEAD = "2c14545e4cad3227b776fb7231e67735f06a3634af9205ef24d78b9fba86b493"
COUNTS = {
    1: {"accept": 2, "review": 2, "reject": 2, "undetermined": 2},
    2: {"accept": 1, "reject": 5, "undetermined": 2},
    3: {"keep": 2, "shorten": 1, "deepen": 2, "replace": 1, "drop": 1, "undetermined": 2},
    4: {"run_on": 2, "extend": 2, "review": 2, "write_off": 1, "undetermined": 1},
    5: {"accept": 5, "turn": 1, "reject": 2, "undetermined": 2},
    6: {"undetermined": 1},
}


@pytest.fixture
def path(tmp_path):
    return shutil.copy(Path(__file__).with_name("v1.ledger.db"), tmp_path / "ledger.db")


@pytest.fixture
def ledger(path, engine):
    with Ledger(path, engine=engine) as opened:
        yield opened


def test_it_is_intact_and_grows_on_the_same_chain(engine, ledger):
    found = ledger.verify(HEAD)
    assert (found.problem, found.entries, found.head) == (None, 7, HEAD)
    assert ledger.record(engine.load_policy("side-frame").decide(FRAME)).number == 8
    assert ledger.verify(HEAD).problem is None


@pytest.mark.parametrize("run", COUNTS)
def test_every_decision_is_explained_without_plugins(path, run):
    with Ledger(path, engine=Engine(installed=False)) as bare:
        table = bare.table(run)
        assert dict(table["verdict"].value_counts().rows()) == COUNTS[run]
        for row, reason in enumerate(table["reason"], 1):
            decision = bare.event(run, row).decision
            assert decision.reason == reason
            assert decision.id in decision.explain("ru")


def test_every_run_replays(ledger):
    assert [(replay.agrees, replay.parts) for replay in ledger.replay()] == [
        (True, sum(counts.values())) for counts in COUNTS.values()
    ]


def test_a_history_keeps_its_numbers_and_its_override(ledger):
    fitted, published, override = ledger.history("0205-14-2024")
    age = 610 / 30.4375
    expected = 303 * ((age / 303) ** 2.2 - math.log(0.99)) ** (1 / 2.2) - age
    assert published.decision.values["rsl"] == pytest.approx(expected, rel=1e-12)
    assert fitted.decision.trace["policy"]["name"] == "side-frame"
    facts = override.entry.facts
    assert (facts["original"], facts["verdict"], facts["reason"]) == (
        "reject",
        "review",
        "Повторный контроль.",
    )


def test_an_unreadable_cell_an_overridden_parameter_and_a_retry_key_are_kept(ledger):
    (event,) = ledger.history("Б-0001")
    assert "скоро" in event.decision.reason
    assert "0.98" in event.decision.explain()
    assert ledger.find("k1", b"{}", operator="invented-depot").number == 6
