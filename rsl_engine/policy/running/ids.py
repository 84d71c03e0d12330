"""Parts' ids as text, and which of them are repeated."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from rsl_engine.base.columns import Mask, to_plain
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.running.series import to_series
from rsl_engine.tables.cells.column import Column, Fault
from rsl_engine.tables.cells.spelling import cell_text


def id_series(compiled: CompiledPolicy, inputs: Mapping[str, Column], name: str) -> pl.Series:
    """One id field. A cell that could not be read is kept as it was, so that its row can be found.

    `Decision.id` must give the same text.
    """
    column, field = inputs[name], compiled.fields[name]
    if field.kind == "text":
        series = column.series()
    elif field.type == "integer":
        series = to_series(column.values, "number").cast(pl.Int64).cast(pl.String)
    else:
        series = pl.Series([cell_text(to_plain(cell, field.kind)) for cell in column.values], dtype=pl.String)
    if column.faults is not None and len(rows := np.flatnonzero(column.faults > Fault.BLANK)):
        series = series.clone().scatter(rows, [cell_text(column.raw[row]) for row in rows.tolist()])
    return series


def joined_ids(compiled: CompiledPolicy, inputs: Mapping[str, Column]) -> pl.Series | None:
    """The id fields joined by `/`, null where all are blank. None if the policy has no id field."""
    parts = [id_series(compiled, inputs, name) for name in compiled.ids]
    if len(parts) < 2:
        return parts[0] if parts else None
    joined = pl.concat_str([pl.lit(part.fill_null("")) for part in parts], separator="/")
    return pl.select(pl.when(joined != "/" * (len(parts) - 1)).then(joined)).to_series()


class RepeatedIds:
    """The ids that occur more than once in a source, found from 64-bit hashes to keep memory small."""

    def __init__(self, batches: Iterable[pl.Series | None]) -> None:
        hashes = [(ids.drop_nulls() if ids.has_nulls() else ids).hash() for ids in batches if ids is not None]
        ordered = np.concatenate([np.zeros(0, np.uint64), *(each.to_numpy() for each in hashes)])
        del hashes
        if len(ordered) > 1:
            ordered = pl.Series(ordered).sort().to_numpy()  # twice as quick as numpy's
        self._repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])

    def __bool__(self) -> bool:
        return len(self._repeated) > 0

    def among(self, ids: pl.Series | None) -> Mask | None:
        if ids is None or not self:
            return None
        found: Mask = self.among_hashes(ids.hash()) & ids.is_not_null().to_numpy()
        return found

    def among_hashes(self, hashes: pl.Series) -> Mask:
        return hashes.is_in(pl.Series(self._repeated).implode()).to_numpy()
