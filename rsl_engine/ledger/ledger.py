"""The ledger as programs use it. What only reads is in `reader.py`."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from rsl_engine.engine import Engine
from rsl_engine.ledger.appending import Appender, same_request
from rsl_engine.ledger.authors import Author, check_key, login
from rsl_engine.ledger.backup import back_up, restore
from rsl_engine.ledger.indexes.indexing import reindex
from rsl_engine.ledger.reader import LedgerReader
from rsl_engine.ledger.recording import StreamRecording, WholeRecording
from rsl_engine.ledger.standing.overriding import (
    check_signed,
    choose_decision,
    entry_draft,
    lift_draft,
    override_draft,
)
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.ledger.storage.database import Database
from rsl_engine.ledger.verification import Verification
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.running.run import Run


class Ledger(LedgerReader):
    """A record of decisions and overrides, chained by hash. Threads and processes can share it.

    Args:
        location: A SQLite file or a PostgreSQL URL. The ledger is made on first writing.
        operator: Who is recorded with each entry; the user's login by default.
        engine: Its plugins serve to replay runs; the installed ones by default.
        wait: Seconds to wait for a ledger that is locked or silent; RSL_LEDGER_WAIT, or 60, by default.

    >>> from tempfile import TemporaryDirectory
    >>> from rsl_engine import Engine, Ledger
    >>> frame = {"serial": "0205", "built": "2024-05-01", "ndt_passed": True, "period": 24}
    >>> decision = Engine().load_policy("side-frame").decide(frame, as_of="2026-01-01")
    >>> with TemporaryDirectory() as folder, Ledger(f"{folder}/depot.db") as ledger:
    ...     run = ledger.record(decision)
    ...     override = ledger.override("0205", "reject", name="A. Petrova", reason="Dropped.")
    ...     print([event.entry.kind for event in ledger.history("0205")])
    ...     print(ledger.event(run.number).decision.verdict, override.facts["verdict"])
    ...     again = Engine().load_policy("side-frame").decide(frame, as_of="2026-01-02")
    ...     entry = ledger.record(again)
    ...     print(again.verdict, again.policy_verdict)
    ...     print(ledger.verify().intact, [replay.agrees for replay in ledger.replay()])
    ['run', 'override']
    accept reject
    reject accept
    True [True, True]
    """

    def __init__(
        self,
        location: str | os.PathLike[str],
        *,
        operator: str | None = None,
        engine: Engine | None = None,
        wait: float | None = None,
    ) -> None:
        super().__init__(Database(location, wait), engine)
        self._appender = Appender(self._database, self._heads)
        self._operator = operator or login()

    def backup(self, file: str | os.PathLike[str]) -> Verification:
        """Copy the ledger as it is at one moment, even while others write, and give the check of the copy.

        Args:
            file: A new SQLite file, whichever database the ledger is in.
        """
        return back_up(self._database, file, self._registry)

    def restore(self, file: str | os.PathLike[str], head: str | None = None) -> Verification:
        """Check a backup, copy it into this ledger, which must have no entries, and give the check of that.

        Args:
            file: What `backup` wrote.
            head: A head hash that the backup must have.
        """
        return restore(self._database, file, self._registry, head)

    def start(self) -> None:
        """Make the ledger or bring it to today's format, and raise now if it cannot be written."""
        self._appender.start()

    def record(
        self,
        result: Run | Decision,
        *,
        operator: str | None = None,
        key: str | None = None,
        request: bytes | None = None,
        reference: str | None = None,
    ) -> Entry:
        """Record a run or one decision, whole or not at all, and give its entry.

        `result` then has the verdicts that stand, so read or write them only after this.

        Args:
            result: What `Policy.evaluate` or `Policy.decide` gave.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
            request: What a retry must repeat, or be refused. By default the decisions are compared.
            reference: The caller's own name for it, such as a work order. `journal` finds it by that.
        """
        with closing(WholeRecording(self._appender, self._author(operator, key, reference))) as recording:
            entry = self._appender.append(recording.draft(result, request))
            recording.settle(entry)
        return entry

    def find(self, key: str, request: bytes, *, operator: str | None = None) -> Entry | None:
        """The entry that `record` would give to a retry, or None if the key is new.

        Args:
            key: The key that was given to `record`.
            request: The request that was given with it. Another one raises `InputError`.
            operator: Whose key it is; the ledger's own `operator` by default.
        """
        author = self._author(operator, key)
        with self._database.reading() as connection:
            entry = author.earlier_entry(connection)
        return entry and same_request(entry, author.facts(request))

    def override(
        self,
        part: str,
        verdict: str,
        *,
        name: str,
        reason: str,
        run: int | None = None,
        row: int | None = None,
        seen: Collection[int] | None = None,
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """Record an engineer's verdict beside a decision, which stays as it was, and give the new entry.

        One that is graver than the policy's, or is the gravest, holds the part: no later decision is milder.
        An override of the held decision, or of a later one, takes the hold's place.

        Args:
            part: The part's id; several id fields are joined by `/`.
            verdict: One of the verdicts of the policy that decided.
            name: The engineer who gives it.
            reason: Why.
            run: The number of the decision's entry; the part's latest by default.
            row: Its row from 1, if the run has the part more than once.
            seen: The entries of the part's holds that the engineer has read. Any other hold refuses it.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
        """
        check_signed(name, reason)
        event = choose_decision(self.history(part), part, run, row)
        author = self._author(operator, key).facts(repr((part, verdict, name, reason, run, row)).encode())
        return self._appender.append(override_draft(event, verdict, name, reason, author, seen=seen))

    def close_item(
        self,
        run: int,
        row: int,
        verdict: str,
        *,
        name: str,
        reason: str,
        seen: Collection[int] | None = None,
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """Take a decision out of the queue by an override. It is refused if that no longer waits.

        Args:
            run: The number of the decision's entry.
            row: Its row, from 1. The part need have no id.
            verdict: One of the verdicts of the policy that decided, but not "review".
            name: The engineer who gives it.
            reason: Why.
            seen: The entries of the part's holds that the engineer has read. Any other hold refuses it.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
        """
        check_signed(name, reason)
        author = self._author(operator, key).facts(repr(("close", run, row, verdict, name, reason)).encode())
        draft = override_draft(self.event(run, row), verdict, name, reason, author, seen=seen, closes=True)
        return self._appender.append(draft)

    def lift(
        self,
        part: str,
        *,
        name: str,
        reason: str,
        hold: int | None = None,
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """Lift a hold, so that the policy alone decides on the part from now on, and give the new entry.

        Args:
            part: The part's id; several id fields are joined by `/`.
            name: The engineer who lifts it.
            reason: Why.
            hold: The number of the hold's entry, if the part has several.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
        """
        check_signed(name, reason)
        author = self._author(operator, key).facts(repr(("lift", part, name, reason, hold)).encode())
        return self._appender.append(lift_draft(part, hold, name, reason, author))

    def reindex(self) -> None:
        """Make the lists of holds, the queue and the journal's index again from the entries, which stay."""
        with self._database.reading():  # a mistyped name must not start a new ledger
            pass
        with self._database.writing() as connection:
            reindex(connection)

    def _append(
        self,
        kind: str,
        facts: Mapping[str, Any],
        files: Mapping[str, bytes] | None = None,
        *,
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """An entry of a further kind, which `entries(kind)` finds and `verify` covers.

        It is in the history of each of its `facts["ids"]`. Its `facts["files"]` name the blobs of `files`.
        """
        author = self._author(operator, key).facts(repr((kind, facts, files)).encode())
        return self._appender.append(entry_draft({"kind": kind, **author, **facts}, files))

    @contextmanager
    def _recording(self, key: str | None, reference: str | None) -> Iterator[StreamRecording]:
        author = self._author(None, check_key(key), reference)
        self.start()
        with closing(StreamRecording(self._appender, author)) as recording:
            yield recording

    def _author(self, operator: str | None, key: str | None, reference: str | None = None) -> Author:
        return Author(operator or self._operator, key, reference)
