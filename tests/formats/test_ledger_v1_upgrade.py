"""Overrides stored by release 0.1.0 become holds. Entry 9 condemns a frame, and entry 10 passes another."""

import shutil

from formats.readings import FOLDER, stored
from ledger_tools import execute
from rsl_engine import Ledger

FRAME = {"serial": "0377-12-2025", "built": "2025-02-10", "ndt_passed": True, "period": 24}


def test_a_stored_override_holds_before_and_after_the_upgrade(tmp_path, engine):
    path = shutil.copy(FOLDER / "v1-full.ledger.db", tmp_path / "ledger.db")
    before, policy = path.read_bytes(), engine.load_policy("side-frame")
    with Ledger(path, engine=engine) as ledger:
        assert [(part, hold.entry) for part, (hold,) in ledger.holds().items()] == [(FRAME["serial"], 9)]
        assert ledger.settle(policy.decide(FRAME, as_of="2026-02-01")).verdict == "reject"
        assert ledger.table(1, with_overrides=True)["verdict", "policy_verdict"].row(1) == (
            "reject",
            "accept",
        )
        pages = ledger.queue().to_dict(), ledger.journal().to_dict()
        assert pages[0]["total"] > 0
        assert path.read_bytes() == before
        ledger.start()
        assert execute(str(path), "SELECT version FROM rsl_format") == [(2,)]
        assert (ledger.queue().to_dict(), ledger.journal().to_dict()) == pages
        ledger.record(decision := policy.decide(FRAME, as_of="2026-02-01"))
        assert (decision.verdict, decision.policy_verdict) == ("reject", "accept")
        assert "An invented crack." in decision.reason
        assert ledger.verify(stored("v1-full.ledger.json")["head"]).problem is None


def test_a_hold_removed_before_any_entry_vouches_for_it_still_holds(tmp_path, engine):
    path = shutil.copy(FOLDER / "v1-full.ledger.db", tmp_path / "ledger.db")
    with Ledger(path, engine=engine) as ledger:
        ledger.start()
        execute(str(path), "DELETE FROM rsl_holds")
        ledger.record(decision := engine.load_policy("side-frame").decide(FRAME, as_of="2026-02-01"))
        assert (decision.verdict, ledger.verify().intact) == ("reject", False)
        ledger.reindex()
    with Ledger(path, engine=engine) as ledger:
        assert (list(ledger.holds()), ledger.verify().intact) == ([FRAME["serial"]], True)
