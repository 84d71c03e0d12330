"""All that can be asked of a ledger without changing it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, Self, TypeVar

import polars as pl
import sqlalchemy as sql

from rsl_engine.base.errors import LedgerError
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.engine import Engine
from rsl_engine.ledger.head import HeadReader
from rsl_engine.ledger.indexes.indexing import derived_tables
from rsl_engine.ledger.indexes.journal_index import linked
from rsl_engine.ledger.indexes.open_parts import OpenParts
from rsl_engine.ledger.indexes.part_keys import part_keys
from rsl_engine.ledger.runs.listing import run_table
from rsl_engine.ledger.runs.replay import Replay, replay_run
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.standing.earlier_readings import LOOKED_UNTIL, add_history
from rsl_engine.ledger.standing.holds import may_be_on
from rsl_engine.ledger.standing.present import Present
from rsl_engine.ledger.standing.settling import Subject
from rsl_engine.ledger.storage.chain import Entry, entry_rows, read_entry, to_entry
from rsl_engine.ledger.storage.database import Database
from rsl_engine.ledger.verification import Verification, verify_ledger
from rsl_engine.ledger.views.act import gather_act
from rsl_engine.ledger.views.events import Event, event_at, indexed_entry, part_history
from rsl_engine.ledger.views.review import Moment, Page, RunFilter, journal_page, queue_page, read_moment
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.run import Run
from rsl_engine.policy.running.standing import EngineerVerdict, Standing
from rsl_engine.tables.cells.spelling import cell_text

Result = TypeVar("Result", bound=Run | Decision)


class LedgerReader:
    """The half of `Ledger` that only reads. It leaves a ledger of an older format as it is."""

    def __init__(self, database: Database, engine: Engine | None) -> None:
        if isinstance(engine, sql.Engine):
            raise LedgerError(
                tr(
                    "`engine` takes the Engine of rsl-engine, not that of SQLAlchemy. "
                    "Give the database's URL as the first argument."
                )
            )
        self._database, self._heads = database, HeadReader(database)
        self._registry = cache(lambda: (engine or Engine())._registry)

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

    def settle(self, result: Result) -> Result:
        """Give a run or a decision the verdicts that stand, as `record` does, but record nothing.

        Args:
            result: What `Policy.evaluate` or `Policy.decide` gave. It is changed, and returned.
        """
        add_history(self._heads, result)
        subject = Subject.of(result)
        with self._heads.view() as view:
            matches = subject.matches(view.head.book, OpenParts(view.tables))
            subject.settle(subject.standing(matches, StoredRuns(view.connection)))
        return result

    def holds(self, parts: Iterable[object] | None = None) -> dict[str, list[EngineerVerdict]]:
        """The holds in force by part, oldest first. A part that is not held has no key.

        Args:
            parts: Ids, in any number; every held part by default. A hold under any policy counts, and so
                does one on an id that may be the same but typed otherwise.
        """
        with self._heads.view() as view:
            book = view.head.book
        found: dict[str, list[EngineerVerdict]] = {}
        if parts is None:
            for hold in sorted((h for own in book.by_key.values() for h in own), key=lambda h: h.entry):
                found.setdefault(str(hold.part), []).append(hold)
            return found
        ids = list(dict.fromkeys(filter(None, map(cell_text, [parts] if isinstance(parts, str) else parts))))
        for row, hold in book.candidates(part_keys(ids).similar):
            if may_be_on(hold, ids[row]):
                found.setdefault(ids[row], []).append(hold)
        return found

    def queue(self, *, policy: str | None = None, limit: int = 50, after: str | None = None) -> Page:
        """The decisions that wait for a person, oldest first. `close_item` takes one out.

        Args:
            policy: Only those of the policy of this name.
            limit: The most decisions on a page, up to 1,000.
            after: The `next` of the page before.
        """
        with self._present() as present:
            return queue_page(present, policy, limit, after)

    def journal(
        self,
        *,
        start: Moment | None = None,
        end: Moment | None = None,
        verdict: str | None = None,
        policy: str | None = None,
        operator: str | None = None,
        reference: str | None = None,
        limit: int = 50,
        after: str | None = None,
    ) -> Page:
        """The recorded decisions as they stand now: the newest entry first, and its rows in order.

        Args:
            start: The first day or moment of recording. Without a zone, it is by this machine's clock.
            end: The last, which is included.
            verdict: Only those at which this verdict stands.
            policy: Only those of the policy of this name.
            operator: Only those that this operator recorded.
            reference: Only those recorded with this reference.
            limit: The most decisions on a page, up to 1,000.
            after: The `next` of the page before.
        """
        period = read_moment(start, "from"), read_moment(end, "to")
        with self._present() as present:
            return journal_page(
                present, RunFilter(*period, verdict, policy, operator, reference), limit, after
            )

    def entries(self, kind: str | None = None) -> Iterator[Entry]:
        """Every entry, oldest first.

        Args:
            kind: Only those of this kind, as "override".
        """
        with self._database.reading() as connection:
            if kind in (None, "run"):
                yield from (e for e in map(to_entry, entry_rows(connection)) if kind in (None, e.kind))
                return
            with derived_tables(connection) as tables:
                numbers = linked(tables, f"kind {kind}")
            yield from (indexed_entry(StoredRuns(connection), number) for number in numbers)

    def history(self, part: str) -> list[Event]:
        """Every decision on a part, as it was made, and every override and lifted hold, oldest first.

        Args:
            part: The part's id; several id fields are joined by `/`.
        """
        with self._database.reading() as connection:
            return part_history(StoredRuns(connection, self._registry), part)

    def event(self, run: int, row: int = 1, *, with_overrides: bool = False) -> Event:
        """The decision at one row of a run, whether or not the part has an id.

        Args:
            run: The number of the run's entry.
            row: Counted from 1.
            with_overrides: As it stands now, after any override, and not as it was made.
        """
        if with_overrides:
            with self._present() as present:
                return event_at(present.runs, run, row, partial(present.decisions, with_members=True))
        with self._database.reading() as connection:
            runs = StoredRuns(connection, self._registry)
            return event_at(runs, run, row, runs.decisions)

    def policy(self, run: int) -> Policy:
        """The policy that decided a run, with its models as they were then.

        Args:
            run: The number of the run's entry.
        """
        with self._database.reading() as connection:
            bundle = StoredRuns(connection, self._registry).bundle(read_entry(connection, run))
        return Policy(bundle.recompile(self._registry()))

    def table(self, run: int, *, lang: str = "en", with_overrides: bool = False) -> pl.DataFrame:
        """A run's ids, verdicts, rules, reasons and values, as they were. It needs no plugin.

        After them come `policy_verdict`, `flags`, and each row's latest override: `override`, `override_by`,
        `override_reason` and `override_entry`.

        Args:
            run: The number of the run's entry.
            lang: The language of the reasons.
            with_overrides: `verdict` and `reason` are as they stand now, after any override.
        """
        with self._present() as present:
            entry = read_entry(present.view.connection, run)
            return run_table(present, entry, check_language(lang), with_overrides=with_overrides)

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

    def _act(self, lang: str, run: int | None, **wanted: Any) -> dict[str, Any]:
        period = read_moment(wanted.pop("start", None), "from"), read_moment(wanted.pop("end", None), "to")
        with self._present() as present:
            return gather_act(present, RunFilter(*period, **wanted), run, lang)

    def _as_recorded(self, result: Result, entry: Entry) -> Result:
        """For a retry of the run `entry`: what the ledger added then, and any hold placed since."""
        add_history(self._heads, result, entry.facts.get(LOOKED_UNTIL, 0))
        subject = Subject.of(result)
        with self._present() as present:
            recorded = present.runs.standing(entry) or Standing()
            part_type = present.runs.bundle(entry).part_type
        subject.settle(subject.for_retry(recorded, present.view.head.book, part_type))
        return result

    @contextmanager
    def _present(self) -> Iterator[Present]:
        with self._heads.view() as view:
            yield Present(view, StoredRuns(view.connection, self._registry))
