"""The ledger as programs use it."""

import getpass
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import polars as pl

from rsl_engine.base.errors import InputError, OptionError, suggest
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import Count, tr
from rsl_engine.engine import Engine
from rsl_engine.ledger.appending import Appender, Draft
from rsl_engine.ledger.chain import RUN_VERIFY, Entry, digest, entry_rows, read_entry, to_entry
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

_NO_DECISION = tr("the ledger has no decision on `{part}`")
_NO_DECISION_THERE = tr("the ledger has no decision on `{part}` in that run and row")


@dataclass(frozen=True)
class Event:
    """One step in a part's history: a decision, or an override of one.

    Args:
        entry: The run or the override.
        row: The part's row in the run, from 1.
        decision: The decision as it was made; None for an override.
        versions: Those of the engine, its libraries and its plugins at the time; None for an override.
    """

    entry: Entry
    row: int
    decision: Decision | None = None
    versions: Mapping[str, str] | None = None

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """The event as `rsl audit show --json` prints it.

        Args:
            lang: The language of the reason and the trace.
        """
        facts = {**self.entry.to_dict(), "row": self.row}
        return {**facts, "versions": self.versions, **self.decision.to_dict(lang)} if self.decision else facts


class Ledger:
    """A record of decisions and overrides, chained by hash. Threads and processes can share it.

    Args:
        location: A SQLite file or a PostgreSQL URL. The ledger is made on first writing.
        operator: Who is recorded with each entry; the user's login by default.
        engine: Its plugins serve to replay runs; the installed ones by default.

    >>> from tempfile import TemporaryDirectory
    >>> from rsl_engine import Engine, Ledger
    >>> frame = {"serial": "0205", "built": "2024-05-01", "ndt_passed": True, "period": 24}
    >>> decision = Engine().load_policy("side-frame").decide(frame, as_of="2026-01-01")
    >>> with TemporaryDirectory() as folder, Ledger(f"{folder}/depot.db") as ledger:
    ...     run = ledger.record(decision)
    ...     override = ledger.override("0205", "reject", name="A. Petrova", reason="Dropped.")
    ...     print([event.entry.kind for event in ledger.history("0205")])
    ...     print(ledger.event(run.number).decision.verdict, override.facts["verdict"])
    ...     print(ledger.verify().intact, [replay.agrees for replay in ledger.replay()])
    ['run', 'override']
    accept reject
    True [True]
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
        """Close its connections, as the end of a `with` block does. Later use opens new ones."""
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
        """Record a run or one decision, whole or not at all, and give its entry.

        Args:
            result: What `Policy.evaluate` or `Policy.decide` gave.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
            request: What a retry must repeat, or be refused. By default the decisions are compared.
        """
        with self._draft(result, operator, key, request) as draft:
            return _same_request(self._appender.append(draft), draft.facts)

    def find(self, key: str, request: bytes, *, operator: str | None = None) -> Entry | None:
        """The entry that `record` would give to a retry, or None if the key is new.

        Args:
            key: The key that was given to `record`.
            request: The request that was given with it. Another one raises `InputError`.
            operator: Whose key it is; the ledger's own `operator` by default.
        """
        author = self._author(operator, key, request)
        query = ENTRIES.select().where(ENTRIES.c.request_key == author["request"]["key"])
        with self._database.reading() as connection:
            row = connection.execute(query).first()
        return None if row is None else _same_request(to_entry(row), author)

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
        """Record an engineer's verdict beside a decision, which stays as it was, and give the new entry.

        Args:
            part: The part's id; several id fields are joined by `/`.
            verdict: One of the verdicts of the policy that decided.
            name: The engineer who gives it.
            reason: Why.
            run: The number of the decision's entry; the part's latest by default.
            row: Its row from 1, if the run has the part more than once.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
        """
        if not name.strip() or not reason.strip():
            raise InputError(tr("an override needs the engineer's name and a reason"))
        events = [
            e
            for e in self.history(part)
            if e.decision and run in (None, e.entry.number) and row in (None, e.row)
        ]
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
        (event,), original = events, events[0].decision
        assert original
        if verdict not in (verdicts := original._evaluation.compiled.verdicts):
            message = tr("that run's policy has no verdict `{verdict}`").format(verdict=verdict)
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
        return _same_request(self._appender.append(Draft(facts, postings)), author)

    def entries(self) -> Iterator[Entry]:
        """Every run and override, oldest first."""
        with self._database.reading() as connection:
            yield from map(to_entry, entry_rows(connection))

    def history(self, part: str) -> list[Event]:
        """Every decision on a part, as it was made, and every override, oldest first.

        Args:
            part: The part's id; several id fields are joined by `/`.
        """
        return self._history(part) or (self._history(part.strip()) if part != part.strip() else [])

    def _history(self, part: str) -> list[Event]:
        events = []
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            for number, rows in candidates(connection, part):
                try:
                    entry = read_entry(connection, number)
                except InputError:
                    raise Damaged(
                        tr("entry {number} was removed. {hint}").format(number=number, hint=RUN_VERIFY)
                    ) from None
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
        """The decision at one row of a run, whether or not the part has an id.

        Args:
            run: The number of the run's entry.
            row: Counted from 1.
        """
        with self._database.reading() as connection:
            runs, entry = StoredRuns(connection, self._registry), read_entry(connection, run)
            for _, decision in runs.decisions(entry, [row - 1]):
                return Event(entry, row, decision, runs.bundle(entry).versions)
        raise InputError(
            tr("run {run} has {count} rows, and no row {row}").format(
                run=run, count=Count(entry.facts["parts"]), row=row
            )
        )

    def policy(self, run: int) -> Policy:
        """The policy that decided a run, with its models as they were then.

        Args:
            run: The number of the run's entry.
        """
        with self._database.reading() as connection:
            bundle = StoredRuns(connection, self._registry).bundle(read_entry(connection, run))
        return Policy(bundle.recompile(self._registry()))

    def table(self, run: int, *, lang: str = "en") -> pl.DataFrame:
        """A run's ids, verdicts, rules, reasons and values, as they were. It needs no plugin.

        Args:
            run: The number of the run's entry.
            lang: The language of the reasons.
        """
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            return run_table(runs, read_entry(connection, run), check_language(lang))

    def policy_text(self, run: int) -> str:
        """The policy file that decided a run, as it was written.

        Args:
            run: The number of the run's entry.
        """
        with self._database.reading() as connection:
            return StoredRuns(connection, self._registry).bundle(read_entry(connection, run)).text

    def replay(self, run: int | None = None) -> Iterator[Replay]:
        """Compute runs again from the ledger alone, with today's software, and compare.

        Args:
            run: The number of one run's entry; each run in turn by default.
        """
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            every = (entry for entry in map(to_entry, entry_rows(connection)) if entry.kind == "run")
            for entry in every if run is None else [read_entry(connection, run)]:
                yield replay_run(runs, entry, self._registry())

    def verify(self, head: str | None = None) -> Verification:
        """Check that nothing in the ledger was edited, removed or reordered.

        Args:
            head: The `head` of an earlier check. Its entry must still be there, which shows a cut tail.
        """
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


class SharedCommit:
    """Records several decisions with one wait for the disk. Each gets its own entry, as from `Ledger.record`.

    It is the engine's own, for the server. Use it in a `with` block, which holds the decisions till `commit`.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._open_drafts = ledger, ExitStack()
        self._drafts: list[Draft] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open_drafts.close()

    def add(self, decision: Decision, *, operator: str | None, key: str | None, request: bytes) -> None:
        """Takes what `Ledger.record` does. If it raises, the decisions already added are unharmed."""
        draft = self._ledger._draft(decision, operator, key, request)
        self._drafts.append(self._open_drafts.enter_context(draft))

    def commit(self) -> list[Entry | KeyReused]:
        """Each decision's entry or refusal, in the order of adding. Any other failure records none."""
        entries = self._ledger._appender.append_together(self._drafts) if self._drafts else []
        results: list[Entry | KeyReused] = []
        for entry, draft in zip(entries, self._drafts, strict=True):
            try:
                results.append(_same_request(entry, draft.facts))
            except KeyReused as error:
                results.append(error)
        return results


def _same_request(entry: Entry, author: Mapping[str, Any]) -> Entry:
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
