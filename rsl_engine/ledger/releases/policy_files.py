"""A policy with the files that it reads: from an upload, from disk, or one laid over the other."""

import os
import posixpath
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from rsl_engine.base.errors import InputError, RslError
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import Words, as_words, in_each_language, tr
from rsl_engine.ledger.releases.uploads import MOST_BYTES
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.loading.confinement import confined_to
from rsl_engine.policy.loading.document import read_policy_text
from rsl_engine.policy.loading.loader import compile_policy
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import PolicySource

_HAS_NAME = re.compile(rb"""(?m)^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?["']?name["']? *:""")
_NO_POLICY = tr(
    "the upload has no policy. Add its YAML file, or say which policy in use these files are for."
)
_SEVERAL = tr(
    "the upload has several policies: {names}. Send one at a time, or name the main one policy.yaml."
)
_NONE_READ = tr(
    "the policy reads none of the uploaded files. Give each the name of the one that it replaces: {names}."
)
_TAKEN_FOR = tr("{new} takes the place of {old}.")
_NOT_READ = tr("The policy does not read {names}.")
_CANNOT_UNPACK = tr("cannot unpack the upload: {cause}")


@dataclass(frozen=True)
class PolicyFiles:
    """`main` is the policy's own file, among the paths of `contents`."""

    main: str
    contents: Mapping[str, bytes]
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Of its parameters. They stay as long as the policy's own file does."""

    @classmethod
    def of(cls, policy: Policy) -> "PolicyFiles":
        """As they are on disk now. A database is left out, and so is a file that is too large or has gone."""
        paths = [Path(os.path.normpath(path.absolute())) for path in policy._evaluator.paths]
        paths = [path for path in dict.fromkeys(paths) if path.anchor == paths[0].anchor]
        root, room = os.path.commonpath([path.parent for path in paths]), MOST_BYTES
        contents = {}
        for path in (path for path in paths if path.is_file()):
            if path.stat().st_size <= room and not (content := path.read_bytes()).startswith(
                b"SQLite format"
            ):
                contents[path.relative_to(root).as_posix()], room = content, room - len(content)
        main, source = paths[0].relative_to(root).as_posix(), policy._evaluator.source
        # The text that was loaded: its file may have changed since, and a ledger's policy has none.
        return cls(main, {**contents, main: source.text.encode()}, source.overrides)

    def moved(self, folder: str) -> "PolicyFiles":
        """With the policy in `folder`, which is no shallower than its own, and the rest placed alike."""
        start = posixpath.dirname(f"/{self.main}")

        def move(name: str) -> str:
            return posixpath.normpath(posixpath.join(folder, posixpath.relpath(f"/{name}", start)))

        return PolicyFiles(move(self.main), {move(name): content for name, content in self.contents.items()})


class Candidate(NamedTuple):
    """A policy that may be released. `files` are those that it reads; the `kept` ones were not uploaded."""

    policy: Policy
    files: PolicyFiles
    kept: frozenset[str] = frozenset()
    notices: tuple[Words, ...] = ()

    @classmethod
    def of(cls, policy: Policy) -> "Candidate":
        notices = (as_words(notice) for model in policy.models.values() for notice in model.notices)
        return cls(policy, PolicyFiles.of(policy), notices=tuple(dict.fromkeys(notices)))


def load_upload(sent: Mapping[str, bytes], base: PolicyFiles | None, registry: Registry) -> Candidate:
    """`base` supplies what was not `sent`. The policy can read nothing else."""
    notices: list[Words] = []
    if main := _main_of(sent, base):
        new = PolicyFiles(main, sent)
        if base and base.main.count("/") > main.count("/"):
            new = new.moved(posixpath.dirname(base.main))
        elif base:
            base = base.moved(posixpath.dirname(main))
    elif base:
        new = replace(base, contents=_placed(sent, base, notices))
    else:
        raise InputError(_NO_POLICY)
    whole = replace(new, contents={**(base.contents if base else {}), **new.contents})
    policy, read, of_models = _load(whole, registry)
    if not read & new.contents.keys():
        raise InputError(_NONE_READ.format(names=", ".join(sorted(read))))
    if unread := sorted(new.contents.keys() - read):
        notices.append(_NOT_READ.format(names=", ".join(unread)))
    files = replace(whole, contents={name: whole.contents[name] for name in sorted(read)})
    return Candidate(policy, files, frozenset(read - new.contents.keys()), (*notices, *of_models))


def _is_yaml(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def _main_of(sent: Mapping[str, bytes], base: PolicyFiles | None) -> str | None:
    """A file that is only included has no `name`, as a rule."""
    found = [name for name in sent if _is_yaml(name)]
    named = [name for name in found if _HAS_NAME.search(sent[name].replace(b"\0", b""))]
    if base:
        included = {posixpath.basename(name) for name in base.contents} - {posixpath.basename(base.main)}
        found = [name for name in found if posixpath.basename(name) not in included]
    usual = [name for name in found if posixpath.basename(name).lower() in ("policy.yaml", "policy.yml")]
    same = [name for name in found if base and posixpath.basename(name) == posixpath.basename(base.main)]
    found = same or usual or [name for name in found if name in named] or found
    if len(found) > 1:
        raise InputError(_SEVERAL.format(names=", ".join(sorted(found))))
    return found[0] if found else None


def _placed(sent: Mapping[str, bytes], base: PolicyFiles, notices: list[Words]) -> dict[str, bytes]:
    """Each file takes the place of its namesake. A lone table takes that of the policy's only one."""
    placed: dict[str, bytes] = {}
    tables = [name for name in base.contents if not _is_yaml(name) and name != base.main]
    for name, content in sent.items():
        alike = [old for old in base.contents if posixpath.basename(old) == posixpath.basename(name)]
        if not alike and len(sent) == len(tables) == 1:
            alike = tables
            notices.append(_TAKEN_FOR.format(new=name, old=tables[0]))
        is_free = len(alike) == 1 and alike[0] not in sent and alike[0] not in placed
        placed[alike[0] if is_free else name] = content
    return placed


def _load(files: PolicyFiles, registry: Registry) -> tuple[Policy, set[str], list[Words]]:
    """The policy, the files that it read, and its models' notices. No message names the scratch folder."""
    with tempfile.TemporaryDirectory(prefix="rsl-") as scratch:
        root = Path(scratch).resolve()

        def hidden(text: object) -> Words:
            words = as_words(text)
            return in_each_language(lambda lang: words(lang).replace(f"{root}{os.sep}", ""), words)

        try:
            for name, content in files.contents.items():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_bytes(content)
        except OSError as error:
            raise InputError(_CANNOT_UNPACK.format(cause=system_cause(error))) from None
        try:
            with confined_to(root):
                source = PolicySource(
                    read_policy_text(root / files.main), str(root / files.main), files.overrides
                )
                evaluator = compile_policy(source, registry)
        except RslError as error:
            raise InputError(hidden(error.words)) from None
        read = {path.relative_to(root).as_posix() for path in evaluator.paths if path.is_relative_to(root)}
        notices = [hidden(notice) for model in evaluator.models.values() for notice in model.notices]
        return Policy(evaluator), read, list(dict.fromkeys(notices))
