"""Turns the pieces of one file into typed columns, with the same choices in every piece."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
import polars as pl

from rsl_engine.base.columns import DTYPES
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.ambiguity import FIRST, IN_DOUBT, SECOND, VOUCHED_BY, Form, choose
from rsl_engine.tables.cells.cell_reader import CellReader, one_of
from rsl_engine.tables.cells.column import Column, Fault, describe_fault
from rsl_engine.tables.cells.series_reader import Sifted, read_words, settle, sift
from rsl_engine.tables.cells.spelling import cell_text
from rsl_engine.tables.formats.contents import Contents, Piece, Remarks, column_names
from rsl_engine.tables.layout.request import Request

_THOUSANDS = tr("in {name}, a mark before three digits is read as parting thousands, as other cells suggest")
_INFERRED = {
    Form.POINT_EITHER: _THOUSANDS,
    Form.COMMA_EITHER: _THOUSANDS,
    Form.SLASHED_EITHER: tr("in {name}, the month is read before the day, as other cells suggest"),
}
_SERIALS = tr("numbers in {name} are read as a spreadsheet's serial dates")
_SWAPPED = tr(
    "{name} mixes dates as text with true dates, none after the 12th: a spreadsheet may have swapped "
    "the day and the month of the true ones"
)
_SAMPLE = 200


class FieldReader:
    """Reads the fields of one file or frame."""

    def __init__(self, contents: Contents, request: Request, *, from_file: bool) -> None:
        self.contents, self._options, self._from_file = contents, request.options, from_file
        self.binding = binding = request.bind(contents, from_file=from_file)
        self.names = column_names(contents.headers)
        self._sources = {
            name: [
                (self.names[m.position], CellReader(binding.fields[name], m.factor, self._options))
                for m in matches
            ]
            for name, matches in binding.matches.items()
        }
        self.headers = {name: found[0][0] for name, found in self._sources.items() if found}
        self._usual: dict[str, set[Form]] = {}

    def pieces(self, remarks: Remarks, fields: Collection[str] | None = None) -> Iterator[Piece]:
        """With every column, or at least with those of these fields."""
        wanted = None if fields is None else {header for name in fields for header, _ in self._sources[name]}
        return self.contents.pieces(remarks, wanted)

    def column(self, name: str, piece: Piece, remarks: Remarks) -> Column:
        sources, field = self._sources[name], self.binding.fields[name]
        if len(sources) > 1:
            column = self._under_several_keys(name, piece)
        elif not sources:
            column = _blank(CellReader(field), piece.frame.height)
        elif field.kind in ("text", "bool"):
            column = read_words(piece.frame[sources[0][0]], sources[0][1])
        else:
            column = self._figures(name, piece, remarks)
        return column if piece.broken is None else _broken(column, piece.broken, CellReader(field))

    def _figures(self, name: str, piece: Piece, remarks: Remarks) -> Column:
        header, reader = self._sources[name][0]
        cells = self._cells(name, piece)
        if name not in self._usual:
            sample = sift(cells.head(_SAMPLE), reader).seen()
            self._usual[name] = {
                form
                for form, voucher in VOUCHED_BY.items()
                if voucher in sample and choose(form, self._options, sample) == FIRST
            }
        sifted = sift(cells, reader, self._usual[name], self.contents.serial_shift)

        def chosen(form: Form) -> int | None:
            choice = self._choice(name, form)
            given = self._options.decimal if reader.kind == "number" else self._options.date_order
            if form == Form.SERIAL or (form in _INFERRED and choice == SECOND and not given):
                _remark(remarks, _INFERRED.get(form, _SERIALS).format(name=name), sifted, form, piece)
            return choice

        if header in piece.figures and self._from_file and _may_be_swapped(sifted):
            remarks.add(_SWAPPED.format(name=name), int(piece.lines[0]))
        column = settle(sifted, reader, chosen, piece.frame[header])
        if self._from_file and name in self.binding.required and column.faults is not None:
            for row in np.flatnonzero(column.faults == Fault.AMBIGUOUS)[:1].tolist():
                cause = describe_fault(Fault.AMBIGUOUS, name, reader.field, column.held(row))
                raise InputError(f"{self.contents.place(int(piece.lines[row]))}: {cause}")
        return column

    def _cells(self, name: str, piece: Piece) -> pl.Series:
        """Broken rows are blanked, since their cells are no evidence."""
        header, reader = self._sources[name][0]
        cells = (
            piece.figures[header]
            if reader.kind == "number" and header in piece.figures
            else piece.frame[header]
        )
        return cells if piece.broken is None else cells.set(pl.Series(piece.broken), None)

    def _choice(self, name: str, form: Form) -> int | None:
        kind, separator = self.binding.fields[name].kind, self.contents.separator
        given = self._options.decimal if kind == "number" else self._options.date_order
        if given or form not in IN_DOUBT or form in self._usual[name]:
            return choose(form, self._options)
        seen = self._evidence[name]
        choice = choose(form, self._options, seen, separator)
        if choice is None and not seen - IN_DOUBT - {Form.PLAIN}:
            # A column that says nothing follows the others of its file.
            return choose(form, self._options, set().union(*self._evidence.values()), separator)
        return choice

    @cached_property
    def _evidence(self) -> dict[str, set[Form]]:
        """The forms in each column of numbers or dates. It costs a pass, made only if a cell is in doubt."""
        seen: dict[str, set[Form]] = {
            name: set()
            for name, found in self._sources.items()
            if len(found) == 1 and found[0][1].kind in ("number", "date")
        }
        for piece in self.pieces(Remarks(), seen):
            for name, forms in seen.items():
                forms |= sift(self._cells(name, piece), self._sources[name][0][1]).seen()
        return seen

    def _under_several_keys(self, name: str, piece: Piece) -> Column:
        """Records that spell a key in more than one way are read one by one."""
        headers, readers = zip(*self._sources[name], strict=True)
        rows = zip(*(_values(piece, header) for header in headers), strict=True)
        values, codes, cells = zip(*(one_of(row, readers) for row in rows), strict=True)
        faults = np.array(codes, np.uint8)
        raw = pl.Series(list(map(cell_text, cells)), dtype=pl.String)
        kind = readers[0].kind
        data = pl.Series(values, dtype=pl.String) if kind == "text" else np.array(values, DTYPES[kind])
        return Column(data, faults if faults.any() else None, raw)


def _values(piece: Piece, header: str) -> list[object]:
    """A column's cells, with the true numbers among its texts restored."""
    cells = piece.frame[header].to_list()
    if header not in piece.figures:
        return cells
    return [
        cell if cell == figure else float(figure)
        for cell, figure in zip(cells, piece.figures[header], strict=True)
    ]


