"""Finds the table among the rows of a text file or a sheet: its header, and the rows that are not data."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from rsl_engine.base.columns import Mask
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.ambiguity import NO_CANDIDATES, Notation
from rsl_engine.tables.cells.dates import read_date
from rsl_engine.tables.cells.spelling import SPACES, fold
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.formats.raw_table import Chunk, RawTable, RowWarnings, column_names
from rsl_engine.tables.layout.request import Binding, ColumnRequest

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_TOTAL = r"(?:общий итог|промежуточный итог|итого?|всего|сумма|(?:grand |sub-?)?totals?|sum)"
_STARTS_TOTAL = rf"(?i)^{_TOTAL}(?:$|[\s:.,(])"
_SURELY_TOTAL = re.compile(rf"{_TOTAL}[\s:.]*|(?:итог|всего).*", re.IGNORECASE)
_DASHES = "[-–—_=]+"
_ROW_OF_DASHES = tr("a row of dashes is set aside")
_TOTALS = tr("a totals row is set aside")
_HEADER_AGAIN = tr("a repeat of the header is set aside")
_NUMBERING = tr("{place}: the row that numbers the columns is set aside")
_TITLE = tr("{place}: the header is here; the rows above it are set aside ({count})")
_SECOND_TABLE = tr(
    "{place}: a second table starts here, with other columns or units. Put each table in a file or on a"
    " sheet of its own."
)


@dataclass(frozen=True)
class Heading:
    """The top of a table."""

    headers: list[str]
    line: int
    rows_before_data: int
    title_rows: int
    binding: Binding
    original_headers: list[str]
    """The header's own row, without units from the row below."""
    numbering_line: int | None = None
    """That of a row which numbers the columns: 1, 2, 3."""

    @property
    def has_required_fields(self) -> bool:
        return bool(self.binding.matches) and all(
            name in self.binding.matches for name in self.binding.required
        )


def find_heading(rows: Sequence[Row], request: ColumnRequest) -> Heading | None:
    """The row that names the most fields; if none names any, the first that is as full as most."""
    rows = [(line, [cell.strip(SPACES) for cell in cells]) for line, cells in rows]
    filled = [index for index, (_, cells) in enumerate(rows) if any(cells)]
    best = None
    for title_rows, index in enumerate(filled):
        line, cells = rows[index]
        heading = Heading(cells, line, index + 1, title_rows, request.try_headers(cells), cells)
        if best is None or len(heading.binding.matches) > len(best.binding.matches):
            best = heading
        if best.has_required_fields and len(best.binding.matches) >= min(2, len(best.binding.fields)):
            break
    if best is None:
        return None
    if not best.binding.matches:
        counts = [sum(map(bool, rows[index][1])) for index in filled]
        usual = Counter(counts).most_common(1)[0][0]
        index = next(index for index, count in zip(filled, counts, strict=True) if count >= usual)
        return replace(best, headers=rows[index][1], line=rows[index][0], rows_before_data=index + 1)
    for index in [index for index in filled if index >= best.rows_before_data][:2]:
        line, cells = rows[index]
        if headers := _with_units(best, cells):
            best = replace(best, headers=headers, rows_before_data=index + 1)
        elif _numbers_the_columns(cells):
            best = replace(best, numbering_line=line, rows_before_data=index + 1)
        else:
            break
    return best


