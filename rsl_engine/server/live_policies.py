"""The policies that a service decides by: its own, but for those that the ledger has a release of."""

import logging
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sqlalchemy as sql

from rsl_engine.base.errors import LedgerError, RslError
from rsl_engine.base.words import Words, tr
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.releases.entries import CHANGES, entries_of, has_policy
from rsl_engine.ledger.releases.policy_files import Candidate
from rsl_engine.ledger.releases.releases import Releases
from rsl_engine.ledger.runs.bundles import prepare_to_record
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.ledger.storage.database import Damaged
from rsl_engine.policy.policy import Policy

_log = logging.getLogger("rsl_engine.server")
_FAILING = tr("THE TESTS OF `{name}` FAIL, so its verdicts may be wrong: {tests}. See `rsl check`.")
_DIFFERS = tr(
    "the ledger's release of `{name}` (version {released}, entry {entry}) differs from its folder (version "
    "{own}). The release is served. To use the folder's policy, release it."
)
_DRIFTED = tr(
    "`{name}` was approved as version {approved}, but the plugins installed now make it {version}. "
    "Release it again."
)
UNUSABLE = tr(
    "the release of `{name}` cannot be loaded here, so there is no verdict. The server's log has the cause."
)


@dataclass(frozen=True)
class InUse:
    """At one moment. It never changes, so a request that has taken its policy ends with it."""

    policies: Mapping[str, Policy]
    releases: Mapping[str, Entry] = field(default_factory=dict)
    """One whose policy could not be loaded is here alone: the service's own must not stand in for it."""
    last: int = 0


class LivePolicies:
    def __init__(self, own: Mapping[str, Policy], ledger: Ledger) -> None:
        self.now, self._ledger = InUse(own), ledger
        self.own = {name: Candidate.of(policy) for name, policy in own.items()}
        """With their files as they were at the start: a later edit on disk must not slip into a release."""
        self._lock = threading.Lock()
        self._warnings: dict[tuple[str, int | None], list[Words]] = {}
        for policy in own.values():
            prepare_to_record(policy)
        self.catch_up()

    def catch_up(self) -> InUse:
        """Take up whatever was released or rolled back, by any process. With nothing new, it is one query."""
        with self._ledger._database.reading() as connection:
            if new := entries_of(connection, CHANGES, self.now.last):
                with self._lock:
                    self._apply(connection, [entry for entry in new if entry.number > self.now.last])
        return self.now

    def warnings(self, name: str) -> list[Words]:
        """What those who use a policy must know. Its tests are run once."""
        now = self.now
        entry = now.releases.get(name)
        key = name, entry.number if entry else None
        if key not in self._warnings:
            self._warnings[key] = list(self._doubts(name, now.policies.get(name), entry))
        return self._warnings[key]

    def _apply(self, connection: sql.Connection, new: list[Entry]) -> None:
        policies, releases = dict(self.now.policies), dict(self.now.releases)
        for name, entry in {entry.facts["policy"]: entry for entry in new}.items():
            releases.pop(name, None)
            policy = self.own[name].policy if name in self.own else None
            if has_policy(entry):
                releases[name], policy = entry, self._load(connection, entry)
            if policy:
                policies[name] = policy
            else:
                policies.pop(name, None)
        self.now = InUse(policies, releases, new[-1].number if new else self.now.last)

    def _load(self, connection: sql.Connection, entry: Entry) -> Policy | None:
        try:
            policy = Releases(self._ledger)._load(connection, entry.facts)
        except RslError as error:
            if isinstance(error, LedgerError) and not isinstance(error, Damaged):
                raise
            _log.error("error: the release in entry %s cannot be loaded: %s", entry.number, error)
            return None
        prepare_to_record(policy)
        return policy

    def _doubts(self, name: str, policy: Policy | None, entry: Entry | None) -> Iterator[Words]:
        if policy is None:
            yield UNUSABLE.format(name=name)
            return
        try:
            failed: list[object] = [f"`{test.name}`" for test in policy.check().tests if not test.passed]
        except RslError as error:
            failed = [error.words]
        if failed:
            yield _FAILING.format(name=name, tests=Words(", ").join(failed))
        if entry and (approved := entry.facts["policy_version"]) != policy.version:
            yield _DRIFTED.format(name=name, approved=approved[:6], version=policy.version[:6])
        if entry and name in self.own and (own := self.own[name].policy).version != policy.version:
            yield _DIFFERS.format(
                name=name, entry=entry.number, released=policy.version[:6], own=own.version[:6]
            )
