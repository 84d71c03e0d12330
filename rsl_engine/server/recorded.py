"""Decisions on their way into the ledger and out of it."""

from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from typing import Any

from rsl_engine.base.errors import InputError, OptionError
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.words import tr
from rsl_engine.ledger.bundles import pack_policy
from rsl_engine.ledger.chain import Entry
from rsl_engine.ledger.ledger import Ledger, same_request
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.policy import Policy
from rsl_engine.server.forms import OneRecord, Override
from rsl_engine.server.refusals import Refusal, field_name

Answer = tuple[Entry, dict[str, Any]]
_NO_SUCH_ROW = tr("the ledger has no decision at run {run}, row {row}")


@dataclass(frozen=True)
class Caller:
    """The holder of the request's token, its idempotency key, and the language that it wants."""

    operator: str | None
    key: str | None
    lang: str


def decide_each(
    ledger: Ledger, policy: Policy, asked: list[tuple[OneRecord, Caller]]
) -> list[Answer | Exception]:
    """The decisions share one commit, but each has its own entry, and a bad request fails alone.

    A reply is made first, so that a decision which cannot be told is not recorded either.
    """
    answers: dict[int, Answer | Exception] = {}
    with ExitStack() as held:
        ready = []
        for place, (form, caller) in enumerate(asked):
            try:
                decision = policy.decide(form.record, as_of=form.as_of)
                reply = decision.to_dict(caller.lang)
                request = form.fingerprint(policy.name) if caller.key else b""
                draft = held.enter_context(ledger._draft(decision, caller.operator, caller.key, request))
                ready.append((place, draft, decision._evaluation.as_of, reply, caller.lang))
            except Exception as error:
                answers[place] = error
        entries = ledger._appender.append_together([each[1] for each in ready]) if ready else []
    for entry, (place, draft, as_of, reply, lang) in zip(entries, ready, strict=True):
        try:
            if not is_alike(same_request(entry, draft.facts), policy, as_of):
                reply = stored_decision(ledger, entry.number, 1).to_dict(lang)
            answers[place] = entry, reply
        except Exception as error:
            answers[place] = error
    return [answers[place] for place in range(len(asked))]


def is_alike(entry: Entry, policy: Policy, as_of: date) -> bool:
    """Whether an entry was made with this policy, its models, today's software and this date."""
    bundle, _ = pack_policy(policy._evaluator)
    return (entry.facts["bundle"], entry.facts["as_of"]) == (bundle, as_of.isoformat())


def stored_decision(ledger: Ledger, run: int, row: int) -> Decision:
    try:
        decision = ledger.event(run, row).decision
    except InputError:
        raise Refusal(404, _NO_SUCH_ROW.format(run=run, row=row), "run" if row == 1 else "row") from None
    assert decision
    return decision


def history(ledger: Ledger, part: str, lang: str) -> list[dict[str, Any]]:
    """Without traces, each of which would have its policy compiled again."""
    events, policies = [], {}
    for event in ledger.history(part):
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


def override(ledger: Ledger, form: Override, caller: Caller) -> Entry:
    try:
        return ledger.override(**dict(form), operator=caller.operator, key=caller.key)
    except OptionError as error:
        status = 404 if error.path == ("part",) else 422
        raise Refusal(
            status, str(error).replace("--row", "`row`").replace("--run", "`run`"), field_name(error.path)
        ) from None
