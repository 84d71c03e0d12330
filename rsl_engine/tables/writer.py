"""Writes a table in the format of its file's extension."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.files import whole_file


def write_table(frame: pl.DataFrame, path: Path, *, inputs: Iterable[Path] = ()) -> None:
    """The file appears whole or not at all, and never replaces one of `inputs`."""
    writers = {".csv": frame.write_csv, ".jsonl": frame.write_ndjson}
    if path.suffix.lower() not in writers:
        raise InputError(f"cannot tell the format of {path}. End its name in {' or '.join(writers)}.")
    with whole_file(path, inputs) as draft:
        writers[path.suffix.lower()](draft)  # type: ignore[operator]
