"""Events as plain data, without traces, each of which would have its policy compiled again."""

from collections.abc import Iterable
from typing import Any

from rsl_engine.base.json_text import jsonable
from rsl_engine.ledger.views.events import Event

_OF_ENTRY = ("time", "operator", "reference", "policy", "as_of")


def summarise_history(history: Iterable[Event], lang: str) -> list[dict[str, Any]]:
    events, policies = [], {}
    for event in history:
        facts = {**event.entry.to_dict(), "row": event.row}
        if decision := event.decision:
            policies[event.entry.number] = decision._evaluation.compiled
            facts |= _of_decision(event, lang)
        if compiled := policies.get(facts.get("run", event.entry.number)):
            facts["verdict_title"] = compiled.verdict_title(facts["verdict"], lang)
        events.append(facts)
    return events


def summarise_decision(event: Event, lang: str) -> dict[str, Any]:
    """A line of the queue or of the journal. `verdicts` are those that an engineer may give it."""
    assert event.decision
    compiled = event.decision._evaluation.compiled
    return {
        "entry": event.entry.number,
        "row": event.row,
        **{key: event.entry.facts.get(key) for key in _OF_ENTRY},
        **_of_decision(event, lang),
        "verdict_title": compiled.verdict_title(event.decision.verdict, lang),
        "verdicts": [
            {"name": name, "title": compiled.verdict_title(name, lang)} for name in compiled.verdicts
        ],
    }


def _of_decision(event: Event, lang: str) -> dict[str, Any]:
    decision = event.decision
    assert decision
    return {
        "id": decision.id,
        "verdict": decision.verdict,
        "rule": decision.rule,
        "reason": decision._reason(lang),
        "values": jsonable(decision.values),
        **decision._standing_facts(lang),
    }
