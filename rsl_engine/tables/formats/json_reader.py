"""JSON and JSON Lines."""

import json
from typing import Any

import numpy as np

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.tables.formats.contents import Contents, Remarks, in_one_piece
from rsl_engine.tables.formats.decoding import DAMAGED, text_blocks
from rsl_engine.tables.formats.limits import LARGEST_DOCUMENT
from rsl_engine.tables.formats.records import from_records, is_by_column
from rsl_engine.tables.formats.sources import File

_EMPTY = tr("{name} holds no records")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A key that comes twice is kept twice, so that neither value wins in silence."""
    found = dict(pairs)
    if len(found) < len(pairs):
        found = {}
        for key, value in pairs:
            while key in found and found[key] != value:
                key += " "
            found[key] = value
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object, strict=False)


def open_json(file: File, encoding: str | None) -> Contents:
    if file.size > LARGEST_DOCUMENT:
        raise InputError(
            f"{file.name} is past the limit of {LARGEST_DOCUMENT:,} bytes for JSON. Use CSV or Parquet."
        )
    remarks = Remarks()
    text = b"".join(block for block, _ in text_blocks(file, encoding, remarks)).decode()
    by_line, failure = file.name.lower().endswith((".jsonl", ".ndjson")) and text.lstrip()[:1] != "[", ""
    if not by_line:
        try:
            records = _records(_DECODER.decode(text), file.name)
        except (ValueError, RecursionError) as error:
            where = f"{file.name}:{error.lineno}" if isinstance(error, json.JSONDecodeError) else file.name
            by_line, failure = True, f"{where}: this is not valid JSON: {getattr(error, 'msg', error)}"
    if by_line:
        numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        records = [_line(line) for _, line in numbered]
        if failure and not (records and isinstance(records[0], dict)):
            raise InputError(failure)
    if records and not any(isinstance(record, dict) for record in records):
        raise InputError(f"{file.name} holds no records. Each must be an object of fields and values.")
    if DAMAGED in text:
        records = [None if DAMAGED in str(record) else record for record in records]
    lines = np.array([number for number, _ in numbered], np.intp) if by_line else range(1, len(records) + 1)
    headers, piece = from_records(file.name, records, lines)
    form = ":" if by_line else ", record "
    warnings = remarks.words(lambda line: f"{file.name}:{line}")
    warnings += [_EMPTY.format(name=file.name)] * (not records)
    return Contents(
        file.name, headers, in_one_piece(piece), lambda n: f"{file.name}{form}{n}", warnings, keyed=True
    )


def _line(text: str) -> Any:
    try:
        return _DECODER.decode(text.rstrip().removesuffix(","))
    except (ValueError, RecursionError):
        return None


def _records(document: Any, name: str) -> list[Any]:
    """A list of records, an object that holds one such list, an object of columns, or one record."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    tables = [key for key, value in lists.items() if value and isinstance(value[0], dict)]
    if len(tables) > 1:
        raise InputError(f"{name} holds several lists of records: {', '.join(tables)}. Keep one in the file.")
    if tables:
        return lists[tables[0]]
    if is_by_column(document):
        return [dict(zip(document, cells, strict=True)) for cells in zip(*document.values(), strict=True)]
    return [document]
