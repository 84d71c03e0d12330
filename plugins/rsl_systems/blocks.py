"""A block diagram as one model's `params` write it: names in nested blocks."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rsl_engine.plugin import OptionError, Words, suggest

KeyPath = tuple[str | int, ...]
Kind = Literal["series", "parallel", "at_least"]

DEEPEST = 100
"""Blocks within blocks, counting those of the groups that are named."""
_KINDS = ("series", "parallel", "at_least", "copies")
_FORMS = Words(
    "Write `series: [a, b]`, `parallel: [a, b]`, or `at_least: 2` with `of: [a, b, c]`.",
    "Напишите `series: [a, b]`, `parallel: [a, b]` или `at_least: 2` вместе с `of: [a, b, c]`.",
)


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
        hint = Words(
            "Say how they are joined, as in `series: [{copies: 4, of: frame}]`.",
            "Укажите, как они соединены, например `series: [{copies: 4, of: frame}]`.",
        )
        raise OptionError(
            Words("`copies` can stand only in a list", "`copies` может стоять только в списке"),
            (*path, kind),
            hint,
        )
    key = "of" if kind == "at_least" else kind
    listed = given[key]
    if not isinstance(listed, list | tuple) or not listed:
        hint = Words(
            "List names of models or further blocks, as in [body, {copies: 2, of: bogie}].",
            "Перечислите имена моделей или вложенные блоки, например [body, {copies: 2, of: bogie}].",
        )
        raise OptionError(
            Words(
                "`{key}` should be a list of one entry or more",
                "значение `{key}` должно быть непустым списком",
            ).format(key=key),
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
        hint = Words(
            "It counts the entries that must still work, so this block would never work.",
            "Это число элементов, которые должны оставаться работоспособными, поэтому такой блок "
            "не работал бы никогда.",
        )
        raise OptionError(
            Words(
                "`at_least` is {need}, but `of` has only {size}",
                "`at_least` равно {need}, а элементов в `of` всего {size}",
            ).format(need=need, size=size),
            (*path, kind),
            hint,
        )
    return Block("at_least", need, entries)


def check_depth(depth: int) -> None:
    if depth > DEEPEST:
        hint = Words(
            "Merge a series within a series, or a parallel block within another.",
            "Объедините вложенные друг в друга последовательные или параллельные блоки.",
        )
        raise OptionError(
            Words(
                "the diagram is nested more than {deepest} deep", "глубина вложенности схемы больше {deepest}"
            ).format(deepest=DEEPEST),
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
                Words("unknown key `{key}`", "неизвестный ключ `{key}`").format(key=key),
                (*path, key),
                suggest(key, (*_KINDS, "of")),
            )
    kinds = [key for key in given if key in _KINDS]
    if not kinds:
        raise OptionError(
            Words(
                "this block does not say how its entries are joined",
                "в этом блоке не указано, как соединены его элементы",
            ),
            path,
            _FORMS,
        )
    if len(kinds) > 1:
        message = Words(
            "a block cannot have both `{first}` and `{second}`",
            "в одном блоке не может быть и `{first}`, и `{second}`",
        ).format(first=kinds[0], second=kinds[1])
        hint = Words(
            "Nest one in the other, as in `series: [a, {parallel: [b, c]}]`.",
            "Вложите один в другой, например `series: [a, {parallel: [b, c]}]`.",
        )
        raise OptionError(message, (*path, kinds[1]), hint)
    counted = kinds[0] in ("at_least", "copies")
    if counted and "of" not in given:
        raise OptionError(
            Words("`{key}` needs `of`", "вместе с `{key}` нужен ключ `of`").format(key=kinds[0]),
            (*path, kinds[0]),
            Words(
                "Add `of`, with what is counted.",
                "Добавьте `of` и укажите в нём, к чему относится это число.",
            ),
        )
    if not counted and "of" in given:
        raise OptionError(
            Words("`{key}` takes no `of`", "вместе с `{key}` ключ `of` не задают").format(key=kinds[0]),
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
        Words("this should be the name of a model, or a block", "здесь должно быть имя модели или блок"),
        path,
        _FORMS,
    )


def _count(given: Mapping[str, Any], key: str, path: KeyPath) -> int:
    text = str(given[key])
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < 1:
        raise OptionError(
            Words(
                "`{key}` should be a whole number, 1 or more (it is {given})",
                "значение `{key}` должно быть целым числом не меньше 1 (указано {given})",
            ).format(key=key, given=f"{text[:60]!r}"),
            (*path, key),
        )
    return int(text)
