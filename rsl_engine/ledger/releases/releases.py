"""Releases as programs use them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sql

from rsl_engine.base.errors import InputError, OptionError, suggest
from rsl_engine.base.json_text import to_json
from rsl_engine.base.words import tr
from rsl_engine.ledger.appending import Draft, Writing
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.releases import entries
from rsl_engine.ledger.releases.approval import (
    CAUTIONS,
    OVERTAKEN,
    REFUSED,
    Refused,
    check_unchanged,
    facts_of,
    read_preview,
    refuse_for,
)
from rsl_engine.ledger.releases.policy_files import Candidate, PolicyFiles, load_upload
from rsl_engine.ledger.releases.preview import (
    Preview,
    describe_release,
    hold_cautions,
    refusals_by_tests,
    renames_parts,
)
from rsl_engine.ledger.releases.recent import latest_runs
from rsl_engine.ledger.releases.uploads import read_upload
from rsl_engine.ledger.runs.bundles import Bundle, pack_policy
from rsl_engine.ledger.standing.overriding import Overtaken, entry_draft
from rsl_engine.ledger.standing.present import Present
from rsl_engine.ledger.storage.archives import pack
from rsl_engine.ledger.storage.chain import Entry, read_blob, read_entry
from rsl_engine.ledger.storage.database import TABLES
from rsl_engine.policy.policy import Policy

_NO_PROPOSAL = tr("entry {number} is not a proposal")
_NOTHING_TO_UNDO = tr("`{name}` has no release to roll back")
_NO_FILES = tr("the ledger has no release of `{name}` to take the other files from")
_OTHER_NAME = tr("the uploaded policy is named `{found}`, not `{name}`")


class Releases:
    """The policies that a ledger has in force. Every service on that ledger decides by them.

    Args:
        ledger: Its engine loads the policies, and its operator is recorded unless another is given.

    >>> from tempfile import TemporaryDirectory
    >>> from rsl_engine import Engine, Ledger, Releases
    >>> with TemporaryDirectory() as folder, Ledger(f"{folder}/depot.db") as ledger:
    ...     releases = Releases(ledger)
    ...     preview = releases.preview(Engine().load_policy("side-frame"))
    ...     print(preview["refusals"], releases.approve(preview, reason="Order 12.").kind)
    ...     print(releases.policy("side-frame").version == preview["version"])
    ...     print(releases.roll_back("side-frame").kind, releases.policy("side-frame"))
    [] release
    True
    rollback None
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._served: Mapping[str, Candidate] = {}

    @classmethod
    def _of_service(cls, ledger: Ledger, served: Mapping[str, Candidate]) -> "Releases":
        """Each of a service's own policies counts as in use while it has no release."""
        releases = cls(ledger)
        releases._served = served
        return releases

    def preview(self, new: Policy | Mapping[str, bytes], *, policy: str | None = None) -> Preview:
        """Test a policy and compare it with the one in use. No entry is recorded.

        Args:
            new: A loaded policy; or an upload, as each file's bytes by its name, where a `.zip` is unpacked.
                An uploaded policy can read no other file.
            policy: The name of the policy in use that an upload changes. Its files supply those not uploaded.
        """
        ledger = self._ledger
        if not _exists(ledger):  # a mere look must not start one
            with TemporaryDirectory(prefix="rsl-") as folder, Ledger(Path(folder, "empty.db")) as empty:
                empty._registry = ledger._registry
                empty.start()
                return Releases(empty).preview(new, policy=policy)
        with ledger._database.reading() as connection:
            known = {entry.facts["policy"]: entry for entry in entries.changes_of(connection)}
            base = None if policy is None else self._files(connection, policy, known.get(policy))
        loaded = (
            Candidate.of(new)
            if isinstance(new, Policy)
            else load_upload(read_upload(new), base, ledger._registry())
        )
        name = loaded.policy.name
        if policy not in (None, name):
            raise OptionError(_OTHER_NAME.format(found=name, name=policy), ("policy",))
        blobs = {
            "policy": pack_policy(loaded.policy._evaluator)[1],
            "sources": entries.pack_sources(loaded.files),
        }
        # What is tested is what a service will read back.
        candidate = loaded._replace(policy=self._restore(blobs["policy"]))
        last = known.get(name)
        facts: dict[str, Any] = {"main": loaded.files.main}
        replaces, in_force = (last.number, last.facts["policy_version"]) if last else (None, None)
        with ledger._present() as present:
            old = self._in_use(present, name, last)
            documents = describe_release(present, candidate, old, replaces, in_force=in_force)
        if old and renames_parts(old, candidate.policy):
            facts["renames_parts"] = True
        if not in_force and (served := self._served.get(name)):
            facts["main_before"] = served.files.main
            blobs |= {
                "policy_before": pack_policy(served.policy._evaluator)[1],
                "sources_before": entries.pack_sources(served.files),
            }
        blobs["preview"] = pack({"preview.json": to_json(documents), "facts.json": to_json(facts)})
        return read_preview(blobs)

    def propose(self, preview: Preview, *, operator: str | None = None, key: str | None = None) -> Preview:
        """Record a preview for someone else to approve, and give it with the number of its `proposal`.

        Args:
            preview: What `preview` gave. One with `refusals` raises `InputError`.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
        """
        refuse_for(preview, "refusals")
        author = self._ledger._author(operator, key).facts(f"proposal {preview['version']}".encode())
        draft = entry_draft({"kind": "proposal", **author, **facts_of(preview)}, preview._blobs)
        return self.proposal(self._ledger._appender.append(draft).number)

    def proposal(self, number: int) -> Preview:
        """A recorded preview, as it was made.

        Args:
            number: That of its entry.
        """
        with self._ledger._database.reading() as connection:
            if (entry := read_entry(connection, number)).kind != "proposal":
                raise InputError(_NO_PROPOSAL.format(number=number))
            return replace(read_preview(entries.blobs_of(connection, entry)), proposal=number)

    def approve(
        self,
        preview: Preview,
        *,
        name: str | None = None,
        reason: str = "",
        despite_cautions: bool = False,
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """Put a previewed policy in force, and give the entry. Its tests are run once more.

        Args:
            preview: What `preview` or `proposal` gave.
            name: Who approves it; the operator by default.
            reason: Why, such as the number of an order.
            despite_cautions: The preview's `cautions` have been read, and are accepted.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.

        Raises:
            InputError: It has `refusals`, or `cautions` that are not accepted; or the policy was released or
                rolled back since the preview.
        """
        refuse_for(preview, "refusals")
        if not despite_cautions:
            refuse_for(preview, "cautions")
        if failing := refusals_by_tests(self._restore(preview._blobs["policy"]).check()):
            raise Refused(REFUSED.format(causes=failing[0]))
        facts, served = facts_of(preview), self._served.get(preview["policy"])

        def prepare(_: Draft, writing: Writing) -> None:
            changes = check_unchanged(writing, facts["policy"], facts["replaces"])
            is_own = served and not (changes and entries.has_policy(changes[-1]))
            if (
                served
                and is_own
                and "main_before" in facts
                and served.policy.version != facts["previous_version"]
            ):
                raise Overtaken(OVERTAKEN.format(name=facts["policy"]))
            if "renames_parts" in facts and not despite_cautions:  # a part may have been held since
                for caution in hold_cautions(writing.index.book, facts["policy"]):
                    raise Refused(REFUSED.format(causes=CAUTIONS.format(causes=caution)))

        signed = self._signed(("release", preview["fingerprint"]), name, reason, operator, key)
        facts |= {"proposal": preview.proposal, "cautions": preview["cautions"]}
        return self._ledger._appender.append(
            entry_draft({"kind": "release", **signed, **facts}, preview._blobs, prepare)
        )

    def roll_back(
        self,
        policy: str,
        *,
        release: int | None = None,
        name: str | None = None,
        reason: str = "",
        operator: str | None = None,
        key: str | None = None,
    ) -> Entry:
        """Undo a policy's latest release that still stands, and give the entry.

        What that release replaced is in force again. If the ledger has no such policy, each service goes back
        to the one that it was started with.

        Args:
            policy: Its name.
            release: The entry that you take to be in force. If it no longer is, this raises.
            name: Who rolls it back; the operator by default.
            reason: Why.
            operator: Who is recorded; the ledger's own `operator` by default.
            key: A retry by the same operator with the same key records nothing, and gets the first entry.
        """
        if not (changes := self.history(policy)):
            raise OptionError(
                _NOTHING_TO_UNDO.format(name=policy), ("policy",), suggest(policy, self.in_force())
            )
        seen, target = release or changes[-1].number, entries.rollback_target(changes)
        if target and "files" in target:  # one that no longer loads would leave the depot with none
            with self._ledger._database.reading() as connection:
                self._load(connection, target)

        def prepare(draft: Draft, writing: Writing) -> None:
            now = check_unchanged(writing, policy, seen)
            if (restored := entries.rollback_target(now)) is None:
                raise Overtaken(_NOTHING_TO_UNDO.format(name=policy))
            undone, back = now[-1].facts["policy_version"], restored["policy_version"] or "none"
            summary = f"{policy}: version {undone[:6]} -> {back[:6]}, by {draft.facts['name']}"
            draft.facts |= {**restored, "previous_version": undone, "replaces": seen, "summary": summary}

        signed = self._signed(("rollback", policy, release), name, reason, operator, key)
        return self._ledger._appender.append(
            entry_draft({"kind": "rollback", **signed, "policy": policy}, None, prepare)
        )

    def history(self, policy: str | None = None) -> list[Entry]:
        """The releases and rollbacks, oldest first.

        Args:
            policy: Only those of the policy of this name.
        """
        with self._ledger._database.reading() as connection:
            return entries.changes_of(connection, policy)

    def in_force(self) -> dict[str, Entry]:
        """For each policy's name, the release or rollback that put its present version in force."""
        last = {entry.facts["policy"]: entry for entry in self.history()}
        return {name: entry for name, entry in last.items() if entries.has_policy(entry)}

    def waiting(self) -> list[Entry]:
        """The proposals that can still be approved, oldest first. Their policy has not changed since."""
        last = {entry.facts["policy"]: entry.number for entry in self.history()}
        proposals = self._ledger.entries("proposal")
        return [entry for entry in proposals if entry.facts["replaces"] == last.get(entry.facts["policy"])]

    def policy(self, name: str) -> Policy | None:
        """The policy in force, with its models as they were approved; None if it has no release.

        Args:
            name: The policy's name.
        """
        entry = self.in_force().get(name)
        with self._ledger._database.reading() as connection:
            return self._load(connection, entry.facts) if entry else None

    def files(self, name: str) -> bytes:
        """A zip of the files of the policy in use, to edit and to send back.

        Args:
            name: The policy's name.
        """
        entry = self.in_force().get(name)
        with self._ledger._database.reading() as connection:
            return entries.pack_sources(self._files(connection, name, entry))

    def _files(self, connection: sql.Connection, name: str, last: Entry | None) -> PolicyFiles:
        if last and entries.has_policy(last):
            return entries.sources_of(connection, last.facts)
        if name not in self._served:
            raise OptionError(_NO_FILES.format(name=name[:200]), ("policy",))
        return self._served[name].files

    def _in_use(self, present: Present, name: str, last: Entry | None) -> Policy | None:
        """Its release, the service's own, or that of the latest run. None if that will not load."""
        with suppress(InputError):
            if last and entries.has_policy(last):
                return self._load(present.view.connection, last.facts)
            if name in self._served:
                return self._served[name].policy
            for run in latest_runs(present, name):
                return Policy(present.runs.bundle(run).recompile(self._ledger._registry()))
        return None

    def _load(self, connection: sql.Connection, facts: Mapping[str, Any]) -> Policy:
        return self._restore(read_blob(connection, facts["files"]["policy"]))

    def _restore(self, blob: bytes) -> Policy:
        return Policy(Bundle(blob).recompile(self._ledger._registry()))

    def _signed(
        self, request: object, name: str | None, reason: str, operator: str | None, key: str | None
    ) -> dict[str, Any]:
        author = self._ledger._author(operator, key)
        signature = {"name": (name or "").strip() or author.operator, "reason": reason}
        return author.facts(repr((request, signature)).encode()) | signature


def _exists(ledger: Ledger) -> bool:
    if ledger._database.identity:
        return True
    if ledger.path and not ledger.path.is_file():
        return False
    with ledger._database._connect(write=False) as connection:
        return bool(TABLES.tables.keys() & set(sql.inspect(connection).get_table_names()))
