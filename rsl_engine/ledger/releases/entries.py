"""Releases, rollbacks and proposals as entries of the chain, and which release is in force.

The `files` of each name its blobs: `policy`, as a run's is kept; `sources`, a zip of the files that it was
made from; and `preview`. A first release may also have `policy_before` and `sources_before`, which a service
was using. A rollback names the blobs of what it restores, so a policy's last entry tells what is in force.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sql

from rsl_engine.ledger.indexes.indexing import is_upgraded
from rsl_engine.ledger.releases.policy_files import PolicyFiles
from rsl_engine.ledger.runs.bundles import Bundle
from rsl_engine.ledger.runs.stored_runs import StoredRuns
from rsl_engine.ledger.storage.archives import pack, unpack
from rsl_engine.ledger.storage.chain import Entry, read_blob
from rsl_engine.ledger.storage.derived_tables import LINKS
from rsl_engine.ledger.views.events import indexed_entry

CHANGES = ("release", "rollback")
_NUMBERS = (
    sql.select(LINKS.c.entry)
    .where(LINKS.c.name.in_(sql.bindparam("names")), LINKS.c.entry > sql.bindparam("after"))
    .order_by(LINKS.c.entry)
)


def entries_of(connection: sql.Connection, kinds: Iterable[str], after: int = 0) -> list[Entry]:
    """Oldest first, from a ledger of today's format."""
    numbers = connection.scalars(
        _NUMBERS, {"names": [f"kind {kind}" for kind in kinds], "after": after}
    ).all()
    return [indexed_entry(StoredRuns(connection), number) for number in numbers]


def changes_of(connection: sql.Connection, policy: str | None = None) -> list[Entry]:
    """The releases and rollbacks, oldest first. A ledger of version 1 has none."""
    found = entries_of(connection, CHANGES) if is_upgraded(connection) else []
    return [entry for entry in found if policy in (None, entry.facts["policy"])]


def has_policy(entry: Entry) -> bool:
    """Not so for a rollback that withdrew the only release."""
    return entry.facts["policy_version"] is not None


def rollback_target(changes: Sequence[Entry]) -> dict[str, Any] | None:
    """What a rollback would restore, from one policy's changes. None if nothing is left to undo."""
    standing: list[Entry] = []
    for entry in changes:
        standing = [*standing, entry] if entry.kind == "release" else standing[:-1]
    if not standing:
        return None
    last = standing[-1].facts
    if "policy_before" in last["files"]:
        files = {name: last["files"][f"{name}_before"] for name in ("policy", "sources")}
        return {"policy_version": last["previous_version"], "main": last["main_before"], "files": files}
    before = next((entry for entry in changes if entry.number == last["replaces"]), None)
    if before is None or not has_policy(before):
        return {"policy_version": None}
    files = {name: before.facts["files"][name] for name in ("policy", "sources")}
    return {"policy_version": before.facts["policy_version"], "main": before.facts["main"], "files": files}


def blobs_of(connection: sql.Connection, entry: Entry) -> dict[str, bytes]:
    return {name: read_blob(connection, blob) for name, blob in entry.facts["files"].items()}


def pack_sources(files: PolicyFiles) -> bytes:
    return pack(dict(sorted(files.contents.items())))


def sources_of(connection: sql.Connection, facts: Mapping[str, Any]) -> PolicyFiles:
    compiled = Bundle(read_blob(connection, facts["files"]["policy"])).compiled
    overrides = {name: compiled.parameters[name] for name in compiled.overridden}
    with unpack(read_blob(connection, facts["files"]["sources"])) as archive:
        return PolicyFiles(
            facts["main"], {name: archive.read(name) for name in archive.namelist()}, overrides
        )
