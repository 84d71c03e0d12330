"""CSV and its kin: finds the separator and the header, then streams the rows."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.unit_words import read_measure
from rsl_engine.tables.formats.contents import Contents, Piece, Remarks
from rsl_engine.tables.formats.decoding import text_blocks
from rsl_engine.tables.formats.limits import HEADER_ROWS, LONGEST_ROW, MOST_COLUMNS
from rsl_engine.tables.formats.sources import File
from rsl_engine.tables.formats.splitting import Splitter
from rsl_engine.tables.layout.grid import Heading, find_heading, table_under
from rsl_engine.tables.layout.request import Request
from rsl_engine.tables.writing.formula_escaping import unguarded

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(rb'"?sep=([^\r\n"\x80-\xff])"?[,;\t]*\r?\n', re.IGNORECASE)
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")

_SPARE_CELL = tr(
    "{name}: the rows have a cell more than the header, taken for a separator at the end. If numbers have "
    "decimal commas without quotes, they were misread: save the file with semicolons"
)

_Rows = list[tuple[int, list[str], int]]


def open_csv(file: File, request: Request) -> Contents:
    top = next(text_blocks(file, request.options.encoding, Remarks(), LONGEST_ROW), (b"",))[0]
    if len(_CONTROLS.findall(top[:4096])) > len(top[:4096]) / 50 + 1:
        raise InputError(f"{file.name} is not a table: it is neither text nor a workbook or a Parquet file")
    declared = _DECLARED.match(top)
    start, first_line = (declared.end(), 2) if declared else (0, 1)
    trials, refusals = [], []
    for separator in declared[1].decode() if declared else _candidates(top):
        try:
            rows = list(
                islice(Splitter(file.name, separator).rows(top, start, len(top), first_line), HEADER_ROWS)
            )
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if heading := find_heading([(line, cells[: MOST_COLUMNS + 1]) for line, cells, _ in rows], request):
            trials.append((merit := _merit(heading, rows), separator, heading, rows))
            if merit[0] == len(heading.trial.fields) > 1 and merit[1] and not heading.titles:
                break
    if refusals and not any(heading.complete for _, _, heading, _ in trials):
        raise refusals[0]
    if not trials:
        raise InputError(f"{file.name} is empty: it has no header in its first {HEADER_ROWS} rows")
    _, separator, heading, rows = max(trials, key=lambda trial: trial[0])
    if len(heading.headers) > MOST_COLUMNS:
        raise InputError(f"{file.name} has more than the limit of {MOST_COLUMNS:,} columns")
    splitter, start = _splitter(file.name, separator, heading, rows), rows[heading.taken - 1][2]
    first_line = top.count(b"\n", 0, start) + 1

    def raw(remarks: Remarks) -> Iterator[Piece]:
        return _pieces(text_blocks(file, request.options.encoding, remarks), splitter, first_line)

    heading = replace(heading, headers=unguarded(pl.Series(heading.headers)).to_list())
    contents = table_under(heading, raw, file.name, lambda line: f"{file.name}:{line}")
    if separator == "," and splitter.usual > splitter.width and _may_hide_commas(rows[heading.taken :]):
        contents = replace(contents, warnings=[*contents.warnings, _SPARE_CELL.format(name=file.name)])
    return replace(contents, separator=separator if len(heading.headers) > 1 else "")


def _candidates(top: bytes) -> list[str]:
    """The separators that occur, and one that does not: the table may have a single column."""
    present = [separator for separator in _SEPARATORS if separator.encode() in top]
    return present + [separator for separator in _SEPARATORS if separator not in present][:1]


def _merit(heading: Heading, rows: _Rows) -> tuple[int, ...]:
    """The right separator finds the most fields, cuts no unit from its header, and gives even rows."""
    width = len(heading.headers)
    even = sum(len(cells) == width for _, cells, _ in rows[heading.taken :])
    cuts_unit = any(header[:1] == " " and read_measure(header) for header in rows[heading.taken - 1][1])
    return len(heading.trial.matches), not cuts_unit, width > 1, even, width


def _splitter(name: str, separator: str, heading: Heading, rows: _Rows) -> Splitter:
    """Some programs end each row with a separator and some only the header. Neither makes a row ragged."""
    width = len(heading.headers)
    named = max(position for position, header in enumerate(heading.headers, 1) if header)
    data = [cells for _, cells, _ in rows[heading.taken :] if any(cells)]
    usual = Counter(map(len, data)).most_common(1)[0][0] if data else width
    # An unquoted decimal comma also adds a cell, so a spare one must be there, and empty, in most rows.
    spare = [cells for cells in data if len(cells) == usual and not any(cells[width:])]
    doubtful = separator == "," and any(
        len(cells) == width and all(cells[:1]) and not cells[-1] for cells in data
    )
    if usual < named or usual > MOST_COLUMNS or (usual > width and (doubtful or 2 * len(spare) <= len(data))):
        usual = width
    splitter = Splitter(name, separator, width, frozenset({width, usual}))
    splitter.usual = usual
    return splitter


def _may_hide_commas(rows: _Rows) -> bool:
    """Whether the spare cell of each row could come from a number cut at its decimal comma."""
    return all(
        any(a.isdigit() and b.isdigit() for a, b in pairwise(cells)) for _, cells, _ in rows if any(cells)
    )


def _pieces(blocks: Iterator[tuple[bytes, float]], splitter: Splitter, line: int) -> Iterator[Piece]:
    """From this line on. A quoted cell may run on into the following blocks."""
    waiting: deque[tuple[bytes, float]] = deque()

    def following() -> bytes:
        while sum(len(block) for block, _ in waiting) < LONGEST_ROW and (more := next(blocks, None)):
            waiting.append(more)
        return b"".join(block[:LONGEST_ROW] for block, _ in waiting)

    skipped, taken, started = 1, 0, False
    while found := waiting.popleft() if waiting else next(blocks, None):
        block, done = found
        start, taken = min(taken, len(block)), max(taken - len(block), 0)
        while skipped < line and not started and start < len(block):
            start, skipped = block.find(b"\n", start) + 1 or len(block), skipped + 1
        if start < len(block):
            piece, line, taken = splitter.piece(block[start:], following() if b'"' in block else b"", line)
            started = True
            yield replace(piece, done=done)
    if not started:
        yield splitter.piece(b"", b"", line)[0]
