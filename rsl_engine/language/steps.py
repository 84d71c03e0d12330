"""A compiled policy as plain data, and the columns that a run of it leaves.

Traces and reasons are built from these alone, so a stored run can be explained without its plugins.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.columns import Kind, Rows, Values
from rsl_engine.base.words import Words
from rsl_engine.tables.cells.column import Column


@dataclass(frozen=True)
class Template:
    """A sentence in pieces: text, and the slots whose values go between."""

    en: tuple[str | int, ...]
    ru: tuple[str | int, ...]

    @classmethod
    def of(cls, words: Words, **places: "int | str | Words | Template") -> "Template":
        """Each `{name}` in `words` becomes a slot's value or other text, which is never parsed again."""

        def pieces(lang: str) -> tuple[str | int, ...]:
            found: list[str | int] = []
            for text, name, _, _ in Formatter().parse(words(lang)):
                place = "" if name is None else places[name]
                filled = place(lang) if callable(place) else place
                found += [text, *filled] if isinstance(filled, tuple) else [text, filled]
            return tuple(piece for piece in found if piece != "")

        return cls(pieces("en"), pieces("ru"))

    def __call__(self, lang: str) -> tuple[str | int, ...]:
        return self.ru if lang == "ru" else self.en


@dataclass(frozen=True)
class Step:
    """One operation. Its result is the column in the slot of the same number; `args` are earlier slots."""

    op: str
    args: tuple[int, ...]
    kind: Kind
    unit: str | None = None
    name: str | None = None
    """The field that it reads or checks, or the function that it calls."""
    cause: Template | None = None
    """Why it is unknown where its arguments are known and no note says more."""
    labels: tuple[tuple[str, Words], ...] = ()
    """How its texts read to people."""


@dataclass(frozen=True)
class Term:
    """A comparison within an expression."""

    slot: int
    operator: str
    left: int
    right: int


@dataclass(frozen=True)
class Formula:
    """An expression, with what a trace needs to put numbers into it."""

    text: str
    slot: int
    names: tuple[tuple[int, int, int], ...] = ()
    """Where each name starts and ends in `text`, and its slot."""
    terms: tuple[Term, ...] = ()
    calls: tuple[int, ...] = ()


@dataclass(frozen=True)
class Note:
    """Remarks on some rows of one slot: code 0 is none, and code k is `texts[k - 1]`."""

    codes: NDArray[np.int32]
    texts: tuple[Template, ...]


@dataclass(slots=True)
class Sheet:
    """A column for each step. One that is the same for all rows may hold a single element."""

    size: int
    inputs: Mapping[str, Column]
    columns: list[Any]
    notes: dict[int, Note]

    def take(self, slot: int, rows: Rows) -> Values:
        return take(self.columns[slot], rows)

    def cell(self, slot: int, row: int) -> Any:
        column = self.columns[slot]
        return column[row if len(column) > 1 else 0]

    def note(self, slot: int, row: int) -> Template | None:
        note = self.notes.get(slot)
        code = 0 if note is None else note.codes[row if len(note.codes) > 1 else 0]
        return note.texts[code - 1] if note and code else None


def sources_of(steps: Sequence[Step], *slots: int) -> set[int]:
    """These slots and all that they are computed from."""
    found, pending = set(), list(slots)
    while pending:
        if (slot := pending.pop()) not in found:
            found.add(slot)
            pending += steps[slot].args
    return found


def take(column: Values, rows: Rows) -> Values:
    return column[rows] if len(column) != 1 else column.repeat(len(rows))


def spread(column: Values, size: int) -> Values:
    return column if len(column) == size else column.repeat(size)
