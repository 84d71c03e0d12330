"""A header of several rows. Each column has a path from the top down, which becomes one header."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.layout.headers import has_multiplier, unit_suffix, unit_words
from rsl_engine.tables.layout.request import ColumnRequest, Path

_COMPOUNDS = (["years", "months"], ["years", "months", "days"], ["hours", "minutes"])
_SPELT_OUT = {"м": "months", "мин": "minutes", "min": "minutes", "число": "days"}

STATED_UNIT = re.compile(
    r"(?:^(?=(?:тыс\S* )?\w+\.?$)|(?<![0-9])[,(:\[–—-]|\b(?:в|in) ) ?"
    r"(?=((?:(?:тыс\w*|млн|thousands?(?: of)?)\.? ?)?[^\W\d]{2,}))",
    re.I,
)
"""Words in a title that may give a unit: a whole cell, or after a comma, a bracket or `в`."""
BARE_MULTIPLE = re.compile(
    r"(?<![0-9] )\b(?:тыс|тысяч\w*|млн|thousands?|millions?)\.?(?=\)|$)", re.IGNORECASE
)


def column_paths(rows: Sequence[list[str]], *, guess_spans: bool) -> list[Path]:
    """Without merges to say so, a cell spans the blanks to its right while there are headers under them."""
    width = max(map(len, rows))
    grid = [row + [""] * (width - len(row)) for row in rows]
    for level in range(len(grid) - 1) if guess_spans else ():
        for at in range(1, width):
            same_group = all(row[at] == row[at - 1] for row in grid[:level])
            if not grid[level][at] and same_group and grid[level + 1][at] and grid[level + 1][at - 1]:
                grid[level][at] = grid[level][at - 1]
    return [tuple(text for text, _ in groupby(filter(None, cells))) for cells in zip(*grid, strict=True)]


def name_columns(paths: Sequence[Path], request: ColumnRequest) -> list[str]:
    """The most of each path that names a field, with the nearest unit. For other columns, the lowest."""
    options = [list(_names(path)) for path in paths]
    tops = {path[0] for path in paths if path}
    title = tops.pop() if len(tops) == 1 and len(paths) > 1 else None
    chosen: dict[int, str] = {}
    for turn in range(max(map(len, options))):
        trial = [names[min(turn, len(names) - 1)] for names in options]
        binding = request.try_headers(trial, paths)
        for name, matches in binding.matches.items():
            for at in (match.position for match in matches if match.position not in chosen):
                chosen[at] = _with_unit(trial[at], paths[at], binding.fields[name], title)
    lowest = Counter(path[-1:] for path in paths)
    plain = [
        path[-1] if path and lowest[path[-1:]] == 1 and not read_unit(path[-1]) else " ".join(path)
        for path in paths
    ]
    return [chosen.get(at, header) for at, header in enumerate(plain)]


def _names(path: Path) -> Iterator[str]:
    """The whole path, its lower parts, its upper ones with the rest as a remark, and those alone."""
    words = [text for text in path if not read_unit(text)] or list(path) or [""]
    for start in range(len(words)):
        yield " ".join(words[start:])
    upper = [(start, end) for end in range(len(words) - 1, 0, -1) for start in range(end)]
    for start, end in upper:
        yield f"{' '.join(words[start:end]).rstrip(',')}, {' '.join(words[end:])}"
        yield " ".join(words[start:end])


def _with_unit(header: str, path: Path, field: Field, title: str | None) -> str:
    """The lowest unit in the path counts. That of a `title` over all columns is only for fields of its kind.

    A text that seems to give a unit, but not plainly, is added whole, so that the column is refused.
    """
    if field.kind != "number":
        return header
    for text in reversed(path):
        unit = text.strip("()[]") if read_unit(text) or text == "%" else unit_suffix(text)
        is_like = any((own := read_unit(word)) and own.factor_to(field.unit) for word in unit_words(text))
        stated = {
            word
            for word in STATED_UNIT.findall(text)
            if (own := read_unit(word)) and own.factor_to(field.unit)
        }
        if text == title and len(stated) == 1 and not has_multiplier(text):
            (unit,) = stated
        if not unit and (is_like or has_multiplier(text) or BARE_MULTIPLE.search(text)):
            rest = text.partition(" ")[2]
            unit = rest if read_unit(rest) else text.replace(",", " ").replace("(", " ").replace(")", " ")
        if unit and (header.endswith(text) or (text in header and not unit_suffix(text))):
            return header
        if unit and (field.unit or text == path[-1]) and (is_like or text != title):
            return f"{header.rstrip(',')}, {unit}"
    return header


def flat_paths(headers: Sequence[str]) -> list[Path]:
    """In a header of one row, `Age, years` and then `months` stand as they would under `Age`."""
    paths: list[Path] = [(header,) for header in headers]
    for at, header in enumerate(headers[:-1]):
        if (unit := unit_suffix(header)) and read_unit(headers[at + 1]):
            name = header[: header.rindex(unit)].rstrip(" \n,([")
            paths[at : at + 2] = [(name, unit), (name, headers[at + 1])]
    return paths


def compounds(paths: Sequence[Path]) -> list[list[int]]:
    """Runs of columns that give one amount or date under one header, as years and months do."""
    found = []
    for group, run in groupby(range(len(paths)), lambda at: paths[at][:-1]):
        columns = list(run)
        if group and any(
            _are_units([paths[at][-1] for at in columns], units)
            for forward in _COMPOUNDS
            for units in (forward, forward[::-1])
        ):
            found.append(columns)
    return found


def _are_units(words: list[str], units: list[str]) -> bool:
    plain = [re.sub(r"\W", "", word).lower() for word in words]
    return [read_unit(_SPELT_OUT.get(word, word)) for word in plain] == list(map(read_unit, units))
