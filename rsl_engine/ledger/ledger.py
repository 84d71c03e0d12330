"""The ledger as programs use it."""

import getpass
import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import polars as pl

from rsl_engine.base.errors import InputError, OptionError, suggest
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.engine import Engine
from rsl_engine.ledger.appending import Appender, Draft
from rsl_engine.ledger.chain import Entry, digest, entry_rows, read_entry, to_entry
from rsl_engine.ledger.database import ENTRIES, Damaged, Database
from rsl_engine.ledger.listing import run_table
from rsl_engine.ledger.part_index import Postings, candidates
from rsl_engine.ledger.recording import Recording
from rsl_engine.ledger.replay import Replay, replay_run
from rsl_engine.ledger.stored_runs import StoredRuns
from rsl_engine.ledger.verification import Verification, verify_ledger
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.run import Run


@dataclass(frozen=True)
class Event:
    """One step in a part's history: its `decision` at a `row` of a run (from 1), or an override of one."""

    entry: Entry
    row: int
    decision: Decision | None = None
    versions: Mapping[str, str] | None = None

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        facts = {**self.entry.to_dict(), "row": self.row}
        return {**facts, "versions": self.versions, **self.decision.to_dict(lang)} if self.decision else facts


class Ledger:
    """A SQLite file, or a PostgreSQL URL. It is made on first writing. Threads and processes can share it.

    `operator` is recorded with each entry; the default is the user's login. `engine` serves to replay runs.
    """

    def __init__(
        self, location: str | os.PathLike[str], *, operator: str | None = None, engine: Engine | None = None
    ) -> None:
        self._database = Database(location)
        self._appender = Appender(self._database)
        self._registry = cache(lambda: (engine or Engine())._registry)
        self._operator = operator or _login()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __str__(self) -> str:
        return self._database.name

    @property
    def path(self) -> Path | None:
        """The file, unless it is in PostgreSQL."""
        return self._database.path

    def close(self) -> None:
        self._database.close()

    def start(self) -> None:
        """Make the ledger if there is none, and raise now if it cannot be written."""
        with self._database.writing():
            pass

    def record(
        self,
        result: Run | Decision,
        *,
        operator: str | None = None,
        key: str | None = None,
        request: bytes | None = None,
    ) -> Entry:
        """Record a run or one decision, whole or not at all.

        A retry by the same operator with the same `key` records nothing and gives the first entry. If its
        `request` differs from the first one's, it is refused; by default the decisions are compared.
        """
        with self._draft(result, operator, key, request) as draft:
            return same_request(self._appender.append(draft), draft.facts)

    def find(self, key: str, request: bytes, *, operator: str | None = None) -> Entry | None:
        """The entry that `record` would give to a retry, or None if the key is new."""
        author = self._author(operator, key, request)
        query = ENTRIES.select().where(ENTRIES.c.request_key == author["request"]["key"])
        with self._database.reading() as connection:
            row = connection.execute(query).first()
        return None if row is None else same_request(to_entry(row), author)

    def override(
        self,
        part: str,
        verdict: str,
        *,
        name: str,
        reason: str,
        run: int | None = None,
        row: int | None = None,
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """Record an engineer's verdict beside a part's latest decision, or its decision in `run`."""
        if not name.strip() or not reason.strip():
            raise InputError("an override needs the engineer's name and a reason")
        events = [
            e
            for e in self.history(part)
            if e.decision and run in (None, e.entry.number) and row in (None, e.row)
        ]
        if len(policies := {event.entry.facts["policy"] for event in events}) > 1:
            message = f"`{part}` was decided under {' and '.join(sorted(policies))}, and may be two parts"
            raise OptionError(message, ("run",), "Choose the decision with --run.")
        events = [event for event in events if event.entry.number == events[-1].entry.number]
        if not events:
            where = " in that run and row" * bool(run or row)
            raise OptionError(f"the ledger has no decision on `{part}`{where}", ("part",))
        if len(events) > 1:
            rows = ", ".join(str(event.row) for event in events)
            message = f"run {events[0].entry.number} has `{part}` in rows {rows}"
            raise OptionError(message, ("row",), "Choose one with --row.")
        (event,), original = events, events[0].decision
        assert original
        if verdict not in (verdicts := original._evaluation.compiled.verdicts):
            message = f"that run's policy has no verdict `{verdict}`"
            raise OptionError(message, ("verdict",), suggest(verdict, verdicts))
        author = self._author(operator, key, repr((part, verdict, name, reason, run, row)).encode())
        place = {
            "part": original.id,
            "run": event.entry.number,
            "row": event.row,
            "original": original.verdict,
        }
        facts = {"kind": "override", **author, **place, "verdict": verdict, "name": name, "reason": reason}
        postings = Postings()
        postings.add([original.id], 0)
        return same_request(self._appender.append(Draft(facts, postings)), author)

    def entries(self) -> Iterator[Entry]:
        """Every run and override, oldest first."""
        with self._database.reading() as connection:
            yield from map(to_entry, entry_rows(connection))

    def history(self, part: str) -> list[Event]:
        """Every decision on a part, as it was made, and every override, oldest first."""
        return self._history(part) or (self._history(part.strip()) if part != part.strip() else [])

    def _history(self, part: str) -> list[Event]:
        events = []
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            for number, rows in candidates(connection, part):
                try:
                    entry = read_entry(connection, number)
                except InputError:
                    raise Damaged(f"entry {number} was removed. Run `rsl audit verify`.") from None
                if entry.kind == "run":
                    found = [
                        (row, decision)
                        for row, decision in runs.decisions(entry, rows)
                        if decision.id == part
                    ]
                    events += [
                        Event(entry, row + 1, decision, runs.bundle(entry).versions)
                        for row, decision in found
                    ]
                elif entry.facts["part"] == part:
                    events.append(Event(entry, entry.facts["row"]))
        return events

    def event(self, run: int, row: int = 1) -> Event:
        """The decision at one row of a run, counted from 1, whether or not the part has an id."""
        with self._database.reading() as connection:
            runs, entry = StoredRuns(connection, self._registry), read_entry(connection, run)
            for _, decision in runs.decisions(entry, [row - 1]):
                return Event(entry, row, decision, runs.bundle(entry).versions)
        raise InputError(f"run {run} has {entry.facts['parts']:,} rows, and no row {row}")

    def policy(self, run: int) -> Policy:
        """The policy that decided a run, with its models as they were then."""
        with self._database.reading() as connection:
            bundle = StoredRuns(connection, self._registry).bundle(read_entry(connection, run))
        return Policy(bundle.revive(self._registry()))

    def table(self, run: int, *, lang: str = "en") -> pl.DataFrame:
        """A run's ids, verdicts, rules, reasons and values, as they were. It needs no plugin."""
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            return run_table(runs, read_entry(connection, run), check_language(lang))

    def policy_text(self, run: int) -> str:
        with self._database.reading() as connection:
            return StoredRuns(connection, self._registry).bundle(read_entry(connection, run)).text

    def replay(self, run: int | None = None) -> Iterator[Replay]:
        """Compute one run again, or each in turn, from the ledger alone."""
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            every = (entry for entry in map(to_entry, entry_rows(connection)) if entry.kind == "run")
            for entry in every if run is None else [read_entry(connection, run)]:
                yield replay_run(runs, entry, self._registry())

    def verify(self, head: str | None = None) -> Verification:
        """Check the whole ledger. The entry with a `head` hash from an earlier check must still be there."""
        return verify_ledger(self._database, self._registry, head)

    @contextmanager
    def _recording(self) -> Iterator[Recording]:
        self.start()
        with closing(Recording(self._appender)) as recording:
            recording.sign(self._author(None, None, b""))
            yield recording

    @contextmanager
    def _draft(
        self, result: Run | Decision, operator: str | None, key: str | None, request: bytes | None
    ) -> Iterator[Draft]:
        with closing(Recording(self._appender)) as recording:
            recording.add(result)
            recording.sign(
                self._author(operator, key, recording.fingerprint() if request is None else request)
            )
            yield recording.draft(result.warnings if isinstance(result, Run) else ())

    def _author(self, operator: str | None, key: str | None, request: bytes) -> dict[str, Any]:
        facts: dict[str, Any] = {"operator": operator or self._operator}
        if key is not None:
            facts["request"] = {
                "key": digest(ascii((facts["operator"], key)).encode()),
                "hash": digest(request),
            }
        return facts


class KeyReused(InputError):
    """A request key came again with another request."""


def same_request(entry: Entry, author: Mapping[str, Any]) -> Entry:
    if entry.facts.get("request") != author.get("request"):
        raise KeyReused(
            tr("this key was used for another request, recorded as entry {number}. Use a new key.").format(
                number=entry.number
            )
        )
    return entry


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"
