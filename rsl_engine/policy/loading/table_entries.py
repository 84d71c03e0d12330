"""Reads a policy's tables, from its text or from files. A cell that cannot be used is an error at load."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rsl_engine.base.errors import InputError, KeyPath, OptionError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words, tr
from rsl_engine.language.builtins import BUILTINS, YIELDING
from rsl_engine.language.forms.table_index import Overlap, TooIntricate
from rsl_engine.language.forms.tables import Cell, LookupTable, TableRow, look_up
from rsl_engine.language.operands import Builder, Function
from rsl_engine.language.tokens import KEYWORDS, NAME
from rsl_engine.policy.loading.data_files import find_table, read_options
from rsl_engine.policy.loading.document import Document
from rsl_engine.policy.loading.schema import TableEntry
from rsl_engine.tables.cells.cell_reader import CellReader
from rsl_engine.tables.cells.column import Fault, describe_fault
from rsl_engine.tables.cells.spelling import SPACES, cell_text
from rsl_engine.tables.options import ReadOptions

MAX_ROWS = 100_000
WILDCARD = "*"
_POINT = ReadOptions(decimal="point")
_ONE_SOURCE = tr("a table needs exactly one of `rows` and `file`")
_ROW_COUNT = tr("a table needs from 1 to {limit} rows")
_BAD_KEY = tr("a key cannot be a list, an id or have a default, and only a number or a date can be a band")
_TAKEN = tr("`{name}` cannot name a result: {other} has that name")
_A_BUILTIN, _A_KEY = tr("a built-in function"), tr("a key")
_A_RESULT = tr("the result at {place}")
_BLANK_KEY = tr("Write `*` for a key that may be anything.")
_EMPTY_BAND = tr("{key}_from is not below {key}_to")
_OVERLAP = tr("two rows of table `{table}` overlap: {first} ({first_keys}) and {second} ({second_keys})")
_OVERLAP_HINT = tr(
    "No part may match two rows. A band holds its `_from` but not its `_to`, and `*` matches every value."
)
_INTRICATE = tr("the rows of this table cut across each other too much")
_SPLIT = tr("Split it into several tables.")
_DOUBTFUL = tr(
    "Limits are not taken from a table that may be misread. Mend the file, or settle this under `read`."
)

Read = tuple[Any, Fault, str]
"""A cell's value, its fault, and what it held."""


def read_tables(
    document: Document, builder: Builder, stored: Mapping[str, Sequence[TableRow]]
) -> tuple[dict[str, LookupTable], list[Path]]:
    """Makes each result a function of `builder`. Gives the tables, and the files that were read."""
    entries = document.root.data.get("tables")
    functions: dict[str, Function | None] = {}
    tables, paths, owners = {}, list[Path](), dict[str, str]()
    for name, given in entries.items() if isinstance(entries, dict) else ():
        path, table = ("tables", name), None
        if entry := document.validate(TableEntry, given, path):
            with document.catching(path):
                table = _TableReader(document, name, entry, paths).read(stored.get(name))
        if table:
            tables[name] = table
        results = given.get("results") if isinstance(given, dict) else None
        for result in results if isinstance(results, dict) else ():
            at = (*path, "results", result)
            if result in KEYWORDS or not re.fullmatch(NAME, result):
                document.report(at, tr("`{name}` cannot be a name").format(name=result), at_key=True)
            elif result in owners or (result in BUILTINS and result not in YIELDING):
                other = _A_RESULT.format(place=owners[result]) if result in owners else _A_BUILTIN
                document.report(at, _TAKEN.format(name=result, other=other), tr("Rename one."), at_key=True)
            else:
                functions[result] = partial(look_up, table) if table else None
                owners[result] = document.place(at)
    builder.functions = functions
    return tables, paths


