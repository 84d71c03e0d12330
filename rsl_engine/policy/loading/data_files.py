"""The files and databases that a policy names."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rsl_engine.base.errors import KeyPath, OptionError, option_errors, suggest
from rsl_engine.base.words import Words, tr
from rsl_engine.policy.loading.confinement import path_from, refuse_database
from rsl_engine.tables.options import TABLE_KEYS, ReadOptions

_PASSWORD = tr("a password cannot stand in a policy, whose text goes into the ledger")
_PASSWORD_HINT = tr(
    "Leave it out of the URL, and let the driver find it, as PostgreSQL does in PGPASSWORD or .pgpass."
)
_SECRET = r"(?i)://[^/@]*:[^@]+@|[?&;][^=&]*(?:pass|pwd|secret|token)|pwd%3d|password%3d"


def find_file(folder: Path, name: str, key: KeyPath) -> Path:
    path = path_from(folder, name, key)
    try:
        if path.is_file():
            return path
        beside = [file.name for file in path.parent.iterdir() if file.is_file()]
    except (OSError, ValueError):
        beside = []
    hint = tr("Paths are relative to the policy file.")
    if beside:
        hint = Words(" ").join([hint, suggest(path.name, beside)])
    raise OptionError(tr("there is no file {name}").format(name=name), key, hint)


def find_table(folder: Path, name: str, key: KeyPath) -> Path | str:
    """A file, or a database's URL. A SQLite file is relative to the policy, like any other."""
    from rsl_engine.tables.formats.databases import is_url, sqlite_file

    if not is_url(name):
        return find_file(folder, name, key)
    refuse_database(key)
    if re.search(_SECRET, name):
        raise OptionError(_PASSWORD, key, _PASSWORD_HINT)
    return find_file(folder, str(file), key) if (file := sqlite_file(name)) else name


def read_options(given: Mapping[str, Any]) -> ReadOptions | None:
    if not given:
        return None
    keys = TABLE_KEYS
    for key in given.keys() & {"query", "register_query"}:
        refuse_database(("read", key))
    for key in given.keys() - keys:
        raise OptionError(tr("unknown key `{name}`").format(name=key), ("read", key), suggest(key, keys))
    try:
        return TypeAdapter(ReadOptions).validate_python(given)
    except ValidationError as error:
        first = option_errors(error.errors(), keys)[0]
        raise OptionError(first.message, ("read", *first.path), first.hint) from None
