"""Plain-text tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rsl_engine.base.words import say

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def one_line(text: str) -> str:
    """Users' text must not break a line or steer a terminal."""
    return _CONTROLS.sub(lambda match: " " if match[0].isspace() else ascii(match[0])[1:-1], text)


def aligned(rows: Iterable[Sequence[str]], indent: int = 0, widest: int = 48) -> list[str]:
    """One line for each row, in columns. A cell wider than `widest` pushes only its own row along."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [
        max((len(c) for c in column if len(c) <= widest), default=0) for column in zip(*cells, strict=True)
    ]
    return [(" " * indent + "   ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def titled_table(
    title: str, columns: Mapping[str, str], records: Iterable[Mapping[str, Any]], lang: str, indent: int
) -> list[str]:
    body = [["-" if record[key] is None else say(record[key], lang) for key in columns] for record in records]
    return [" " * indent + one_line(title), *aligned([list(columns.values()), *body], indent + 2)]
