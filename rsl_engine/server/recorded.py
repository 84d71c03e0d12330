"""Decisions on their way into the ledger and out of it."""

from dataclasses import dataclass
from typing import Any

from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError, OptionError
from rsl_engine.base.words import tr
from rsl_engine.ledger.bundles import is_made_with
from rsl_engine.ledger.chain import Entry
from rsl_engine.ledger.ledger import KeyReused, Ledger, SharedCommit
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.policy import Policy
from rsl_engine.server.refusals import Refusal, field_name, reworded
from rsl_engine.server.request_models import OneRecord, Override

RecordedReply = tuple[Entry, dict[str, Any]]
_NO_SUCH_ROW = tr("the ledger has no decision at run {run}, row {row}")


@dataclass(frozen=True)
class Caller:
    """The holder of the request's token, its idempotency key, and the language that it wants."""

    operator: str | None
    key: str | None
    lang: str


def decide_each(
    ledger: Ledger, policy: Policy, requests: list[tuple[OneRecord, Caller]]
) -> list[RecordedReply | Exception]:
    """The decisions share one commit, but each has its own entry, and a bad request fails alone.

    A reply is made first, so that a decision which cannot be reported is not recorded either.
    """
    results: dict[int, RecordedReply | Exception] = {}
    pending = []
    with SharedCommit(ledger) as shared:
        for position, (body, caller) in enumerate(requests):
            try:
                as_of = read_as_of(body.as_of)
                decision = policy.decide(body.record, as_of=as_of)
                reply = decision.to_dict(caller.lang)
                fingerprint = body.fingerprint(policy.name) if caller.key else b""
                shared.add(decision, operator=caller.operator, key=caller.key, request=fingerprint)
                pending.append((position, as_of, reply, caller.lang))
            except Exception as error:
                results[position] = error
        entries = shared.commit()
    for entry, (position, as_of, reply, lang) in zip(entries, pending, strict=True):
        if isinstance(entry, KeyReused):
            results[position] = entry
            continue
        try:
            if not is_made_with(entry, policy, as_of):  # a retry, which gets the first reply
                reply = stored_decision(ledger, entry.number, 1).to_dict(lang)
            results[position] = entry, reply
        except Exception as error:
            results[position] = error
    return [results[position] for position in range(len(requests))]


def stored_decision(ledger: Ledger, run: int, row: int) -> Decision:
    try:
        decision = ledger.event(run, row).decision
    except InputError:
        raise Refusal(404, _NO_SUCH_ROW.format(run=run, row=row), "run" if row == 1 else "row") from None
    assert decision
    return decision


def override(ledger: Ledger, body: Override, caller: Caller) -> Entry:
    try:
        return ledger.override(**dict(body), operator=caller.operator, key=caller.key)
    except OptionError as error:
        status = 404 if error.path == ("part",) else 422
        message = reworded(error, {"--row": "`row`", "--run": "`run`"})
        raise Refusal(status, message, field_name(error.path)) from None
