"""A part's history as plain data."""

from collections.abc import Iterable
from typing import Any

from rsl_engine.base.json_text import jsonable
from rsl_engine.ledger.ledger import Event


def summarise_history(history: Iterable[Event], lang: str) -> list[dict[str, Any]]:
    """Without traces, each of which would have its policy compiled again."""
    events, policies = [], {}
    for event in history:
        facts = {**event.entry.to_dict(), "row": event.row}
        if decision := event.decision:
            policies[event.entry.number] = decision._evaluation.compiled
            facts |= {
                "id": decision.id,
                "verdict": decision.verdict,
                "rule": decision.rule,
                "reason": decision._reason(lang),
                "values": jsonable(decision.values),
            }
        compiled = policies[facts.get("run", event.entry.number)]
        events.append({**facts, "verdict_title": compiled.verdict_title(facts["verdict"], lang)})
    return events
