"""Keeps a policy that someone has uploaded from naming anything outside its own folder."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from rsl_engine.base.errors import KeyPath, OptionError
from rsl_engine.base.words import tr

_ROOT: ContextVar[Path | None] = ContextVar("the folder of an upload", default=None)
_OUTSIDE = tr("`{name}` is outside the upload")
_ADD_IT = tr("Upload the file too, and name it by its path from the policy.")
_NO_DATABASE = tr("an uploaded policy cannot query a database")
_EXPORT = tr("Save the rows as a file, and upload that.")
_OWN_READING = tr(
    "`{name}` looks like a file that a plugin would open by itself, which an uploaded policy may not ask for"
)
_USE_COMMAND = tr("Release it with `rsl release`.")
_LIKE_A_FILE = re.compile(
    r"^\s*([/\\~]|[A-Za-z]:|[\w+]+://|file:|-\s*$)|(^|[/\\])\.\.([/\\]|$)|[\w*?\]]\.[A-Za-z*]\w+\s*$"
)


@contextmanager
def confined_to(root: Path) -> Iterator[None]:
    """For whatever is loaded meanwhile in this thread. `root` is a resolved path."""
    token = _ROOT.set(root)
    try:
        yield
    finally:
        _ROOT.reset(token)


def is_confined() -> bool:
    return _ROOT.get() is not None


def path_from(folder: Path, name: str, key: KeyPath) -> Path:
    """In an upload, a name is refused before the disk is asked, so no error tells what is there."""
    relative = name.replace("\\", "/")
    if (root := _ROOT.get()) is None:
        return folder / relative
    if not relative.startswith("/") and not re.search(r"[:\0]", relative):
        within = Path(os.path.normpath(folder.relative_to(root) / relative))
        if ".." not in within.parts and (root / within).resolve().is_relative_to(root):
            return root / within
    raise OptionError(_OUTSIDE.format(name=name[:200]), key, _ADD_IT)


def refuse_database(key: KeyPath) -> None:
    """Even one in the upload: a query can attach any other."""
    if is_confined():
        raise OptionError(_NO_DATABASE, key, _EXPORT)


def refuse_file_names(options: Any, key: KeyPath) -> None:
    """For what goes to a plugin as it is written. The engine cannot tell where the plugin would look."""
    if not is_confined():
        return
    if isinstance(options, str) and (_LIKE_A_FILE.search(options) or _is_file(options)):
        raise OptionError(_OWN_READING.format(name=options[:200]), key, _USE_COMMAND)
    if isinstance(options, Mapping | list):
        for name, value in options.items() if isinstance(options, Mapping) else enumerate(options):
            refuse_file_names(value, (*key, name))


def _is_file(name: str) -> bool:
    """From the working folder. A folder there may well be named as a model or a column is."""
    try:
        return Path(name).is_file()
    except OSError:
        return False
