"""JSON and JSON Lines."""

import json
from typing import Any

import numpy as np

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Count, TranslatedText, tr
from rsl_engine.tables.formats.decoding import DAMAGED, text_blocks
from rsl_engine.tables.formats.limits import LARGEST_DOCUMENT
from rsl_engine.tables.formats.raw_table import RawTable, RowWarnings, in_one_chunk
from rsl_engine.tables.formats.records import from_records, is_by_column
from rsl_engine.tables.formats.sources import File

_EMPTY = tr("{name} holds no records")
_TOO_LARGE = tr("{name} is past the limit of {limit} bytes for JSON. Use CSV or Parquet.")
_INVALID = tr("{place}: this is not valid JSON: {cause}")
_NOT_RECORDS = tr("{name} holds no records. Each must be an object of fields and values.")
_SEVERAL_LISTS = tr("{name} holds several lists of records: {keys}. Keep one in the file.")
_RECORD = tr("{name}, record {number}")


def _object_keeping_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A key that comes twice is kept twice, so that neither value wins in silence."""
    found = dict(pairs)
    if len(found) < len(pairs):
        found = {}
        for key, value in pairs:
            while key in found and found[key] != value:
                key += " "
            found[key] = value
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object_keeping_repeats, strict=False)


def open_json(file: File, encoding: str | None) -> RawTable:
    if file.size > LARGEST_DOCUMENT:
        raise InputError(_TOO_LARGE.format(name=file.name, limit=Count(LARGEST_DOCUMENT)))
    row_warnings = RowWarnings()
    text = b"".join(block for block, _ in text_blocks(file, encoding, row_warnings)).decode()
    by_line = file.name.lower().endswith((".jsonl", ".ndjson")) and text.lstrip()[:1] != "["
    failure = None
    if not by_line:
        try:
            records = _records(_DECODER.decode(text), file.name)
        except (ValueError, RecursionError) as error:
            where = f"{file.name}:{error.lineno}" if isinstance(error, json.JSONDecodeError) else file.name
            by_line, failure = True, _INVALID.format(place=where, cause=getattr(error, "msg", error))
    if by_line:
        numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        records = [_decode_line(line) for _, line in numbered]
        if failure and not (records and isinstance(records[0], dict)):
            raise InputError(failure)
    if records and not any(isinstance(record, dict) for record in records):
        raise InputError(_NOT_RECORDS.format(name=file.name))
    if DAMAGED in text:
        records = [None if DAMAGED in str(record) else record for record in records]
    lines = np.array([number for number, _ in numbered], np.intp) if by_line else range(1, len(records) + 1)
    headers, chunk = from_records(file.name, records, lines)
    warnings = row_warnings.messages(lambda line: f"{file.name}:{line}")
    if not records:
        warnings.append(_EMPTY.format(name=file.name))

    def place(number: int) -> str:
        if by_line:
            return f"{file.name}:{number}"
        return TranslatedText(_RECORD.format(name=file.name, number=number))

    return RawTable(file.name, headers, in_one_chunk(chunk), place, warnings, is_records=True)


def _decode_line(text: str) -> Any:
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
        raise InputError(_SEVERAL_LISTS.format(name=name, keys=", ".join(tables)))
    if tables:
        return lists[tables[0]]
    if is_by_column(document):
        return [dict(zip(document, cells, strict=True)) for cells in zip(*document.values(), strict=True)]
    return [document]