def _may_be_swapped(sifted: Sifted) -> bool:
    """Excel converts the dates that fit its own order of day and month, and leaves the rest as text."""
    seen = sifted.seen()
    if Form.SLASHED_EITHER in seen or not seen & {Form.SLASHED_DAY, Form.SLASHED_MONTH}:
        return False
    true = pl.Series(sifted.first[sifted.forms == Form.PLAIN]).drop_nans().cast(pl.Int32).cast(pl.Date).dt
    return bool((true.day() <= 12).all() and (true.day() != true.month()).any())


def _remark(remarks: Remarks, text: Words, sifted: Sifted, form: Form, piece: Piece) -> None:
    rows = np.flatnonzero(sifted.forms == form)
    remarks.add(text, int(piece.lines[int(rows[0])]), len(rows))


def _blank(reader: CellReader, size: int) -> Column:
    value, fault = reader.blank
    nothing = pl.repeat(None, size, dtype=pl.String, eager=True)
    if reader.kind == "text":
        data = pl.repeat(value, size, dtype=pl.String, eager=True)
        return Column(data, np.full(size, fault, np.uint8) if size else None, nothing)
    return Column(
        np.full(size, value, DTYPES[reader.kind]), np.full(size, fault, np.uint8) if size else None, nothing
    )


def _broken(column: Column, rows: np.ndarray, reader: CellReader) -> Column:
    if not rows.any():
        return column
    faults = np.where(rows, Fault.BROKEN_ROW, 0 if column.faults is None else column.faults).astype(np.uint8)
    if isinstance(column.data, pl.Series):
        return Column(column.data.set(pl.Series(rows), None), faults, column.raw)
    return Column(np.where(rows, reader.gap, column.data).astype(column.data.dtype), faults, column.raw)
