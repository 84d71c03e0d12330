"""The one reader of tables."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import DTYPES
from rsl_engine.base.errors import InputError
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words
from rsl_engine.tables.cells import read_cell
from rsl_engine.tables.column import Column, Fault, describe_fault
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.sources import Upload, files_of

__all__ = ["Batches", "Table", "Upload", "read_batches", "read_table"]

Fields = Mapping[str, Field] | Callable[[Sequence[str]], Mapping[str, Field]]
"""The fields to read, or a way to choose them from the headers."""


@dataclass(frozen=True)
class Table:
    """A source as it was read. `columns` has every field; one without a header is all blank."""

    name: str
    frame: pl.DataFrame
    """Every column of the source, under its own header."""
    fields: Mapping[str, Field]
    headers: Mapping[str, str]
    """The header under which each field was found."""
    columns: Mapping[str, Column]
    place: Callable[[int], str]
    """Names a row for a message: `parts.csv:12`."""
    warnings: tuple[Words, ...] = ()
    path: Path | None = None

    def digest(self) -> str:
        """SHA-256 of the file, or of the frame as CSV."""
        content = self.path.read_bytes() if self.path else self.frame.write_csv().encode()
        return hashlib.sha256(content).hexdigest()

    def cause(self, name: str, row: int) -> Words:
        """What is wrong with one cell."""
        column = self.columns[name]
        return describe_fault(column.fault(row), name, self.fields[name], column.held(row))

    def refuse_faults(self) -> None:
        """Raise for the first unusable cell. An optional field may be blank."""
        for name, column in self.columns.items():
            least = Fault.UNREADABLE if self.fields[name].optional else Fault.BLANK
            if column.faults is not None and len(rows := np.flatnonzero(column.faults >= least)):
                more = f" ({len(rows)} rows in all)" if len(rows) > 1 else ""
                raise InputError(f"{self.place(int(rows[0]))}: {self.cause(name, int(rows[0]))}{more}")


def read_table(
    source: Any, fields: Fields, required: Collection[str] | None = None, options: ReadOptions | None = None
) -> Table:
    """Read a path, records or a frame. By default each field is required unless optional or defaulted.

    A key that records lack is a blank cell, never a missing column.
    """
    options = options or ReadOptions()
    file = found[0][0] if (found := files_of(source)) else None
    frame = _read_csv(file.name, file.store) if file else _to_frame(source)
    name, path = (file.name, file.path) if file else ("the table", None)
    fields = fields(frame.columns) if callable(fields) else fields
    if required is None:
        required = [key for key, field in fields.items() if not field.optional and field.default is None]
    by_spelling = {header.strip().casefold(): header for header in frame.columns}
    headers: dict[str, str] = {}
    for key, field in fields.items():
        for spelling in [options.columns[key]] if key in options.columns else [key, *field.aliases]:
            if spelling.casefold() in by_spelling:
                headers.setdefault(key, by_spelling[spelling.casefold()])
    if (absent := [key for key in required if key not in headers]) and not isinstance(source, list | tuple):
        raise InputError(
            f"{name} has no column for {', '.join(absent)}. Its headers are: {', '.join(frame.columns)}. "
            f"Rename one, or map it with --column {absent[0]}=HEADER."
        )
    nothing = pl.repeat(None, frame.height, dtype=pl.String, eager=True)
    columns = {k: _read_column(frame[headers[k]] if k in headers else nothing, f) for k, f in fields.items()}
    place = (lambda row: f"{name}:{row + 2}") if path else (lambda row: f"row {row + 1}")
    return Table(name, frame, fields, headers, columns, place, path=path)


class Batches:
    """A source as tables, at least one. `progress` runs from 0 to 1 as they are taken."""

    def __init__(self, table: Table) -> None:
        self._table, self.progress = table, 0.0
        self.name, self.paths = table.name, (table.path,) if table.path else ()

    def __iter__(self) -> Iterator[Table]:
        self.progress = 1.0
        yield self._table

    def scan(self, names: Collection[str]) -> Iterator[Mapping[str, Column]]:
        """The same batches' columns, for these fields only."""
        yield {name: self._table.columns[name] for name in names}


def read_batches(
    source: Any, fields: Fields, required: Collection[str] | None = None, options: ReadOptions | None = None
) -> Batches:
    """As `read_table`, in batches."""
    return Batches(read_table(source, fields, required, options))


def _read_csv(path: str, store: Path | bytes) -> pl.DataFrame:
    try:
        return pl.read_csv(store, infer_schema=False)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _to_frame(source: Any) -> pl.DataFrame:
    if isinstance(source, list | tuple):
        keys = dict.fromkeys(key for record in source for key in record)
        cells = {key: [None if r.get(key) is None else str(r[key]) for r in source] for key in keys}
        return pl.DataFrame(cells, schema=dict.fromkeys(keys, pl.String))
    return pl.DataFrame(source)


def _read_column(cells: pl.Series, field: Field) -> Column:
    distinct = cells.unique()
    read = [read_cell(cell, field) for cell in distinct]
    index = cells.to_frame("cell").join(
        distinct.to_frame("cell").with_row_index(), on="cell", nulls_equal=True, maintain_order="left"
    )["index"]
    values = np.array([value for value, _ in read], DTYPES[field.kind])[index.to_numpy()]
    faults = np.array([fault for _, fault in read], np.uint8)[index.to_numpy()]
    return Column(values, faults if faults.any() else None, cells)
