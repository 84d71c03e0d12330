"""Tells a file's format from its content, since names mislead and standard input has none."""

from collections.abc import Collection, Iterator

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.tables.cells.series_text import within_calendar
from rsl_engine.tables.cells.spelling import SPACES
from rsl_engine.tables.formats.contents import Contents, Piece, Remarks, column_names
from rsl_engine.tables.formats.csv_reader import open_csv
from rsl_engine.tables.formats.decoding import marked_encoding
from rsl_engine.tables.formats.json_reader import open_json
from rsl_engine.tables.formats.sources import File
from rsl_engine.tables.layout.request import Request

PARQUET_ROWS = 400_000
"""In one batch."""
_FOREIGN = {
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "an archive",
    b"Rar!": "an archive",
}
_MARKUP = ("<?xml", "<html", "<!doctype", "<table", "<meta", "<head")


def open_file(file: File, request: Request) -> Contents:
    name = file.name.lower()
    if file.start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from rsl_engine.tables.formats.workbooks.choice import open_workbook

        return open_workbook(file, request)
    if file.start.startswith(b"PAR1") and (name.endswith(".parquet") or b"\0" in file.start):
        return _open_parquet(file)
    text = file.start.decode(marked_encoding(file.start) or "latin-1", "replace").lstrip(SPACES).lower()
    foreign = next((kind for start, kind in _FOREIGN.items() if file.start.startswith(start)), None)
    if foreign or text.startswith(_MARKUP):
        raise InputError(
            f"{file.name} is {foreign or 'HTML or XML'}, which is not read. Save the table as xlsx or CSV."
        )
    like_json = text.startswith("{") or text.removeprefix("[").lstrip().startswith(("{", "]"))
    if name.endswith((".json", ".jsonl", ".ndjson")) or (like_json and not name.endswith((".csv", ".tsv"))):
        return open_json(file, request.options.encoding)
    return open_csv(file, request)


def _open_parquet(file: File) -> Contents:
    def collected(query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError(f"cannot read {file.name} as Parquet: {str(error).splitlines()[0]}") from None

    store = file.store if isinstance(file.store, bytes) else file.store.resolve()
    scan = pl.scan_parquet(store, glob=False, hive_partitioning=False)
    empty, height = collected(scan.head(0)), collected(scan.select(pl.len())).item()
    headers = [header.strip(SPACES) for header in empty.columns]
    names = column_names(headers)

    def pieces(remarks: Remarks, columns: Collection[str] | None) -> Iterator[Piece]:
        query = scan.select(
            pl.nth(at).alias(name) for at, name in enumerate(names) if not columns or name in columns
        )
        for start in range(0, max(height, 1), PARQUET_ROWS):
            frame = pl.DataFrame(list(map(within_calendar, collected(query.slice(start, PARQUET_ROWS)))))
            end = start + frame.height
            yield Piece(frame, range(start + 1, end + 1), end / height if height else 1.0)

    return Contents(
        file.name,
        headers,
        pieces,
        lambda line: f"{file.name}, row {line}",
        schema=dict(zip(names, empty.dtypes, strict=True)),
    )
