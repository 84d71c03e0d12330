"""The table on a sheet, with its merged cells filled and its hidden or struck rows accounted for."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from rsl_engine.base.columns import Mask
from rsl_engine.base.words import tr
from rsl_engine.tables.formats.limits import HEADER_ROWS
from rsl_engine.tables.formats.raw_table import Chunk, RawTable, RowWarnings
from rsl_engine.tables.formats.records import mark_true_numbers
from rsl_engine.tables.formats.workbooks.number_formats import shown_text
from rsl_engine.tables.formats.workbooks.sheets import Grid
from rsl_engine.tables.layout.grid import table_under
from rsl_engine.tables.layout.heading import Heading, find_heading
from rsl_engine.tables.layout.merges import Merge
from rsl_engine.tables.layout.request import ColumnRequest

_READ = {
    "hidden": tr("a hidden row is read like any other; leave such rows out with --skip hidden"),
    "struck": tr("a struck-through row is read like any other; leave such rows out with --skip struck"),
}
_SKIPPED = {
    "hidden": tr("a hidden row is set aside"),
    "struck": tr("a struck-through row is set aside"),
}
_STRUCK_CELL = tr("a struck-through cell is unreadable, since the rest of its row stands")
_HIDDEN_COLUMN = tr("{table}: the column `{header}` is hidden, and is read like any other")
_CONDITIONAL = tr("{table}: conditional formatting may strike cells through or show units, and is not heeded")


def _merges(grid: Grid) -> list[Merge]:
    """With positions in the grid for columns. One whose first cell is empty says nothing."""
    columns = grid.columns
    present = set(columns)
    return [
        Merge(top, bisect_left(columns, left), bottom, bisect_right(columns, right) - 1)
        for top, left, bottom, right in grid.marks.merges
        if left in present
    ]


def sheet_heading(grid: Grid, request: ColumnRequest) -> Heading | None:
    rows = zip(grid.lines[:HEADER_ROWS].tolist(), grid.texts.head(HEADER_ROWS).iter_rows(), strict=True)
    return find_heading(
        [(line, [cell or "" for cell in cells]) for line, cells in rows], request, _merges(grid)
    )


def with_texts_as_shown(grid: Grid) -> Grid:
    if not (formats := grid.marks.text_formats):
        return grid
    lines, columns = grid.lines.tolist(), {column for _, column in formats}
    shown = {
        series.name: [
            shown_text(text, formats[line, column]) if text and (line, column) in formats else text
            for line, text in zip(lines, series, strict=True)
        ]
        for column, series in zip(grid.columns, grid.texts, strict=True)
        if column in columns
    }
    return replace(grid, texts=grid.texts.with_columns(pl.Series(n, c, pl.String) for n, c in shown.items()))


def sheet_table(grid: Grid, heading: Heading, name: str, skip: Collection[str]) -> RawTable:
    start = heading.rows_before_data
    lines, texts, numbers = grid.lines[start:], grid.texts[start:], grid.numbers[start:]
    used = sorted(heading.used)
    struck_rows, struck_cells = _struck(grid, start, used)
    for position, rows in struck_cells.items():
        texts = texts.with_columns(texts.to_series(position).clone().scatter(rows, "#STRUCK!"))
    chunk = Chunk(texts, lines, number_texts={s.name: mark_true_numbers(s, numbers[s.name]) for s in texts})
    chunk = _with_merges_filled(chunk, heading, _merges(grid))
    raw_table = table_under(heading, lambda row_warnings: iter([chunk]), name, lambda line: f"{name}:{line}")
    marked = {"struck": lines[struck_rows], "hidden": np.array(list(grid.marks.hidden), np.intp)}

    def chunks(row_warnings: RowWarnings, columns: Collection[str] | None) -> Iterator[Chunk]:
        if rows := sorted({row for rows in struck_cells.values() for row in rows}):
            row_warnings.add(_STRUCK_CELL, int(lines[rows[0]]), len(rows))
        # Only now: a merged cell or a ditto mark may take its value from a row that is left out.
        for data in raw_table.chunks(row_warnings, columns):
            for kind, marked_lines in marked.items():
                if (found := np.isin(data.lines, marked_lines)).any():
                    words = (_SKIPPED if kind in skip else _READ)[kind]
                    row_warnings.add(words, int(data.lines[int(found.argmax())]), int(found.sum()))
                    data = data.filter(~found) if kind in skip else data
            yield data

    warnings = [
        _HIDDEN_COLUMN.format(table=name, header=heading.headers[at])
        for at in used
        if grid.columns[at] in grid.marks.hidden_columns
    ]
    if grid.marks.conditional:
        warnings.append(_CONDITIONAL.format(table=name))
    return replace(raw_table, chunks=chunks, is_sheet=True, warnings=[*raw_table.warnings, *warnings])


def _struck(grid: Grid, start: int, used: list[int]) -> tuple[Mask, dict[int, list[int]]]:
    """The rows of data whose cells in use are all struck; and by column, the struck cells of other rows."""
    lines, columns = grid.lines[start:], grid.columns
    whole = np.zeros(len(lines), bool)
    cells: dict[int, list[int]] = {}
    for row in np.flatnonzero(np.isin(lines, [line for line, _ in grid.marks.struck])).tolist():
        filled = [at for at in used if grid.texts[start + row, at]]
        struck = [at for at in filled if (lines[row], columns[at]) in grid.marks.struck]
        whole[row] = bool(struck) and struck == filled
        for at in () if whole[row] else struck:
            cells.setdefault(at, []).append(row)
    return whole, cells


def _with_merges_filled(chunk: Chunk, heading: Heading, merges: list[Merge]) -> Chunk:
    """A merged cell gives its value to each row that holds something else, under each header it spans."""
    lines, names = np.asarray(chunk.lines), chunk.frame.columns
    if not len(lines) or not (merges := [merge for merge in merges if merge.top >= lines[0]]):
        return chunk
    filled = chunk.frame.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    banners = []
    texts = [series.to_list() for series in chunk.frame]
    numbers = [chunk.number_texts[name].to_list() for name in names]
    for top, left, bottom, right in merges:
        first, end = np.searchsorted(lines, [top, bottom + 1]).tolist()
        if first == end or lines[first] != top or not texts[left][first]:
            continue
        headers = heading.headers
        spanned = [
            left,
            *(at for at in range(left + 1, right + 1) if headers[at] not in ("", headers[at - 1])),
        ]
        if len(spanned) > 1 and filled[first] == 1:
            banners.append(top)
            continue
        for row in (row for row in range(first, end) if filled[row]):
            for columns in (texts, numbers):
                for at in spanned:
                    columns[at][row] = columns[at][row] or columns[left][first]
    frames = [pl.DataFrame(dict(zip(names, c, strict=True)), chunk.frame.schema) for c in (texts, numbers)]
    return replace(chunk, frame=frames[0], number_texts=frames[1].to_dict(), banners=frozenset(banners))