def _numbers_the_columns(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return len(filled) > 3 and filled == [str(number) for number in range(1, len(filled) + 1)]


def _with_units(heading: Heading, cells: list[str]) -> list[str] | None:
    """The headers with the units from a row below them, if that is what the row holds."""
    units = {
        match.position: cells[match.position].strip("()[]")
        for name, matches in heading.binding.matches.items()
        for match in matches
        if heading.binding.fields[name].kind == "number"
        and match.position < len(cells)
        and cells[match.position]
    }
    words = [cell for cell in cells if cell and not read_unit(cell)]
    if not any(map(read_unit, units.values())) or re.search(r"\d", "".join(words)):
        return None
    return [
        f"{header}, {units[position]}" if re.search(r"[\w%]", units.get(position, "")) else header
        for position, header in enumerate(heading.headers)
    ]


def table_under(
    heading: Heading,
    raw_chunks: Callable[[RowWarnings], Iterator[Chunk]],
    name: str,
    place: Callable[[int], str],
) -> RawTable:
    """`raw_chunks` gives the rows under the heading, as text, in one column for each header."""
    unnamed = [position for position, header in enumerate(heading.headers) if not header]
    for chunk in raw_chunks(RowWarnings()) if unnamed else ():
        whole = chunk.frame if chunk.broken is None else chunk.frame.filter(~chunk.broken)
        if not (unnamed := [at for at in unnamed if _empty(whole.to_series(at)).all()]):
            break
    kept = sorted(set(range(len(heading.headers))) - set(unnamed))
    headers = [heading.headers[position] for position in kept]
    names = column_names(headers)
    non_data_rows = _NonDataRows(heading, kept, place)

    def chunks(row_warnings: RowWarnings, columns: Collection[str] | None) -> Iterator[Chunk]:
        for chunk in raw_chunks(row_warnings):
            before = chunk.frame.columns
            renamed = {before[position]: name for position, name in zip(kept, names, strict=True)}
            frame = pl.DataFrame({name: chunk.frame[old] for old, name in renamed.items()})
            number_texts = {
                renamed[old]: series for old, series in chunk.number_texts.items() if old in renamed
            }
            yield non_data_rows.drop_from(
                replace(chunk, frame=frame, number_texts=number_texts), row_warnings
            )

    warnings = []
    if heading.title_rows:
        warnings.append(_TITLE.format(place=place(heading.line), count=heading.title_rows))
    if heading.numbering_line:
        warnings.append(_NUMBERING.format(place=place(heading.numbering_line)))
    return RawTable(name, headers, chunks, place, warnings)


def _empty(texts: pl.Series) -> Mask:
    return (texts.str.strip_chars(SPACES).fill_null("") == "").to_numpy()


class _NonDataRows:
    """Sets aside empty rows, rows of dashes, totals and repeats of the header."""

    def __init__(self, heading: Heading, kept: list[int], place: Callable[[int], str]) -> None:
        self._place = place
        self._header = [heading.original_headers[position] for position in kept]
        self._labels = list(filter(None, self._header))
        self._required_positions = [
            kept.index(heading.binding.matches[name][0].position)
            for name in heading.binding.required
            if name in heading.binding.matches
        ]
        self._date_positions = [
            kept.index(match.position)
            for name, matches in heading.binding.matches.items()
            for match in matches
            if heading.binding.fields[name].kind == "date"
        ]

    def drop_from(self, chunk: Chunk, row_warnings: RowWarnings) -> Chunk:
        frame, dropped = chunk.frame, []
        first = frame.to_series(0)
        # Most rows start with a digit, and comparing is the quickest way to pass over those.
        rows = ((first < "0") | (first >= ":")).fill_null(True).arg_true()
        if not len(rows):
            return chunk
        leading = self._leading_cells(frame, rows)
        empty = leading.is_null()
        suspect = leading.str.contains(f"{_STARTS_TOTAL}|^{_DASHES}$") | leading.is_in(self._labels)
        for row, label in zip(rows.filter(suspect), leading.filter(suspect), strict=True):
            cells = [(cell or "").strip(SPACES) for cell in frame.row(row)]
            if reason := self._reason_to_drop(label, cells, int(chunk.lines[row])):
                row_warnings.add(reason, int(chunk.lines[row]))
                dropped.append(row)
        if not dropped and not empty.any():
            return chunk
        keep = np.ones(frame.height, bool)
        keep[rows.filter(empty).to_numpy()] = keep[dropped] = False
        return Chunk(
            frame.filter(keep),
            np.asarray(chunk.lines)[keep],
            chunk.progress,
            None if chunk.broken is None else chunk.broken[keep],
            {name: series.filter(keep) for name, series in chunk.number_texts.items()},
        )

    def _leading_cells(self, frame: pl.DataFrame, rows: pl.Series) -> pl.Series:
        """The first cell that is not empty, in each of these rows."""
        leading = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
        for series in frame:
            if not len(waiting := leading.is_null().arg_true()):
                break
            cells = (
                series if len(waiting) == len(series) else series.gather(rows.gather(waiting))
            ).str.strip_chars(SPACES)
            cells = cells.set(cells == "", None)
            leading = cells if len(cells) == len(leading) else leading.scatter(waiting, cells)
        return leading

    def _reason_to_drop(self, label: str, cells: list[str], line: int) -> Words | None:
        if re.fullmatch(_DASHES, label):
            return _ROW_OF_DASHES if re.fullmatch(_DASHES, "".join(cells)) else None
        if label in self._labels:
            if list(map(fold, cells)) == list(map(fold, self._header)):
                return _HEADER_AGAIN
            if len(set(cells) & set(self._labels)) > max(1, len(self._labels) / 2):
                raise InputError(_SECOND_TABLE.format(place=self._place(line)))
            return None
        # A part has a date, and an owner called "Total Rail" has the part's fields filled.
        dates = [read_date(cells[position]) for position in self._date_positions]
        if any(date is not NO_CANDIDATES and date.notation != Notation.SERIAL for date in dates):
            return None
        return (
            _TOTALS
            if _SURELY_TOTAL.fullmatch(label) or not all(cells[at] for at in self._required_positions)
            else None
        )
