"""Evaluates a source of any size batch by batch, into a verdicts file and a ledger."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.policy.evaluator import Evaluator
from rsl_engine.policy.ids import Repeats, joined_ids
from rsl_engine.policy.remarks import Remark, merged, remarks
from rsl_engine.policy.run import Run
from rsl_engine.policy.verdict_table import verdict_layout
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Batches, read_batches
from rsl_engine.tables.writer import check_writable, write_table

HEAD = 200


class Recording(Protocol):
    def add(self, run: Run) -> None: ...

    def commit(self, warnings: Sequence[str]) -> int: ...


class Recorder(Protocol):
    """A ledger, as evaluation sees it."""

    @property
    def path(self) -> Path | None: ...

    def _recording(self) -> AbstractContextManager[Recording]: ...


@dataclass
class Summary:
    """What is kept of a run whose rows have gone to a file."""

    as_of: date
    counts: dict[str, int]
    warnings: list[str] = field(default_factory=list)
    head: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The first 200 rows of the verdicts table, if no file was written."""
    entry: int | None = None
    """The run's number in the ledger."""


def stream(
    evaluator: Evaluator,
    parts: Any,
    out: Path | None,
    as_of: date,
    read: ReadOptions | None,
    lang: str,
    style: str | None,
    ledger: Recorder | None,
    progress: Callable[[float], object] | None,
) -> Summary:
    outline = evaluator.outline
    batches = read_batches(parts, outline.fields, evaluator.required, read)
    inputs = [*evaluator.paths, *batches.paths]
    if out:
        check_writable(out, inputs, style)
        if ledger and ledger.path and ledger.path.resolve() == out.resolve():
            raise InputError(f"{out} is the ledger. Write the verdicts to another file.")
    summary = Summary(as_of, dict.fromkeys(outline.all_verdicts, 0))

    def runs(recording: Recording | None) -> Iterator[Run]:
        found: list[Remark] = []
        for run in _runs(evaluator, batches, as_of, lang):
            found += remarks(run._outcome, run._parts, lang)
            for verdict, count in run.counts.items():
                summary.counts[verdict] += count
            if recording:
                recording.add(run)
            yield run
            if progress:
                progress(batches.progress)
        summary.warnings = merged(found, lang)
        # The verdicts file is still a draft here, and is dropped if the run cannot be recorded.
        summary.entry = recording.commit(summary.warnings) if recording else None

    with ledger._recording() if ledger else nullcontext() as recording:
        if out:
            layout = verdict_layout(outline, as_of, summary.counts, lang)
            write_table(
                (run.table for run in runs(recording)), out, inputs=inputs, style=style, layout=layout
            )
            return summary
        for run in runs(recording):
            if summary.head.height < HEAD:
                summary.head = pl.concat([summary.head, run.table.head(HEAD)], how="diagonal_relaxed").head(
                    HEAD
                )
    return summary


def _runs(evaluator: Evaluator, batches: Batches, as_of: date, lang: str) -> Iterator[Run]:
    outline, repeats = evaluator.outline, None
    for number, table in enumerate(batches):
        if number == 0 and batches.progress < 1 and outline.ids:
            repeats = Repeats(joined_ids(outline, columns) for columns in batches.scan(outline.ids))
        yield Run(evaluator.judge(table.columns, table.frame.height, as_of), table, (), lang, repeats)
