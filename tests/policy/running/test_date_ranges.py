"""Dates that name only a year or a month. All parts are invented."""

import pickle
from datetime import date, timedelta

import pytest

from rsl_engine import Ledger

DAY = "2026-03-01"
POLICY = """
    rsl: 1
    name: batches
    fields:
      serial: {type: text, id: true}
      built: {type: date}
      repaired: {type: date, optional: true, default: 2025-12-31}
    parameters: {}
    values:
      age: as_of - built
    verdicts: [accept, reject]
    rules:
      - {id: bad-day, when: age == 600 days, verdict: reject, because: Cast on the bad day.}
      - {id: soon, when: repaired - built < 10 days, verdict: reject, because: Repaired too soon.}
"""


@pytest.fixture(scope="module")
def frames(engine):
    return engine.load_policy("side-frame")


def frame(built, period=24):
    return {"serial": str(built), "built": built, "ndt_passed": True, "period": period}


def test_a_year_gives_what_all_of_its_days_give(frames):
    years = range(2008, 2026)
    run = frames.evaluate([frame(year) for year in years], as_of=DAY)
    for year, decision in zip(years, run, strict=True):
        days = [day for n in range(366) if (day := date(year, 1, 1) + timedelta(n)).year == year]
        found = {part.verdict for part in frames.evaluate(list(map(frame, days)), as_of=DAY)}
        assert decision.verdict == (found.pop() if len(found) == 1 else "undetermined")
        assert (
            "the day matters" if decision.verdict == "undetermined" else "any day of it"
        ) in decision.reason
        assert frames.decide(frame(year), as_of=DAY).reason == decision.reason
    assert all(run.counts.values())
    assert run.table["reason"].to_list() == [decision.reason for decision in run]


def test_one_day_within_the_range_is_enough_to_leave_it_open(load):
    # 600 days before the as-of date is 9 July 2024.
    run = load(POLICY).evaluate(
        [{"serial": b, "built": b} for b in ("2024", "07.2024", "06.2024", "2023")], as_of=DAY
    )
    assert [part.verdict for part in run] == ["undetermined", "undetermined", "accept", "accept"]
    assert "(2 rows in all)" in run.warnings[0]


@pytest.mark.parametrize(
    ("repaired", "verdict"), [("2021", "undetermined"), ("02.2021", "accept"), ("2019", "reject")]
)
def test_two_ranges_are_tried_in_every_combination(load, repaired, verdict):
    assert load(POLICY).decide({"built": "2020", "repaired": repaired}, as_of=DAY).verdict == verdict


def test_the_days_of_this_year_that_are_still_to_come_are_not_tried(frames):
    assert frames.decide(frame("2026"), as_of=DAY).verdict == "accept"
    assert "after the as-of date" in frames.decide(frame("2027"), as_of=DAY).reason


def test_a_range_is_explained_recorded_and_replayed(frames, engine, tmp_path):
    run = pickle.loads(pickle.dumps(frames)).evaluate(
        [frame(year) for year in ("2025", "2023", "2015")], as_of=DAY
    )
    with Ledger(tmp_path / "ledger.db", engine=engine) as ledger:
        entries = [ledger.record(result) for result in (run, frames.decide(frame("06.2011"), as_of=DAY))]
        assert all(
            replay.agrees and not replay.changed_values for e in entries for replay in ledger.replay(e.number)
        )
        for decision in run:
            assert ledger.history(decision.id)[0].decision.explain("ru") == decision.explain("ru")
    assert "any day of it gives this verdict" in run[0].explain()
