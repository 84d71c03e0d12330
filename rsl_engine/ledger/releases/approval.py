"""What stands between a preview and its entry: its refusals, and any change since it was made."""

import json
from collections.abc import Mapping
from typing import Any

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import in_each_language, tr
from rsl_engine.ledger.appending import Writing
from rsl_engine.ledger.releases import entries
from rsl_engine.ledger.releases.preview import (
    Preview,
)
from rsl_engine.ledger.standing.overriding import Overtaken
from rsl_engine.ledger.storage.archives import unpack
from rsl_engine.ledger.storage.chain import Entry

REFUSED = tr("the release is refused. {causes}")
CAUTIONS = tr("{causes} If that is meant, approve it with --despite-cautions.")
OVERTAKEN = tr(
    "the policy `{name}` has changed since you looked, and nothing was recorded. Look at it again."
)


class Refused(InputError):
    """A policy is not fit to be released."""


def read_preview(blobs: Mapping[str, bytes]) -> Preview:
    return Preview(json.loads(unpack(blobs["preview"]).read("preview.json")), blobs)


def facts_of(preview: Preview) -> dict[str, Any]:
    old, new = preview["previous_version"] or "none", preview["version"]
    return {
        "policy": preview["policy"],
        "policy_version": new,
        **{key: preview[key] for key in ("previous_version", "replaces", "fingerprint")},
        **json.loads(unpack(preview._blobs["preview"]).read("facts.json")),
        "summary": f"{preview['policy']}: version {old[:6]} -> {new[:6]}",
    }


def refuse_for(preview: Preview, key: str) -> None:
    if preview[key]:
        causes = in_each_language(lambda lang: " ".join(preview.to_dict(lang)[key]))
        raise Refused(REFUSED.format(causes=CAUTIONS.format(causes=causes) if key == "cautions" else causes))


def check_unchanged(writing: Writing, policy: str, seen: int | None) -> list[Entry]:
    """A policy's changes, with any in this very transaction. The last must be the one `seen`."""
    writing.flush()
    writing.index.save()
    changes = entries.changes_of(writing.connection, policy)
    if seen != (changes[-1].number if changes else None):
        raise Overtaken(OVERTAKEN.format(name=policy))
    return changes
