"""The verdicts on a batch of parts."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.units import using
from rsl_engine.base.words import Words, tr
from rsl_engine.policy.decision import Decision, join_id
from rsl_engine.policy.running.batch_warnings import (
    TRY_LATEST,
    find_warnings,
    merge_warnings,
    standing_warnings,
)
from rsl_engine.policy.running.evaluator import Evaluation, Evaluator
from rsl_engine.policy.running.ids import RepeatedIds, joined_ids
from rsl_engine.policy.running.standing import Standing
from rsl_engine.policy.running.verdict_table import (
    needs_types,
    table_for_file,
    verdict_layout,
    verdict_table,
    with_fired_rules,
)
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table
from rsl_engine.tables.writing.writer import DatabaseTable, destination, write_table


def read_parts(evaluator: Evaluator, parts: Any, read: ReadOptions | None, as_of: date) -> Table:
    """The whole source, in memory."""
    if read and read.latest:
        from rsl_engine.policy.running.latest import read_latest

        return read_latest(evaluator, parts, read, as_of)
    with suggesting_latest(evaluator):
        return read_table(parts, evaluator.compiled.fields, evaluator.required, read)


@contextmanager
def suggesting_latest(evaluator: Evaluator) -> Iterator[None]:
    """A table that lacks the policy's columns may be one of readings."""
    try:
        yield
    except InputError as error:
        if evaluator.program.histories and "--column" in str(error):
            raise InputError(Words(" ").join([error, TRY_LATEST])) from None
        raise


class Run:
    """One decision for each input row, in order. `Policy.evaluate` makes it.

    Iterate over it, or index it by position.

    >>> from rsl_engine import Engine
    >>> policy = Engine().load_policy("side-frame")
    >>> frame = {"serial": "0205", "built": "1996-01-01", "ndt_passed": True, "period": 24}
    >>> young = {**frame, "serial": "0206", "built": "2025-01-01"}
    >>> run = policy.evaluate([frame, young], as_of="2026-01-01")
    >>> [decision.verdict for decision in run]
    ['reject', 'accept']
    >>> run.decision("0205").rule
    'short-life'
    """

    def __init__(
        self,
        evaluation: Evaluation,
        parts: Table,
        sources: Sequence[Path],
        lang: str,
        repeats: RepeatedIds | None = None,
        all_rules: bool = False,
    ) -> None:
        """`repeats` are those of the whole source, where this is one batch of it."""
        self._unflagged, self._parts, self._sources, self._lang = evaluation, parts, sources, lang
        self._repeats, self._all_rules = evaluation.repeats if repeats is None else repeats, all_rules
        self._is_settled = False

    def __len__(self) -> int:
        return self._unflagged.results.size

    def __getitem__(self, row: int) -> Decision:
        return Decision(self._evaluation, range(len(self))[row])

    def __iter__(self) -> Iterator[Decision]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"Run(policy={self._unflagged.compiled.name!r}, as_of='{self.as_of}', counts={self.counts})"

    @property
    def as_of(self) -> date:
        """The day of the decisions."""
        return self._unflagged.as_of

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many parts got each verdict, mildest first, then `undetermined`."""
        return self._evaluation.counts() if self._is_settled else self._unflagged.counts()

    @cached_property
    def table(self) -> pl.DataFrame:
        """The ids, `verdict`, `rule`, `reason`, each value, any `flags`, the other columns, any `fired`.

        Once a ledger has recorded or settled the run, it has `flags` and `policy_verdict` too.
        """
        with using(self._unflagged.compiled.unit_registry):
            return self._with_fired(verdict_table(self._evaluation, self._parts, self._lang))

    @cached_property
    def warnings(self) -> list[str]:
        """What was set aside, could not be read or is repeated, with the first row of each kind."""
        if (standing := self._evaluation.standing) is None:
            return self._own_warnings
        return self._own_warnings + standing_warnings(self._evaluation, standing, self._parts, self._lang)

    def decisions(self, id: object) -> list[Decision]:
        """The decision on every row with this id. It is an error if there is none.

        Args:
            id: Several id fields are a tuple, or joined by `/`. With none, the id is the row, from 1.
        """
        wanted = join_id(id if isinstance(id, tuple) else [id]).encode(errors="replace").decode()
        ids = pl.int_range(1, len(self) + 1, eager=True).cast(pl.String) if self._ids is None else self._ids
        rows = ids.is_in([wanted, wanted.strip()]).arg_true().to_list()
        if not rows:
            hint = suggest(wanted, set(ids.drop_nulls().head(2000))) if len(self) else tr("It has no rows.")
            raise InputError(
                tr("{source} has no part with the id `{id}`. {hint}").format(
                    source=self._parts.name, id=wanted, hint=hint
                )
            )
        return [self[row] for row in rows]

    def decision(self, id: object) -> Decision:
        """The decision on the part with this id. A repeated id is an error: see `decisions`.

        Args:
            id: As for `decisions`.
        """
        first, *others = self.decisions(id)
        if others:
            raise InputError(
                tr("{count} parts have the id `{id}`. Get them all with `decisions`.").format(
                    count=len(others) + 1, id=str(first.id)
                )
            )
        return first

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        style: str | None = None,
        table: str | None = None,
        run: object = None,
    ) -> None:
        """Write `table` to a file, or add it to a table of a database, whole or not at all.

        Args:
            path: The file, whose extension gives the format, or a database URL. It may not be an input file.
            style: "excel-ru" for CSV that Russian Excel opens.
            table: The database's table. It is made if there is none.
            run: What goes in that table's column `run`, such as the number of the ledger's entry. Rows that
                already have it are replaced, so a retry adds nothing.
        """
        if isinstance(target := destination(path, table, style), DatabaseTable):
            from rsl_engine.tables.writing.database_writer import write_rows

            write_rows([self.table], target.url, target.name, lambda: run)
            return
        layout = verdict_layout(self._evaluation.compiled, self.as_of, self.counts, self._lang)
        with using(self._unflagged.compiled.unit_registry):
            frame = self._table_for(Path(path), style)
            write_table(frame, Path(path), inputs=self._sources, style=style, layout=layout)

    def _decide_again(self, evaluation: Evaluation) -> None:
        """`evaluation` is of the same rows, with more known of their past."""
        self._unflagged = evaluation
        for name in ("counts", "table", "warnings", "_own_warnings", "_evaluation"):
            vars(self).pop(name, None)

    def _settle(self, standing: Standing) -> None:
        self._evaluation.standing, self._is_settled = standing, True
        for name in ("counts", "table", "warnings"):
            vars(self).pop(name, None)

    @cached_property
    def _own_warnings(self) -> list[str]:
        evaluation = replace(self._evaluation, standing=None)
        with using(evaluation.compiled.unit_registry):
            return merge_warnings(find_warnings(evaluation, self._parts, self._lang), self._lang)

    def _with_fired(self, table: pl.DataFrame) -> pl.DataFrame:
        return with_fired_rules(table, self._unflagged) if self._all_rules else table

    def _table_for(self, out: Path | DatabaseTable | None, style: str | None) -> pl.DataFrame:
        if isinstance(out, Path) and needs_types(self._parts, out, style):
            return self._with_fired(table_for_file(self._evaluation, self._parts, out, self._lang))
        return self.table

    @cached_property
    def _ids(self) -> pl.Series | None:
        return joined_ids(self._unflagged.compiled, self._parts.columns)

    @cached_property
    def _evaluation(self) -> Evaluation:
        repeats = RepeatedIds([self._ids]) if self._repeats is None else self._repeats
        return replace(self._unflagged, repeated=repeats.among(self._ids) if repeats else None)
