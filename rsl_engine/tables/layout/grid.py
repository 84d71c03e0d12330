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
from rsl_engine.tables.cells.ambiguity import NO_READING, Form
from rsl_engine.tables.cells.dates import read_date
from rsl_engine.tables.cells.spelling import SPACES, fold
from rsl_engine.tables.cells.unit_words import read_measure
from rsl_engine.tables.formats.contents import Contents, Piece, Remarks, column_names
from rsl_engine.tables.layout.request import Binding, Request

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_TOTAL = r"(?:общий итог|промежуточный итог|итого?|всего|сумма|(?:grand |sub-?)?totals?|sum)"
_STARTS_TOTAL = rf"(?i)^{_TOTAL}(?:$|[\s:.,(])"
_SURELY_TOTAL = re.compile(rf"{_TOTAL}[\s:.]*|(?:итог|всего).*", re.IGNORECASE)
_RULE = "[-–—_=]+"
_RULED = tr("a row of dashes is set aside")
_TOTALS = tr("a totals row is set aside")
_HEADER_AGAIN = tr("a repeat of the header is set aside")
_NUMBERING = tr("{place}: the row that numbers the columns is set aside")
_TITLE = tr("{place}: the header is here; the rows above it are set aside ({count})")


@dataclass(frozen=True)
class Heading:
    """The top of a table."""

    headers: list[str]
    line: int
    taken: int
    """How many rows come before the data."""
    titles: int
    trial: Binding
    written: list[str]
    """The header's own row, without units from the row below."""
    numbering: int | None = None

    @property
    def complete(self) -> bool:
        return bool(self.trial.matches) and all(name in self.trial.matches for name in self.trial.required)


def find_heading(rows: Sequence[Row], request: Request) -> Heading | None:
    """The row that names the most fields; if none names any, the first that is as full as most."""
    rows = [(line, [cell.strip(SPACES) for cell in cells]) for line, cells in rows]
    filled = [index for index, (_, cells) in enumerate(rows) if any(cells)]
    best = None
    for titles, index in enumerate(filled):
        line, cells = rows[index]
        heading = Heading(cells, line, index + 1, titles, request.trial(cells), cells)
        if best is None or len(heading.trial.matches) > len(best.trial.matches):
            best = heading
        if best.complete and len(best.trial.matches) >= min(2, len(best.trial.fields)):
            break
    if best is None:
        return None
    if not best.trial.matches:
        counts = [sum(map(bool, rows[index][1])) for index in filled]
        usual = Counter(counts).most_common(1)[0][0]
        index = next(index for index, count in zip(filled, counts, strict=True) if count >= usual)
        return replace(best, headers=rows[index][1], line=rows[index][0], taken=index + 1)
    for index in [index for index in filled if index >= best.taken][:2]:
        line, cells = rows[index]
        if headers := _with_units(best, cells):
            best = replace(best, headers=headers, taken=index + 1)
        elif len(numbers := list(filter(None, cells))) > 3 and numbers == [
            str(n + 1) for n in range(len(numbers))
        ]:
            best = replace(best, numbering=line, taken=index + 1)
        else:
            break
    return best


def _with_units(heading: Heading, cells: list[str]) -> list[str] | None:
    """The headers with the units from a row below them, if that is what the row holds."""
    units = {
        match.position: cells[match.position].strip("()[]")
        for name, matches in heading.trial.matches.items()
        for match in matches
        if heading.trial.fields[name].kind == "number"
        and match.position < len(cells)
        and cells[match.position]
    }
    words = [cell for cell in cells if cell and not read_measure(cell)]
    if not any(map(read_measure, units.values())) or re.search(r"\d", "".join(words)):
        return None
    return [
        f"{header}, {units[position]}" if re.search(r"[\w%]", units.get(position, "")) else header
        for position, header in enumerate(heading.headers)
    ]


