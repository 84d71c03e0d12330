"""Writing a file so that nothing is lost."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rsl_engine.base.errors import InputError
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import tr


def check_not_an_input(path: Path, inputs: Iterable[Path]) -> None:
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(
            tr("{path} is an input of this run and would be lost. Write to another file.").format(path=path)
        )


@contextmanager
def whole_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a draft to write, which becomes `path` only if the block succeeds. Never replaces an input."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(
                tr("cannot write {path}: it is a folder or a device. Give the name of a file.").format(
                    path=path
                )
            )
        check_not_an_input(path, inputs)
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(6)}.draft{target.suffix}")
        draft.touch(exist_ok=False)
        try:
            if target.exists():
                shutil.copymode(target, draft)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            tr("cannot write {path}: {cause}").format(path=path, cause=system_cause(error))
        ) from error
