"""The table under a header, in a text file or on a sheet."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import polars as pl

from rsl_engine.base.columns import Mask
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.spelling import BLANKS, SPACES
from rsl_engine.tables.formats.raw_table import Chunk, RawTable, RowWarnings, column_names
from rsl_engine.tables.layout.form_rows import FormRows
from rsl_engine.tables.layout.heading import Heading
from rsl_engine.tables.layout.merges import Dittos

_NUMBERING = tr("{place}: the row that numbers the columns is set aside")
_TITLE = tr("{place}: the header is here; the rows above it are set aside ({count})")
_DATA_ABOVE = Words(
    "{place}: this row looks like data, but stands above the header. Move it under the header, or delete it.",
    "{place}: строка похожа на данные, но стоит выше заголовка. Перенесите её под заголовок или удалите.",
)
_NO_HEADER = Words(
    "{table}: the column after `{header}` has no header, and is not read",
    "{table}: у столбца после `{header}` нет заголовка, и он не прочитан",
)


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
            yield _with_compounds(dittos.filled(form_rows.drop_from(chunk, row_warnings)), heading)

    # A header that is merged over several columns is written in the first alone.
    written = {at for row in heading.rows for at, cell in enumerate(row) if cell}
    unnamed = [at for at, header in enumerate(heading.headers) if not header or at not in written]
    for chunk in data(RowWarnings()) if unnamed else ():
        whole = chunk.frame if chunk.broken is None else chunk.frame.filter(~chunk.broken)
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

    used = {match.position for matches in heading.binding.matches.values() for match in matches}
    warnings = [
        _NO_HEADER.format(table=name, header=heading.headers[at - 1])
        for at in kept
        if not heading.headers[at] and at - 1 in used
    ]
    if heading.title_rows:
        warnings.append(_TITLE.format(place=place(heading.line), count=heading.title_rows))
    if heading.numbering_line:
        warnings.append(_NUMBERING.format(place=place(heading.numbering_line)))
    paths = [heading.paths[position] for position in kept] if heading.paths else ()
    return RawTable(name, headers, chunks, place, warnings, paths=paths)


def _empty(texts: pl.Series) -> Mask:
    return (texts.str.strip_chars(SPACES).fill_null("") == "").to_numpy()


def _with_compounds(chunk: Chunk, heading: Heading) -> Chunk:
    """Columns of years and months become one, of cells such as `5 лет 3 мес`."""
    for columns in heading.compounds:
        first, *others = names = [chunk.frame.columns[at] for at in columns]
        terms = []
        for at, name in zip(columns, names, strict=True):
            cell = pl.col(name).str.strip_chars(SPACES)
            unit = heading.paths[at][-1].strip("()[]")
            terms.append(pl.when(~cell.str.to_lowercase().is_in(list(BLANKS))).then(cell + f" {unit}"))
        frame = chunk.frame.with_columns(
            pl.concat_str(terms, separator=" ", ignore_nulls=True).replace("", None).alias(first),
            *(pl.lit(None, pl.String).alias(name) for name in others),
        )
        number_texts = {name: series for name, series in chunk.number_texts.items() if name not in names}
        chunk = replace(chunk, frame=frame, number_texts=number_texts)
    return chunk
