"""A block diagram as one model's `params` write it: names in nested blocks."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rsl_engine.plugin import OptionError, suggest
from rsl_systems.locale import tr

KeyPath = tuple[str | int, ...]
Kind = Literal["series", "parallel", "at_least"]

DEEPEST = 100
"""Blocks within blocks, counting those of the groups that are named."""
_KINDS = ("series", "parallel", "at_least", "copies")
_FORMS = tr("Write `series: [a, b]`, `parallel: [a, b]`, or `at_least: 2` with `of: [a, b, c]`.")


@dataclass(frozen=True)
class Copies:
    """Stands in a list for `count` separate ones."""

    count: int
    of: "str | Block"


@dataclass(frozen=True)
class Block:
    """It works while at least `need` of its entries do, each copy counting as one."""

    kind: Kind
    need: int
    entries: tuple["str | Block | Copies", ...]


def read_block(given: Mapping[str, Any], path: KeyPath = ()) -> Block:
    """Raises `OptionError` with the path to the fault."""
    check_depth(len(path) // 2)
    kind = _kind(given, path)
    if kind == "copies":
        hint = tr("Say how they are joined, as in `series: [{copies: 4, of: frame}]`.")
        raise OptionError(
            tr("`copies` can stand only in a list"),
            (*path, kind),
            hint,
        )
    key = "of" if kind == "at_least" else kind
    listed = given[key]
    if not isinstance(listed, list | tuple) or not listed:
        hint = tr("List names of models or further blocks, as in [body, {copies: 2, of: bogie}].")
        raise OptionError(
            tr("`{key}` should be a list of one entry or more").format(key=key),
            (*path, key),
            hint,
        )
    entries = tuple(_entry(entry, (*path, key, position)) for position, entry in enumerate(listed))
    size = sum(entry.count if isinstance(entry, Copies) else 1 for entry in entries)
    if kind == "series":
        return Block("series", size, entries)
    if kind == "parallel":
        return Block("parallel", 1, entries)
    need = _count(given, "at_least", path)
    if need > size:
        hint = tr("It counts the entries that must still work, so this block would never work.")
        raise OptionError(
            tr("`at_least` is {need}, but `of` has only {size}").format(need=need, size=size),
            (*path, kind),
            hint,
        )
    return Block("at_least", need, entries)


def check_depth(depth: int) -> None:
    if depth > DEEPEST:
        hint = tr("Merge a series within a series, or a parallel block within another.")
        raise OptionError(
            tr("the diagram is nested more than {deepest} deep").format(deepest=DEEPEST),
            (),
            hint,
        )


def names_in(entry: str | Block | Copies, path: KeyPath = ()) -> Iterator[tuple[str, KeyPath]]:
    """Each name as written, with the way to it."""
    if isinstance(entry, str):
        yield entry, path
    elif isinstance(entry, Copies):
        yield from names_in(entry.of, (*path, "of"))
    else:
        key = "of" if entry.kind == "at_least" else entry.kind
        for position, member in enumerate(entry.entries):
            yield from names_in(member, (*path, key, position))


def written(entry: str | Block | Copies) -> Any:
    """Back to plain data, with counts as numbers."""
    if isinstance(entry, str):
        return entry
    if isinstance(entry, Copies):
        return {"copies": entry.count, "of": written(entry.of)}
    entries = [written(member) for member in entry.entries]
    return {"at_least": entry.need, "of": entries} if entry.kind == "at_least" else {entry.kind: entries}


def _kind(given: Mapping[str, Any], path: KeyPath) -> str:
    for key in given:
        if key not in (*_KINDS, "of"):
            raise OptionError(
                tr("unknown key `{key}`").format(key=key),
                (*path, key),
                suggest(key, (*_KINDS, "of")),
            )
    kinds = [key for key in given if key in _KINDS]
    if not kinds:
        raise OptionError(
            tr("this block does not say how its entries are joined"),
            path,
            _FORMS,
        )
    if len(kinds) > 1:
        message = tr("a block cannot have both `{first}` and `{second}`").format(
            first=kinds[0], second=kinds[1]
        )
        hint = tr("Nest one in the other, as in `series: [a, {parallel: [b, c]}]`.")
        raise OptionError(message, (*path, kinds[1]), hint)
    counted = kinds[0] in ("at_least", "copies")
    if counted and "of" not in given:
        raise OptionError(
            tr("`{key}` needs `of`").format(key=kinds[0]),
            (*path, kinds[0]),
            tr("Add `of`, with what is counted."),
        )
    if not counted and "of" in given:
        raise OptionError(
            tr("`{key}` takes no `of`").format(key=kinds[0]),
            (*path, "of"),
            _FORMS,
        )
    return kinds[0]


def _entry(given: Any, path: KeyPath) -> str | Block | Copies:
    if isinstance(given, Mapping) and _kind(given, path) == "copies":
        return Copies(_count(given, "copies", path), _single(given["of"], (*path, "of")))
    return _single(given, path)


def _single(given: Any, path: KeyPath) -> str | Block:
    if isinstance(given, str):
        return given
    if isinstance(given, Mapping):
        return read_block(given, path)
    raise OptionError(
        tr("this should be the name of a model, or a block"),
        path,
        _FORMS,
    )


def _count(given: Mapping[str, Any], key: str, path: KeyPath) -> int:
    text = str(given[key])
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < 1:
        raise OptionError(
            tr("`{key}` should be a whole number, 1 or more (it is {given})").format(
                key=key, given=f"{text[:60]!r}"
            ),
            (*path, key),
        )
    return int(text)
