"""What one cell means. Every faster way of reading a column must agree with this."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rsl_engine.base.columns import BETWEEN_ITEMS, DTYPES, FALSE, GAPS, TRUE
from rsl_engine.base.fields import Field
from rsl_engine.base.units import scale
from rsl_engine.tables.cells.ambiguity import Candidates, choose_candidate
from rsl_engine.tables.cells.column import Column, Fault
from rsl_engine.tables.cells.dates import is_spreadsheet_zero, read_date, read_period
from rsl_engine.tables.cells.numbers import read_number
from rsl_engine.tables.cells.spelling import (
    BLANKS,
    BLANKS_OUTSIDE_TEXT,
    DITTO,
    ERROR,
    ROUNDED,
    SPACES,
    cell_text,
    composed,
    fold,
    read_nested,
)
from rsl_engine.tables.layout.headers import ONE, HeaderMatch, match_headers
from rsl_engine.tables.options import ReadOptions

_YES = ("true", "yes", "y", "1", "истина", "да", "годен", "годна", "годно", "ja")
_NO = (
    "false",
    "no",
    "nein",
    "n",
    "0",
    "ложь",
    "нет",
    "брак",
    "не годен",
    "не годна",
    "не годно",
    "негоден",
)
_TRUTH = {**dict.fromkeys(map(fold, _YES), TRUE), **dict.fromkeys(map(fold, _NO), FALSE)}
_ERROR, _ROUNDED = re.compile(f"{ERROR}|{DITTO}"), re.compile(ROUNDED)
_NO_ITEMS = frozenset(map(fold, ("none", "no", "nil", "нет", "отсутствуют", "не выявлено", "не обнаружено")))
_WHOLE = re.compile(r"([01])[.,]0+")
_NO_OPTIONS = ReadOptions()
_CACHE_SIZE = 1024


class CellReader:
    """Reads the cells of one field that stand under one header."""

    def __init__(
        self, field: Field, factor: Fraction | None = ONE, options: ReadOptions = _NO_OPTIONS
    ) -> None:
        self.field, self.factor, self.options = field, factor, options
        self.kind, self.gap = field.kind, GAPS[field.kind]
        self.blank = (self.gap, Fault.BLANK) if field.default is None else (field.fallback, Fault.DEFAULTED)
        self.blanks = BLANKS if self.kind == "text" else BLANKS_OUTSIDE_TEXT
        self._exact, self._folded = _vocabulary(field)
        self._scaled = factor != 1
        self._read_short_text = (
            lru_cache(maxsize=256)(self._read_text) if self.kind != "text" else self._read_text
        )

    def __call__(self, cell: Any) -> tuple[Any, Fault]:
        """The value as a column holds it, and what was wrong with the cell."""
        if type(cell) is str:
            return self._read_short_text(cell) if len(cell) < 64 else self._read_text(cell)
        if type(cell) is bool and self.kind == "bool" and not self.field.spellings:
            return self.checked(TRUE if cell else FALSE)
        if self.kind == "number" and self.factor and is_number(cell):
            try:
                number = float(cell)
            except (OverflowError, ValueError):
                return self.gap, Fault.UNREADABLE
            if math.isnan(number):
                return self.blank
            return self.checked(scale(number, self.factor) if self._scaled else number)
        return self(cell_text(cell) or "")

    def candidates(self, text: str, serial_shift: int = 0) -> Candidates | None:
        """Of a number or a date; None for a blank."""
        text = text.strip(SPACES)
        if text.lower() in self.blanks:
            return None
        if self.kind == "date":
            return read_date(text, serial_shift)
        return read_number(text, self.field, self.factor or ONE)

    def checked(self, value: Any) -> tuple[Any, Fault]:
        field = self.field
        if self.kind in ("number", "date"):
            if not math.isfinite(value) or (field.type == "integer" and (value % 1 or abs(value) >= 2**53)):
                return math.nan, Fault.UNREADABLE
            if self.kind == "date" and is_spreadsheet_zero(value, field):
                return math.nan, Fault.UNREADABLE
            if field.low is not None and value < field.low:
                return math.nan, Fault.BELOW
            if field.high is not None and value > field.high:
                return math.nan, Fault.ABOVE
        if field.choices and value not in field.allowed:
            return self.gap, Fault.NOT_A_CHOICE
        return value, Fault.NONE

    def _read_text(self, text: str) -> tuple[Any, Fault]:
        if self.field.type == "list":
            return self._read_list(text.strip(SPACES))
        if self.kind in ("text", "bool"):
            return self._read_word(text.strip(SPACES))
        if (candidates := self.candidates(text)) is None:
            return self.blank
        if self.factor is None:
            return self.gap, Fault.UNIT
        if (chosen := choose_candidate(candidates.notation, self.options)) is None:
            return self.gap, Fault.AMBIGUOUS
        if self.kind == "date" and math.isnan(candidates[chosen]) and read_period(text):
            return self.gap, Fault.NO_DAY
        return self.checked(candidates[chosen])

    def _read_word(self, text: str) -> tuple[Any, Fault]:
        if self._folded and (word := self._exact.get(text) or self._folded.get(fold(text))) is not None:
            return self.checked(word)
        if (whole := _WHOLE.fullmatch(text)) and whole[1] in self._folded:
            return self._read_word(whole[1])
        if text in self._exact:
            return self.checked(self._exact[text])
        if text.lower() in self.blanks:
            return self.blank
        if self.kind == "bool" or _ERROR.fullmatch(text) or (self.field.id and _ROUNDED.fullmatch(text)):
            return self.gap, Fault.UNREADABLE
        if read_nested(text) is not None:
            return self.gap, Fault.UNREADABLE
        # An id stays as it is written, so that its part is found by it.
        return self.checked(text if self.field.id else composed(text))

    def _read_list(self, text: str) -> tuple[Any, Fault]:
        """One item that cannot be read spoils the list. A blank is not an empty list: `[]` and `none` are."""
        if not self._is_own_word(text):
            if text.lower() in self.blanks:
                return self.blank
            if fold(text) in _NO_ITEMS:
                return "", Fault.NONE
        cells = [text] if (nested := read_nested(text)) is None else nested
        malformed = nested is None and (text[:1] in "[{" or not text.strip(";,|" + SPACES))
        if malformed or isinstance(cells, dict) or not all(type(c) in (str, int, float) for c in cells):
            return self.gap, Fault.UNREADABLE
        pieces = [piece for cell in cells for piece in re.split(r"[;\n|]", cell_text(cell) or "")]
        words = [word for p in pieces for word in ([p] if self._is_own_word(p) else p.split(","))]
        items = [self._read_word(word.strip(SPACES)) for word in words if word.strip(SPACES)]
        if fault := max((fault for _, fault in items), default=Fault.UNREADABLE if cells else Fault.NONE):
            return self.gap, max(fault, Fault.UNREADABLE)
        return BETWEEN_ITEMS.join(item for item, _ in items).encode(errors="replace").decode(), Fault.NONE

    def _is_own_word(self, text: str) -> bool:
        return fold(text) in self._folded


def is_number(cell: Any) -> bool:
    return isinstance(cell, float | int | Decimal | np.floating | np.integer) and not isinstance(cell, bool)


def _vocabulary(field: Field) -> tuple[dict[str, Any], dict[str, Any]]:
    """A field's own words as written, and all its words folded. Two that fold alike must be exact."""
    exact: dict[str, Any] = {}
    for word, spellings in field.spellings.items():
        exact |= dict.fromkeys(spellings, word if field.kind == "text" else TRUE if word == "true" else FALSE)
    if field.kind == "text":
        exact |= {word: word for word in field.allowed}
    folded: dict[str, Any] = {}
    for word, value in exact.items():
        folded[fold(word)] = value if folded.get(fold(word), value) == value else None
    return exact, _TRUTH | folded if field.kind == "bool" else folded