def table_under(
    heading: Heading, raw: Callable[[Remarks], Iterator[Piece]], name: str, place: Callable[[int], str]
) -> Contents:
    """`raw` gives the rows under the heading, as text, in one column for each header."""
    unnamed = [position for position, header in enumerate(heading.headers) if not header]
    for piece in raw(Remarks()) if unnamed else ():
        whole = piece.frame if piece.broken is None else piece.frame.filter(~piece.broken)
        if not (unnamed := [at for at in unnamed if _empty(whole.to_series(at)).all()]):
            break
    kept = sorted(set(range(len(heading.headers))) - set(unnamed))
    headers = [heading.headers[position] for position in kept]
    names = column_names(headers)
    sieve = _Sieve(heading, kept, place)

    def pieces(remarks: Remarks, columns: Collection[str] | None) -> Iterator[Piece]:
        for piece in raw(remarks):
            before = piece.frame.columns
            renamed = {before[position]: name for position, name in zip(kept, names, strict=True)}
            frame = pl.DataFrame({name: piece.frame[old] for old, name in renamed.items()})
            figures = {renamed[old]: series for old, series in piece.figures.items() if old in renamed}
            yield sieve.data_of(replace(piece, frame=frame, figures=figures), remarks)

    warnings = [_TITLE.format(place=place(heading.line), count=heading.titles)] * bool(heading.titles)
    warnings += [_NUMBERING.format(place=place(heading.numbering))] if heading.numbering else []
    return Contents(name, headers, pieces, place, warnings)


def _empty(texts: pl.Series) -> Mask:
    return (texts.str.strip_chars(SPACES).fill_null("") == "").to_numpy()


class _Sieve:
    """Sets aside empty and ruled rows, totals and repeats of the header."""

    def __init__(self, heading: Heading, kept: list[int], place: Callable[[int], str]) -> None:
        self._place = place
        self._header = [heading.written[position] for position in kept]
        self._labels = list(filter(None, self._header))
        self._needed = [
            kept.index(heading.trial.matches[name][0].position)
            for name in heading.trial.required
            if name in heading.trial.matches
        ]
        self._dates = [
            kept.index(match.position)
            for name, matches in heading.trial.matches.items()
            for match in matches
            if heading.trial.fields[name].kind == "date"
        ]

    def data_of(self, piece: Piece, remarks: Remarks) -> Piece:
        frame, dropped = piece.frame, []
        first = frame.to_series(0)
        # Most rows start with a digit, and comparing is the quickest way to pass over those.
        rows = ((first < "0") | (first >= ":")).fill_null(True).arg_true()
        if not len(rows):
            return piece
        leading = self._leading_cells(frame, rows)
        empty = leading.is_null()
        suspect = leading.str.contains(f"{_STARTS_TOTAL}|^{_RULE}$") | leading.is_in(self._labels)
        for row, label in zip(rows.filter(suspect), leading.filter(suspect), strict=True):
            cells = [(cell or "").strip(SPACES) for cell in frame.row(row)]
            if remark := self._remark(label, cells, int(piece.lines[row])):
                remarks.add(remark, int(piece.lines[row]))
                dropped.append(row)
        if not dropped and not empty.any():
            return piece
        keep = np.ones(frame.height, bool)
        keep[rows.filter(empty).to_numpy()] = keep[dropped] = False
        return Piece(
            frame.filter(keep),
            np.asarray(piece.lines)[keep],
            piece.done,
            None if piece.broken is None else piece.broken[keep],
            {name: series.filter(keep) for name, series in piece.figures.items()},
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

    def _remark(self, label: str, cells: list[str], line: int) -> Words | None:
        if re.fullmatch(_RULE, label):
            return _RULED if re.fullmatch(_RULE, "".join(cells)) else None
        if label in self._labels:
            if list(map(fold, cells)) == list(map(fold, self._header)):
                return _HEADER_AGAIN
            if len(set(cells) & set(self._labels)) > max(1, len(self._labels) / 2):
                raise InputError(
                    f"{self._place(line)}: a second table starts here, with other columns or units. "
                    "Put each table in a file or on a sheet of its own."
                )
            return None
        # A part has a date, and an owner called "Total Rail" has the part's fields filled.
        dates = [read_date(cells[position]) for position in self._dates]
        if any(date is not NO_READING and date.form != Form.SERIAL for date in dates):
            return None
        return (
            _TOTALS if _SURELY_TOTAL.fullmatch(label) or not all(cells[at] for at in self._needed) else None
        )
