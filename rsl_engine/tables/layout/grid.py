"""The table under a header, in a text file or on a sheet."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import polars as pl

from rsl_engine.base.columns import Mask
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.cell_reader import read_cell
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.cells.spelling import BLANKS, SPACES
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.formats.raw_table import Chunk, RawTable, RowWarnings, column_names
from rsl_engine.tables.layout.form_rows import FormRows
from rsl_engine.tables.layout.heading import Heading
from rsl_engine.tables.layout.merges import Dittos
from rsl_engine.tables.layout.stated_units import (
    check_stated_units,
    unit_columns,
    unread_unit_columns,
    with_unit_columns,
)

_NUMBERING = tr("{place}: the row that numbers the columns is set aside")
_TITLE = tr("{place}: the header is here; the rows above it are set aside ({count})")
_DATA_ABOVE = tr(
    "{place}: this row looks like data, but stands above the header. Move it under the header, or delete it."
)
_LIKE_A_FIELD = tr("{table}: the column `{header}` is not read, though it is named like `{other}`")
_NO_HEADER = tr("{table}: the column after `{header}` has no header, and is not read")


def table_under(
    heading: Heading,
    raw_chunks: Callable[[RowWarnings], Iterator[Chunk]],
    name: str,
    place: Callable[[int], str],
) -> RawTable:
    """`raw_chunks` gives the rows under the heading, as text, in one column for each header."""
    if heading.data_above:
        raise InputError(_DATA_ABOVE.format(place=place(heading.data_above)))
    form_rows = FormRows(heading, place)

    def data(row_warnings: RowWarnings) -> Iterator[Chunk]:
        dittos = Dittos()
        for chunk in raw_chunks(row_warnings):
            rows = dittos.filled(form_rows.drop_from(chunk, row_warnings))
            yield _with_compounds(with_unit_columns(rows, heading), heading)

    # A header that is merged over several columns is written in the first alone.
    written = {at for row in heading.rows for at, cell in enumerate(row) if cell}
    unnamed = [at for at, header in enumerate(heading.headers) if not header or at not in written]
    of_units: set[int] = set()
    for chunk in data(RowWarnings()) if unnamed else ():
        whole = chunk.frame if chunk.broken is None else chunk.frame.filter(~chunk.broken)
        of_units.update(unit_columns(chunk, heading))
        heading = _with_lost_merges(heading, chunk, unnamed)
        if not (unnamed := [at for at in unnamed if _empty(whole.to_series(at)).all()]):
            break
    kept = sorted(set(range(len(heading.headers))) - set(unnamed))
    headers = [heading.headers[position] for position in kept]
    names = column_names(headers)

    def chunks(row_warnings: RowWarnings, columns: Collection[str] | None) -> Iterator[Chunk]:
        for chunk in data(row_warnings):
            before = chunk.frame.columns
            renamed = {before[position]: name for position, name in zip(kept, names, strict=True)}
            frame = pl.DataFrame({name: chunk.frame[old] for old, name in renamed.items()})
            number_texts = {
                renamed[old]: series for old, series in chunk.number_texts.items() if old in renamed
            }
            yield replace(chunk, frame=frame, number_texts=number_texts)

    warnings = [
        _NO_HEADER.format(table=name, header=heading.headers[at - 1])
        for at in kept
        if not heading.headers[at] and at - 1 in heading.used and at not in of_units
    ]
    if heading.title_rows:
        warnings.append(_TITLE.format(place=place(heading.line), count=heading.title_rows))
    for line, cells in heading.titles:
        warnings += check_stated_units(heading, cells, place(line))
    warnings += [*unread_unit_columns(heading, name), *_namesakes(heading, name)]
    if heading.numbering:
        warnings.append(_NUMBERING.format(place=place(heading.numbering[0])))
    paths = [heading.paths[position] for position in kept] if heading.paths else ()
    return RawTable(name, headers, chunks, place, warnings, paths=paths)


def _namesakes(heading: Heading, table: str) -> Iterator[Words]:
    """Such as the result of a second test, beside that of the first."""
    for name, (match, *_) in heading.binding.matches.items():
        own = heading.headers[match.position]
        if heading.binding.fields[name].kind == "bool" and name not in heading.chosen:
            for at, header in enumerate(heading.headers):
                if at not in heading.used and re.match(rf"{re.escape(own)}(?: ?[(,0-9]| повт)", header, re.I):
                    yield _LIKE_A_FIELD.format(table=table, header=header, other=own)


def _with_lost_merges(heading: Heading, chunk: Chunk, unnamed: list[int]) -> Heading:
    """A column without a header that holds `годен` or `брак` was merged with the one before it."""
    headers, paths = list(heading.headers), list(heading.paths)
    for name, (match, *_) in heading.binding.matches.items():
        field, at = heading.binding.fields[name], match.position + 1
        if (field.kind == "bool" or field.choices) and at in unnamed and name not in heading.chosen:
            texts = chunk.frame.to_series(at).drop_nulls().unique(maintain_order=True).head(100)
            if any(read_cell(text, field)[1] == Fault.NONE for text in texts):
                headers[at], paths[at : at + 1] = headers[at - 1], paths[at - 1 : at]
    return replace(heading, headers=headers, paths=paths)


def _empty(texts: pl.Series) -> Mask:
    return (texts.str.strip_chars(SPACES).fill_null("") == "").to_numpy()


def _with_compounds(chunk: Chunk, heading: Heading) -> Chunk:
    """Columns of years and months become one, of cells such as `5 лет 3 мес` or, for a date, `06.2011`."""
    matches, fields = heading.binding.matches, heading.binding.fields
    dates = {match.position for name in matches for match in matches[name] if fields[name].kind == "date"}
    for columns in heading.compounds:
        first, *others = names = [chunk.frame.columns[at] for at in columns]
        units = [heading.paths[at][-1].strip("()[]") for at in columns]
        texts = [pl.col(name).str.strip_chars(SPACES) for name in names]
        cells = [pl.when(~text.str.to_lowercase().is_in(list(BLANKS))).then(text) for text in texts]
        if read_unit(units[0]) not in (read_unit("years"), read_unit("hours")):
            units, cells = units[::-1], cells[::-1]
        if columns[0] in dates:
            # A part of a date counts only with all the larger ones.
            parts = [
                pl.when(pl.coalesce(cells[at:]).is_not_null()).then(cell.fill_null("?"))
                for at, cell in enumerate(cells)
            ]
            joined = pl.concat_str(parts[::-1], separator=".", ignore_nulls=True)
        else:
            terms = [cell + f" {unit}" for cell, unit in zip(cells, units, strict=True)]
            joined = pl.concat_str(terms, separator=" ", ignore_nulls=True)
        frame = chunk.frame.with_columns(
            joined.replace("", None).alias(first), *(pl.lit(None, pl.String).alias(name) for name in others)
        )
        number_texts = {name: series for name, series in chunk.number_texts.items() if name not in names}
        chunk = replace(chunk, frame=frame, number_texts=number_texts)
    return chunk