class CellValue(NamedTuple):
    value: Any
    fault: Fault
    cell: Any
    """As it was given."""


class _FieldPlan(NamedTuple):
    """How a field is read from records that have the same keys."""

    name: str
    dtype: Any
    keys: list[Any]
    readers: list[CellReader]
    """One for each key, or one for a blank if no key stands for the field."""


def read_one_of(cells: Sequence[Any], readers: Sequence[CellReader]) -> CellValue:
    """A field that a record gives under several keys, whose values must agree."""
    read = [CellValue(*reader(cell), cell) for cell, reader in zip(cells, readers, strict=True)]
    filled = [one for one in read if one.fault not in (Fault.BLANK, Fault.DEFAULTED)]
    filled = [one for one in filled if one.fault != Fault.UNIT] or filled
    if not filled:
        return next((one for one in read if cell_text(one.cell)), read[0])
    if any(one.fault or one.value != filled[0].value for one in filled[1:]):
        texts = sorted(cell_text(one.cell) or "" for one in filled)
        return CellValue(readers[0].gap, Fault.CONFLICT, " / ".join(texts))
    return filled[0]


# Both are keyed by the identity of fields, which their entries keep alive.
_readers: dict[int, CellReader] = {}
_plans: dict[tuple[Any, ...], list[_FieldPlan]] = {}


def read_cell(cell: Any, field: Field) -> tuple[Any, Fault]:
    """The value as a column holds it, and what was wrong with the cell."""
    return _cached_reader(field)(cell)


def read_record(record: Mapping[str, Any], fields: Mapping[str, Field]) -> dict[str, Column]:
    """One record as columns of one row, without polars. Keys match as headers do; an absent one is blank."""
    columns = {}
    for name, dtype, keys, readers in _cached_plan(record, fields):
        if len(keys) > 1:
            value, fault, cell = read_one_of([record[key] for key in keys], readers)
        else:
            cell = record[keys[0]] if keys else None
            if type(cell) is str and not cell.isascii():
                cell = cell.encode(errors="replace").decode()  # half a surrogate pair cannot be stored
            value, fault = readers[0](cell)
        faults = np.array([fault], np.uint8) if fault else None
        columns[name] = Column(np.array([value], dtype), faults, (cell,))
    return columns


def _cached_reader(field: Field) -> CellReader:
    if (reader := _readers.get(id(field))) is None:
        if len(_readers) > _CACHE_SIZE:
            _readers.clear()
        reader = _readers[id(field)] = CellReader(field)
    return reader


def _cached_plan(record: Mapping[str, Any], fields: Mapping[str, Field]) -> list[_FieldPlan]:
    shape = (len(fields), *fields, *map(id, fields.values()), *record)
    if (plan := _plans.get(shape)) is not None:
        return plan
    keys, plan = list(record), []
    for name, matches in match_headers([str(key).strip(SPACES) for key in keys], fields).items():
        field = fields[name]
        readers = [
            _cached_reader(field) if m.factor == 1 else CellReader(field, m.factor)
            for m in matches or [HeaderMatch(0)]
        ]
        plan.append(
            _FieldPlan(name, DTYPES[field.kind], [keys[match.position] for match in matches], readers)
        )
    if len(_plans) > _CACHE_SIZE:
        _plans.clear()
    if sum(len(str(key)) for key in keys) < 4096:
        _plans[shape] = plan
    return plan
