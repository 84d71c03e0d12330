"""The verdicts on a batch of parts."""

import os
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from rsl_engine.base.columns import FALSE
from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.words import Words, check_language
from rsl_engine.policy.decision import Decision, Outcome, spell_id
from rsl_engine.policy.schema import UNDETERMINED
from rsl_engine.policy.verdict_table import id_series, verdict_table
from rsl_engine.policy.wording import Wording
from rsl_engine.tables.column import Fault
from rsl_engine.tables.reader import Table
from rsl_engine.tables.writer import write_table

_ABSENT = Words("{table} has no column for {name}", "в {table} нет столбца для поля {name}")
_FIRST_OF = Words("{place}: {cause} ({count} rows in all)", "{place}: {cause} (всего строк: {count})")


class Run:
    """One decision for each input row, in order. Iterate over it, or index it by position."""

    def __init__(self, outcome: Outcome, parts: Table, sources: Sequence[Path], lang: str) -> None:
        self._outcome, self._parts, self._sources, self._lang = outcome, parts, sources, check_language(lang)

    def __len__(self) -> int:
        return self._outcome.sheet.size

    def __getitem__(self, row: int) -> Decision:
        return Decision(self._outcome, range(len(self))[row])

    def __iter__(self) -> Iterator[Decision]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"Run(policy={self._outcome.outline.name!r}, as_of='{self.as_of}', counts={self.counts})"

    @property
    def as_of(self) -> date:
        return self._outcome.as_of

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many parts got each verdict, mildest first, then `undetermined`."""
        outline = self._outcome.outline
        counts = dict.fromkeys([*outline.verdicts, UNDETERMINED], 0)
        for ruling, count in zip(outline.rulings, np.bincount(self._outcome.rulings).tolist(), strict=False):
            counts[ruling.verdict] += count
        return counts

    @cached_property
    def table(self) -> pl.DataFrame:
        """The id fields, `verdict`, `rule`, `reason`, each value, then the other input columns."""
        ids = [self._parts.headers[name] for name in self._outcome.outline.ids if name in self._parts.headers]
        others = pl.DataFrame([series for series in self._parts.frame if series.name not in ids])
        return verdict_table(self._outcome, others, self._lang)

    @cached_property
    def warnings(self) -> list[str]:
        """What was set aside or could not be read, with the first row of each kind."""
        parts, outline, sheet = self._parts, self._outcome.outline, self._outcome.sheet
        found = list(parts.warnings)

        def first_of(rows: np.ndarray, cause: object) -> Words:
            form = _FIRST_OF if len(rows) > 1 else Words("{place}: {cause}")
            return form.format(place=parts.place(int(rows[0])), cause=cause, count=len(rows))

        for name, field in outline.fields.items():
            faults = parts.columns[name].faults
            if name not in parts.headers:
                found += [_ABSENT.format(table=parts.name, name=name)] * (
                    not field.optional and len(self) > 0
                )
            elif faults is not None and len(rows := np.flatnonzero(faults >= Fault.BLANK + (not field.id))):
                found.append(first_of(rows, parts.cause(name, int(rows[0]))))
        for step in outline.steps:
            if (
                step.op == "check"
                and step.cause
                and len(rows := np.flatnonzero(sheet.columns[step.args[1]] == FALSE))
            ):
                text = Wording(outline.steps, sheet, rows[:1], self._lang).text(step.cause(self._lang))
                found.append(first_of(rows, text))
        return [words(self._lang) for words in found]

    def decisions(self, id: object) -> list[Decision]:
        """Every row with this id. Join several id fields by `/`; with none, the id is the row, from 1."""
        wanted = "/".join(map(spell_id, id)) if isinstance(id, tuple) else spell_id(id).strip()
        rows = (self._ids == wanted).arg_true().to_list()
        if not rows:
            hint = suggest(wanted, set(self._ids.drop_nulls().head(2000))) if len(self) else "It has no rows."
            raise InputError(f"{self._parts.name} has no part with the id `{wanted}`. {hint}")
        return [self[row] for row in rows]

    def decision(self, id: object) -> Decision:
        """The decision on the part with this id. A repeated id is an error: see `decisions`."""
        first, *others = self.decisions(id)
        if others:
            raise InputError(
                f"{len(others) + 1} parts have the id `{first.id}`. Get them all with `decisions`."
            )
        return first

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write `table` in the format of the extension."""
        write_table(self.table, Path(path), inputs=self._sources)

    @cached_property
    def _ids(self) -> pl.Series:
        ids = [id_series(self._outcome, name) for name in self._outcome.outline.ids]
        if len(ids) > 1:
            return pl.select(
                pl.concat_str([pl.lit(part.fill_null("")) for part in ids], separator="/")
            ).to_series()
        return ids[0] if ids else pl.int_range(1, len(self) + 1, eager=True).cast(pl.String)
