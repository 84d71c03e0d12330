"""The drafts of what an engineer records: an override, the closing of a queue's item, a lifted hold."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from rsl_engine.base.errors import InputError, OptionError, suggest
from rsl_engine.base.words import tr
from rsl_engine.ledger.appending import Draft, Writing
from rsl_engine.ledger.indexes.part_index import Postings
from rsl_engine.ledger.indexes.part_keys import part_keys
from rsl_engine.ledger.indexes.queue_index import REVIEW
from rsl_engine.ledger.standing.holds import may_be_on
from rsl_engine.ledger.storage.chain import digest, named_parts
from rsl_engine.ledger.views.events import Event

_NO_DECISION = tr("the ledger has no decision on `{part}`")
_NO_DECISION_THERE = tr("the ledger has no decision on `{part}` in that run and row")
_NOT_WAITING = tr(
    "run {run}, row {row} is not in the queue: it was closed, or the part was decided again. "
    "Look at the part's history."
)
_STILL_WAITS = tr("`review` would leave the part in the queue. Close it with another verdict.")
_HELD_SINCE = tr("{name} has held this part since that decision (entry {entry}). Lift that hold first.")
_UNSEEN = tr("{name} has held this part in the meantime (entry {entry}). Read that hold, and decide again.")
_NO_HOLD = tr("there is no hold on `{part}`")
_NO_SUCH_HOLD = tr("entry {entry} is not a hold in force on `{part}`")
_SEVERAL_HOLDS = tr("`{part}` has several holds: entries {entries}")
_CHOOSE_HOLD = tr("Choose one with --hold.")


class Overtaken(InputError):
    """What the engineer meant to close has changed in the meantime."""


def check_signed(name: str, reason: str) -> None:
    if not name.strip() or not reason.strip():
        raise InputError(tr("an override needs the engineer's name and a reason"))


def entry_draft(
    facts: dict[str, Any],
    files: Mapping[str, bytes] | None = None,
    prepare: Callable[[Draft, Writing], None] | None = None,
) -> Draft:
    """Of any kind but a run. It is in the history of its `part` or its `ids`; `files` are kept as blobs."""
    postings, names = Postings(), {name: digest(content) for name, content in (files or {}).items()}
    postings.add(named_parts(facts), 0)
    blobs: dict[str, Callable[[], bytes]] = {names[n]: partial(bytes, c) for n, c in (files or {}).items()}
    return Draft(facts | ({"files": names} if names else {}), postings, blobs, prepare)


def choose_decision(history: list[Event], part: str, run: int | None, row: int | None) -> Event:
    events = [e for e in history if e.decision and run in (None, e.entry.number) and row in (None, e.row)]
    if len(policies := {event.entry.facts["policy"] for event in events}) > 1:
        names = tr(" and ").join(sorted(policies))
        message = tr("`{part}` was decided under {policies}, and may be two parts").format(
            part=part, policies=names
        )
        raise OptionError(message, ("run",), tr("Choose the decision with --run."))
    events = [event for event in events if event.entry.number == events[-1].entry.number]
    if not events:
        message = _NO_DECISION_THERE if run or row else _NO_DECISION
        raise OptionError(message.format(part=part), ("part",))
    if len(events) > 1:
        rows = ", ".join(str(event.row) for event in events)
        message = tr("run {run} has `{part}` in rows {rows}").format(
            run=events[0].entry.number, part=part, rows=rows
        )
        raise OptionError(message, ("row",), tr("Choose one with --row."))
    return events[0]


def override_draft(
    event: Event,
    verdict: str,
    name: str,
    reason: str,
    author: Mapping[str, Any],
    *,
    seen: Collection[int] | None,
    closes: bool = False,
) -> Draft:
    """One that `closes` an item of the queue is refused if that no longer waits.

    Any is refused if the part has a hold that is not among those `seen`, where they are given.
    """
    original, run, row = event.decision, event.entry.number, event.row
    assert original
    if verdict not in (verdicts := original._evaluation.compiled.verdicts):
        message = tr("that run's policy has no verdict `{verdict}`").format(verdict=verdict)
        raise OptionError(message, ("verdict",), suggest(verdict, verdicts))
    if closes and verdict == REVIEW:
        raise OptionError(_STILL_WAITS, ("verdict",))

    def prepare(draft: Draft, writing: Writing) -> None:
        index = writing.index
        if closes and not index.queue.waits(run, row - 1):
            raise Overtaken(_NOT_WAITING.format(run=run, row=row))
        if seen is not None and (part := original.id):
            for _, hold in index.book.candidates(part_keys([part]).similar):
                if hold.entry not in seen and may_be_on(hold, part):
                    raise Overtaken(_UNSEEN.format(name=hold.name, entry=hold.entry))
        override, is_hold, lifts = index.ruling(writing.number + 1, {"time": writing.time, **draft.facts})
        for hold in index.book.on(override.part) if closes and override.part else ():
            is_unseen = hold.entry > run and hold.entry not in lifts and hold.verdict in verdicts
            if is_unseen and verdicts.index(verdict) < verdicts.index(hold.verdict):
                raise Overtaken(_HELD_SINCE.format(name=hold.name, entry=hold.entry))
        draft.facts |= {"is_hold": is_hold, "lifts": lifts}

    place = {"part": original.id, "run": run, "row": row, "original": original.policy_verdict}
    facts = {"kind": "override", **author, **place, "verdict": verdict, "name": name, "reason": reason}
    return entry_draft(facts, prepare=prepare)


def lift_draft(part: str, entry: int | None, name: str, reason: str, author: Mapping[str, Any]) -> Draft:
    def prepare(draft: Draft, writing: Writing) -> None:
        holds = [hold for hold in writing.index.book.on(part) if entry in (None, hold.entry)]
        if not holds:
            message = _NO_HOLD if entry is None else _NO_SUCH_HOLD
            raise OptionError(message.format(part=part, entry=entry), ("part",))
        if len(holds) > 1:
            entries = ", ".join(str(hold.entry) for hold in holds)
            raise OptionError(_SEVERAL_HOLDS.format(part=part, entries=entries), ("hold",), _CHOOSE_HOLD)
        draft.facts |= {"part": holds[0].part, "lifts": [holds[0].entry]}
        draft.postings.add([holds[0].part], 0)

    return entry_draft({"kind": "lift", **author, "name": name, "reason": reason}, prepare=prepare)
