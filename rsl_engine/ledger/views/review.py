"""The queue of decisions that wait for a person, and the journal of all decisions, a page at a time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

import numpy as np

from rsl_engine.base.columns import Rows
from rsl_engine.base.dates import read_day
from rsl_engine.base.errors import OptionError
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.ledger.indexes.journal_index import hour_of, linked, matching_runs
from rsl_engine.ledger.indexes.queue_index import queue_size, waiting_rows
from rsl_engine.ledger.standing.present import Present
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.ledger.views.events import Event, indexed_entry
from rsl_engine.ledger.views.history_summary import summarise_decision

Moment = date | datetime | str
LARGEST_PAGE = 1000
_ROWS_READ = 100_000
"""A page ends early once it has read blocks of so many rows, so that scattered parts cannot make it slow."""
_BAD_CURSOR = tr("`after` takes the `next` of the page before, such as 12-50")
_BAD_LIMIT = tr("a page has 1 to {most} decisions")
_BACKWARDS = tr("the period ends before it starts")
_DAY = tr("the day")


@dataclass(frozen=True)
class Page:
    """Some decisions of the queue or of the journal, as they stand now.

    Args:
        events: Each has the `entry`, the `row` and the `decision`. For a trace that names the other members
            of its groups, ask `Ledger.event`.
        next: Give it as `after` for the next page. None on the last; a page may be short without being that.
        total: How many decisions wait in all. None for the journal.
    """

    events: list[Event]
    next: str | None
    total: int | None = None

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """The page as `rsl audit queue --json` and `rsl audit journal --json` print it.

        Args:
            lang: The language of the reasons and flags.
        """
        check_language(lang)
        total = {} if self.total is None else {"total": self.total}
        return {"decisions": [summarise_decision(e, lang) for e in self.events], "next": self.next, **total}


@dataclass(frozen=True)
class RunFilter:
    """`start` and `end` bound the time of recording, and are both included."""

    start: datetime | None = None
    end: datetime | None = None
    verdict: str | None = None
    policy: str | None = None
    operator: str | None = None
    reference: str | None = None

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise OptionError(_BACKWARDS, ("to",))

    def runs(self, present: Present, latest: int) -> Iterator[Entry]:
        """Those up to `latest`, newest first. Some may have no decision with the verdict."""
        tables, latest = present.view.tables, min(latest, present.view.head.number)
        equal = {k: v for k in ("policy", "operator", "verdict") if (v := getattr(self, k)) is not None}
        numbers: Iterable[int]
        if self.reference is not None:
            numbers = [n for n in reversed(linked(tables, f"reference {self.reference}")) if n <= latest]
        else:
            first, last = (hour_of(edge.isoformat()) if edge else None for edge in (self.start, self.end))
            numbers = matching_runs(tables, equal, (first, last), latest)
        for number in numbers:
            entry = indexed_entry(present.runs, number)
            if entry.kind == "run" and self.admits(entry):
                yield entry

    def admits(self, entry: Entry) -> bool:
        facts, recorded = entry.facts, datetime.fromisoformat(entry.facts["time"])
        in_period = (self.start or recorded) <= recorded <= (self.end or recorded)
        return in_period and all(
            getattr(self, key) in (None, facts.get(key)) for key in ("policy", "operator", "reference")
        )


def read_moment(given: Moment | None, name: str) -> datetime | None:
    """In UTC. A day is this machine's: its first moment for the name "from", and its last for "to"."""
    if given is None:
        return None
    try:
        if isinstance(given, str) and ":" in given:
            given = datetime.fromisoformat(given.strip())
        if not isinstance(given, datetime):
            given = datetime.combine(read_day(given, _DAY), time.min if name == "from" else time.max)
        return given.replace(year=min(max(given.year, 1972), 2996)).astimezone(UTC)
    except ValueError:
        message = tr("{text} is neither a day nor a time. Write it as 2026-01-31 or 2026-01-31T08:00.")
        raise OptionError(message.format(text=repr(given)), (name,)) from None


def queue_page(present: Present, policy: str | None, limit: int, after: str | None) -> Page:
    entry, row = _read_cursor(after) or (0, 0)
    found = waiting_rows(present.view.tables, policy, entry, row)
    events, following = _page(present, ((indexed_entry(present.runs, n), rows) for n, rows in found), limit)
    return Page(events, following, queue_size(present.view.tables, policy))


def journal_page(present: Present, wanted: RunFilter, limit: int, after: str | None) -> Page:
    latest, row = _read_cursor(after) or (present.view.head.number, 0)
    found = (
        (entry, rows)
        for entry in wanted.runs(present, latest)
        for rows in _rows_with(present, entry, wanted.verdict, row if entry.number == latest else 0)
    )
    return Page(*_page(present, found, limit))


def _rows_with(present: Present, entry: Entry, verdict: str | None, start: int) -> Iterator[Rows]:
    """The rows from `start` on at which this verdict stands, a block at a time."""
    if verdict is None:
        first = 0
        for _, size in entry.facts["blocks"]:
            yield np.arange(max(first, start), first := first + size)
        return
    compiled, standing = present.runs.bundle(entry).compiled, present.standing(entry)
    gives = np.array([outcome.verdict == verdict for outcome in compiled.outcomes])
    for first, block in present.runs.blocks(entry, range(start, entry.facts["parts"])):
        found = gives[outcomes := block.outcomes()]
        for row in standing.of_rows(first, block.size).effects:
            found[row] = standing.verdict(first + row, compiled.outcomes[outcomes[row]].verdict) == verdict
        rows = np.flatnonzero(found) + first
        yield rows[rows >= start]


def _page(
    present: Present, found: Iterable[tuple[Entry, Rows]], limit: int
) -> tuple[list[Event], str | None]:
    if not 1 <= limit <= LARGEST_PAGE:
        raise OptionError(_BAD_LIMIT.format(most=LARGEST_PAGE), ("limit",))
    events: list[Event] = []
    read = 0
    for entry, rows in found:
        room = 0 if read > _ROWS_READ else limit - len(events)
        if taken := rows[:room].tolist():
            versions = present.runs.bundle(entry).versions
            events += [Event(entry, row + 1, d, versions) for row, d in present.decisions(entry, taken)]
            read += max(size for _, size in entry.facts["blocks"])
        if len(rows) > room:
            return events, f"{entry.number}-{rows[room]}"
    return events, None


def _read_cursor(after: str | None) -> tuple[int, int] | None:
    """An entry, and how many of its rows lie before the page."""
    if after is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,12})-([0-9]{1,10})", after)):
        raise OptionError(_BAD_CURSOR, ("after",))
    return int(match[1]), int(match[2])
