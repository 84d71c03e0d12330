"""How the verdicts on the same parts differ between two policies."""

import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, tr
from rsl_engine.policy.running.run import Run
from rsl_engine.tables.formats.databases import cursor_file, is_cursor
from rsl_engine.tables.formats.sources import Upload
from rsl_engine.tables.writing.writer import write_table


@dataclass(frozen=True)
class Diff:
    """How the verdicts on the same parts differ between two policies. `Policy.diff` makes it.

    Args:
        counts: How many parts go from each old verdict to each new one, unchanged ones included.
        table: The changed parts: `row` from 1, `id`, then `old_` and `new_` `verdict`, `rule` and `reason`.
        warnings: Those of both runs, each once.
    """

    counts: dict[tuple[str, str], int]
    table: pl.DataFrame
    warnings: tuple[str, ...]
    _sources: Sequence[Path]

    def write(self, path: str | os.PathLike[str], *, style: str | None = None) -> None:
        """Write `table` to a file.

        Args:
            path: The file, whose extension gives the format. It may not be one of the inputs.
            style: "excel-ru" for CSV that Russian Excel opens.
        """
        write_table(self.table, Path(path), inputs=self._sources, style=style)


def rereadable(parts: Any) -> Any:
    """Each policy reads the parts by its own fields, and a pipe or an iterator gives them only once."""
    if isinstance(parts, str) and parts == "-":
        return Upload("standard input", sys.stdin.buffer.read())
    if is_cursor(parts):
        with (file := cursor_file(parts)).open() as stream:
            return Upload(file.name, stream.read())
    return list(parts) if isinstance(parts, Iterator) else parts


def compare_runs(old: Run, new: Run) -> Diff:
    if len(old) != len(new):
        raise InputError(
            tr("the old policy reads {old} parts from this source, but the new one {new}").format(
                old=Count(len(old)), new=Count(len(new))
            )
        )
    sides = {"old": old.table, "new": new.table}
    ids = next((run._ids for run in (new, old) if run._ids is not None), None)
    both = pl.DataFrame(
        {
            f"{side}_{key}": table[key]
            for key in ("verdict", "rule", "reason")
            for side, table in sides.items()
        }
    )
    both = both.select(pl.lit(ids, pl.String).alias("id"), pl.all()).with_row_index("row", offset=1)
    found = {(a, b): count for a, b, count in both.group_by("old_verdict", "new_verdict").len().iter_rows()}
    counts = {(a, b): found[a, b] for a in old.counts for b in new.counts if (a, b) in found}
    changed = both.filter(pl.col("old_verdict") != pl.col("new_verdict"))
    return Diff(
        counts, changed, tuple(dict.fromkeys(old.warnings + new.warnings)), (*old._sources, *new._sources)
    )