class _TableReader:
    def __init__(self, document: Document, name: str, entry: TableEntry, paths: list[Path]) -> None:
        self.document, self.name, self.entry, self.paths = document, name, entry, paths
        self.path: KeyPath = ("tables", name)

    def read(self, rows: Sequence[TableRow] | None) -> LookupTable | None:
        entry = self.entry
        if (entry.rows is None) == (entry.file is None):
            raise OptionError(_ONE_SOURCE)
        if (table := self._without_rows()) is None:
            return None
        if rows is None:
            read = self._from_text(table) if entry.file is None else self._from_file(table, entry.file)
            rows = [self._row(table, place, cells, at) for place, cells, at in read]
        if not 1 <= len(rows) <= MAX_ROWS:
            raise OptionError(_ROW_COUNT.format(limit=MAX_ROWS))
        table = replace(table, rows=tuple(rows))
        try:
            _ = table.index
        except Overlap as overlap:
            first, second = (table.rows[position] for position in overlap.args)
            places = {"first": first.place, "second": second.place, "table": self.name}
            keys = {"first_keys": table.describe_keys(first), "second_keys": table.describe_keys(second)}
            at = ("file",) if entry.file else ("rows", overlap.args[1])
            raise OptionError(_OVERLAP.format(**places, **keys), at, _OVERLAP_HINT) from None
        except TooIntricate:
            raise OptionError(_INTRICATE, (), _SPLIT) from None
        return table

    def _without_rows(self) -> LookupTable | None:
        keys, bands, results = {}, [], {}
        for name, given in self.entry.keys.items():
            given = dict(given) if isinstance(given, dict) else {"type": given}
            band = str(given.pop("band", "false")).lower()
            keys[name] = key = self.document.validate(Field, given, (*self.path, "keys", name))
            bands += [name] if band == "true" else []
            if key and (
                key.type == "list"
                or key.id
                or key.default is not None
                or band not in (("true", "false") if key.kind in ("number", "date") else ("false",))
            ):
                raise OptionError(_BAD_KEY, ("keys", name))
        for name, given in self.entry.results.items():
            given = given if isinstance(given, dict) else {"type": given}
            results[name] = self.document.validate(Field, given, (*self.path, "results", name))
            if name in keys or any(name in (f"{band}_from", f"{band}_to") for band in bands):
                raise OptionError(_TAKEN.format(name=name, other=_A_KEY), ("results", name))
        valid_keys, valid_results = ({n: f for n, f in side.items() if f} for side in (keys, results))
        if len(valid_keys) + len(valid_results) < len(keys) + len(results):
            return None
        return LookupTable(self.name, self.entry.source, valid_keys, tuple(bands), valid_results, ())

    def _from_text(self, table: LookupTable) -> Iterator[tuple[str, Mapping[str, Read], KeyPath]]:
        readers = {name: CellReader(field, options=_POINT) for name, field in _columns(table).items()}
        for position, given in enumerate(self.entry.rows or ()):
            at = ("rows", position)
            for name in given.keys() - readers.keys():
                message = tr("unknown key `{name}`").format(name=name)
                raise OptionError(message, (*at, name), suggest(name, readers))
            texts = {name: cell_text(given.get(name)) or "" for name in readers}
            cells = {name: (*readers[name](text), text) for name, text in texts.items()}
            yield Path(self.document.place((*self.path, *at))).name, cells, at

    def _from_file(self, table: LookupTable, file: str) -> Iterator[tuple[str, Mapping[str, Read], KeyPath]]:
        from rsl_engine.tables.reader import read_table

        source, columns = find_table(self.document.folder(self.path), file, ("file",)), _columns(table)
        options = read_options(self.entry.read)
        try:
            read = read_table(source, columns, list(columns), options)
        except InputError as error:
            raise OptionError(error.words, ("file",)) from None
        self.paths += read.paths
        # A title or a note is set aside. So might a row of limits be, but its parts then have no row.
        for warning in (warning for warning in read.warnings if "set aside" not in warning.en):
            raise OptionError(warning, ("file",), _DOUBTFUL)
        if read.frame.height > MAX_ROWS:
            raise OptionError(_ROW_COUNT.format(limit=MAX_ROWS))
        for row in range(read.frame.height):
            cells = {name: (c.cell(row), c.fault(row), c.held(row)) for name, c in read.columns.items()}
            place = read.place(row)
            yield (
                place.replace(str(source), source.name) if isinstance(source, Path) else str(place),
                cells,
                ("file",),
            )

    def _row(self, table: LookupTable, place: str, read: Mapping[str, Read], at: KeyPath) -> TableRow:
        cells: dict[str, Cell] = {}
        for name, (value, fault, held) in read.items():
            is_open = fault == Fault.BLANK and name not in table.keys
            if is_open or (held.strip(SPACES) == WILDCARD and name not in table.results):
                cells[name] = None
            elif fault > Fault.DEFAULTED:
                cause = describe_fault(fault, name, _columns(table)[name], held)
                hint = _BLANK_KEY if fault == Fault.BLANK else ""
                raise OptionError(Words(": ").join([place, cause]), at, hint)
            else:
                cells[name] = value if isinstance(value, str) else float(value)
        for key in table.bands:
            low, high = cells[f"{key}_from"], cells[f"{key}_to"]
            if isinstance(low, float) and isinstance(high, float) and low >= high:
                raise OptionError(Words(": ").join([place, _EMPTY_BAND.format(key=key)]), at)
        return TableRow(place, cells)


def _columns(table: LookupTable) -> dict[str, Field]:
    """A band's two columns answer to its aliases too, with `from` and `to` or `от` and `до`."""
    columns = {}
    for name, field in table.keys.items():
        if name not in table.bands:
            columns[name] = field
            continue
        spelt = [name, *field.aliases, *(field.title.texts().values() if field.title else ())]
        for end, russian in (("from", "от"), ("to", "до")):
            aliases = tuple(f"{text} {word}" for text in spelt for word in (end, russian))
            columns[f"{name}_{end}"] = field.model_copy(update={"aliases": aliases, "title": None})
    return columns | dict(table.results)
