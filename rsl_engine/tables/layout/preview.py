"""A file's columns and the fields that they are taken for, so that a person can map the rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.series_text import cell_texts, flattened
from rsl_engine.tables.formats.detection import open_file
from rsl_engine.tables.formats.raw_table import RawTable, RowWarnings, column_names
from rsl_engine.tables.formats.sources import File
from rsl_engine.tables.layout.request import ColumnRequest
from rsl_engine.tables.options import ReadOptions

_ROWS_LOOKED_AT, _SAMPLES, _LONGEST_SAMPLE = 50, 3, 40


def preview_columns(
    file: File, fields: Mapping[str, Field], required: Collection[str], options: ReadOptions
) -> dict[str, Any]:
    """`columns` has each `header`, as `ReadOptions.columns` takes it, and some `samples` of its cells.

    `found` has the header of each field for which one column stands beyond doubt.
    """
    request = ColumnRequest(fields, required, replace(options, columns={}))
    table = open_file(file, request)
    rows = flattened(next(table.chunks(RowWarnings(), None)).frame.head(_ROWS_LOOKED_AT))
    headers, columns = _headers(table), []
    for name, header in zip(column_names(table.headers), headers, strict=True):
        texts = cell_texts(rows[name]).drop_nulls().unique(maintain_order=True).to_list()
        samples = [text[:_LONGEST_SAMPLE] for text in texts if text.strip()][:_SAMPLES]
        columns.append({"header": header, "samples": samples})
    matches = request.try_headers(table.headers, table.paths).matches
    found = {
        name: headers[own[0].position] for name, own in matches.items() if len(own) == 1 and own[0].factor
    }
    return {"columns": columns, "found": found}


def _headers(table: RawTable) -> list[str]:
    """Under a header of several rows, a column is named by all that stands over it."""
    names, paths = column_names(table.headers), [" / ".join(path) for path in table.paths]
    if len(paths) != len(names):
        return names
    return [
        path if path and paths.count(path) == 1 else name for name, path in zip(names, paths, strict=True)
    ]
