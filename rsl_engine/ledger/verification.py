"""Checks every entry, blob and index row of a ledger against the chain of hashes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from rsl_engine.base.errors import InputError
from rsl_engine.ledger.chain import RUN_VERIFY, START, Entry, entry_rows, to_entry
from rsl_engine.ledger.database import BLOBS, INDEX, Damaged, Database
from rsl_engine.ledger.part_index import Postings
from rsl_engine.ledger.stored_runs import StoredRuns
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.running.ids import joined_ids

_POSTINGS = sql.select(INDEX.c.bucket, sql.type_coerce(INDEX.c.postings, sql.types.NullType)).where(
    INDEX.c.entry == sql.bindparam("entry")
)


@dataclass
class Verification:
    """What a check of the whole ledger found.

    Args:
        entries: How many entries are sound, counted from the first.
        head: The hash of the last of those. Keep it elsewhere, to give to a later check.
        problem: The first fault found, if any.
    """

    entries: int = 0
    head: str = START
    problem: str | None = None

    @property
    def intact(self) -> bool:
        """No fault was found."""
        return self.problem is None


def verify_ledger(database: Database, registry: Callable[[], Registry], head: str | None) -> Verification:
    """`head` may be that of any earlier moment: the ledger may have grown since."""
    if head is not None and not re.fullmatch(r"[0-9a-f]{64}", head := head.strip().lower()):
        raise InputError("a head hash is 64 hexadecimal digits, as `rsl audit verify` prints it")
    result = Verification()
    try:
        with database.reading() as connection:
            reached = _walk(connection, StoredRuns(connection, registry), result, head)
            if (
                database.path
                and (fault := connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()) != "ok"
            ):
                raise Damaged(f"the database file is inconsistent: {fault}")
        if not reached:
            raise Damaged(f"no entry has the head hash {head}: the tail was cut, or the chain rewritten")
    except Damaged as damage:
        result.problem = str(damage).removesuffix(f" {RUN_VERIFY}")
    return result


def _walk(connection: sql.Connection, runs: StoredRuns, result: Verification, head: str | None) -> bool:
    """True if the chain passes through `head`."""
    # These are listed first, so that whatever a writer adds meanwhile is not taken for a stray.
    unreferenced = set(connection.scalars(sql.select(BLOBS.c.hash)))
    indexed = set(connection.scalars(sql.select(INDEX.c.entry).distinct()))
    reached = head in (None, START)
    for row in entry_rows(connection):
        expected = result.entries + 1
        if row.number != expected:
            raise Damaged(f"entry {expected} was removed: the next one is {row.number}")
        entry = to_entry(row)
        if row.previous != result.head:
            raise Damaged(f"entry {expected} does not follow entry {expected - 1}: one of them was replaced")
        try:
            unreferenced -= _check_content(connection, runs, entry, row.request_key)
        except Damaged:
            raise
        except (LookupError, TypeError, ValueError, InputError) as error:
            raise Damaged(f"entry {expected} is not one that rsl-engine wrote ({error!r})") from None
        result.entries, result.head, reached = expected, entry.hash, reached or entry.hash == head
        indexed.discard(expected)
    if indexed:
        raise Damaged(
            f"entry {min(indexed, key=str)} is in the look-up index but not in the chain: it was removed"
        )
    if unreferenced:
        raise Damaged(
            f"the stored data {str(min(unreferenced, key=str))[:12]} belongs to no entry: "
            f"one was removed after entry {result.entries}"
        )
    return reached


def _check_content(connection: sql.Connection, runs: StoredRuns, entry: Entry, request_key: Any) -> set[str]:
    """Build the entry's index again from its blobs. Gives the names of those blobs."""
    postings, blobs = Postings(), set()
    if request_key != entry.facts.get("request", {}).get("key"):
        raise Damaged(f"entry {entry.number}: its request key was edited")
    if entry.kind == "run":
        compiled = runs.bundle(entry).compiled
        for first, block in runs.blocks(entry):
            ids = joined_ids(compiled, block.inputs(compiled, compiled.ids))
            postings.add([] if ids is None else ids.to_list(), first)
        blobs = {entry.facts["bundle"], *(name for name, _ in entry.facts["blocks"])}
    else:
        postings.add([entry.facts["part"]], 0)
    stored = {row[0]: row[1] for row in connection.execute(_POSTINGS, {"entry": entry.number})}
    if stored != dict(postings.buckets()):
        raise Damaged(f"entry {entry.number}: its rows of the look-up index were edited, added to or removed")
    return blobs
