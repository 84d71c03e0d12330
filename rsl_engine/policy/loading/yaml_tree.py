"""Reads YAML into plain data, with the position of every node.

Every scalar stays text, and only the schema gives it a type. So `0205` and `no` are never turned into a
number and a boolean, as YAML 1.1 would have it.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from rsl_engine.base.words import Count, Words, tr

MAX_DEPTH = 64
MAX_NODES = 200_000
"""With aliases expanded."""
MAX_CHARACTERS = 4_000_000
_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Position(NamedTuple):
    """Both count from 0."""

    line: int
    column: int

    def lower(self, lines: int) -> "Position":
        return Position(self.line + lines, self.column)


@dataclass(eq=False)
class YamlNode:
    """A scalar, list or mapping. `children` and `keys` go by list position or by key."""

    data: Any
    start: Position
    end: Position
    style: str = ""
    """How a scalar was written: empty if plain, else its quote or block sign."""
    children: dict[str | int, "YamlNode"] = field(default_factory=dict)
    keys: dict[str | int, "YamlNode"] = field(default_factory=dict)
    size: int = 1
    characters: int = 0
    depth: int = 0


@dataclass
class YamlError(Exception):
    position: Position
    message: Words
    hint: str | Words = ""


def _too_deep(position: Position) -> YamlError:
    return YamlError(
        position,
        tr("the file is nested more than {limit} deep").format(limit=MAX_DEPTH),
        tr("Flatten it."),
    )


def read_yaml(text: str, first_line: int = 0) -> tuple[YamlNode, list[YamlError]]:
    """The tree and the faults that still leave one. A fault that leaves no tree is raised.

    Nodes, but not faults, count their lines from `first_line`.
    """
    try:
        events = yaml.parse(text, _LOADER)
        reader = _Reader(events)
        root = None
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = reader.node(next(events), 0)
                if node.data is not None and root is not None:
                    raise YamlError(
                        node.start,
                        tr("a second document begins here"),
                        tr("Keep one policy in a file."),
                    )
                root = root if node.data is None else node
        for node in reader.nodes if first_line else ():
            node.start, node.end = node.start.lower(first_line), node.end.lower(first_line)
        return root or YamlNode(None, Position(first_line, 0), Position(first_line, 0)), reader.faults
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        position = Position(mark.line, mark.column) if mark else Position(0, 0)
        if "nesting depth" in str(error.problem):
            raise _too_deep(position) from None
        hint = tr(
            "Indent with spaces, not tabs. Quote text that holds `: ` or starts with a bracket or a quote."
        )
        if error.context and error.context_mark and error.context_mark.line != position.line:
            hint = tr("This was {context} that starts on line {line}. {hint}").format(
                context=error.context, line=error.context_mark.line + 1, hint=hint
            )
        raise YamlError(
            position,
            tr("this is not valid YAML: {problem}").format(problem=str(error.problem)),
            hint,
        ) from None
    except (yaml.reader.ReaderError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        lines = text[: found.start() if found else 0].split("\n")
        raise YamlError(
            Position(len(lines) - 1, len(lines[-1])),
            tr("a control character is here"),
            tr("Delete it."),
        ) from None


class _Reader:
    def __init__(self, events: Any) -> None:
        self.events = events
        self.anchors: dict[str, YamlNode] = {}
        self.faults: list[YamlError] = []
        self.nodes: list[YamlNode] = []

    def node(self, event: Any, depth: int) -> YamlNode:
        start, end = (Position(mark.line, mark.column) for mark in (event.start_mark, event.end_mark))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                hint = tr("Define `&{anchor}` above; an alias cannot stand inside its own anchor.").format(
                    anchor=event.anchor
                )
                raise YamlError(
                    start,
                    tr("unknown alias `*{anchor}`").format(anchor=event.anchor),
                    hint,
                )
            node = self.anchors[event.anchor]
        else:
            self.nodes.append(node := YamlNode(None, start, end))
        if depth + node.depth > MAX_DEPTH:
            raise _too_deep(start)
        if isinstance(event, yaml.AliasEvent):
            return node
        # YAML would drop the `!` of `when: ! sound` in silence, and so turn the rule round.
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            hint = tr("For a negation write `not`. Put other text that starts with `!` in quotes.")
            self.faults.append(YamlError(start, tr("a YAML tag is not allowed"), hint))
        if isinstance(event, yaml.ScalarEvent):
            node.style, node.characters = event.style or "", len(event.value)
            node.data = None if not node.style and not event.tag and event.value in _NULLS else event.value
        else:
            self._fill(node, isinstance(event, yaml.MappingStartEvent), depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _fill(self, node: YamlNode, mapping: bool, depth: int) -> None:
        merged: list[YamlNode] = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            key = self.node(event, depth + 1) if mapping else None
            child = self.node(next(self.events) if mapping else event, depth + 1)
            node.size += child.size
            node.characters += child.characters
            node.depth = max(node.depth, child.depth + 1)
            if node.size > MAX_NODES or node.characters > MAX_CHARACTERS:
                message = tr("with its aliases expanded the file passes {limit} entries or 4 MB").format(
                    limit=Count(MAX_NODES)
                )
                raise YamlError(
                    node.start,
                    message,
                    tr("Use fewer aliases of aliases."),
                )
            if key is None:
                node.children[len(node.children)] = child
            elif not isinstance(key.data, str):
                self.faults.append(
                    YamlError(
                        key.start,
                        tr("a key must be a name"),
                        tr("Quote text that has braces."),
                    )
                )
            elif key.data == "<<" and not key.style:
                merged += child.children.values() if isinstance(child.data, list) else [child]
            elif key.data in node.keys:
                hint = tr("It first stands on line {line}. Keep one.").format(
                    line=node.keys[key.data].start.line + 1
                )
                self.faults.append(
                    YamlError(
                        key.start,
                        tr("the key `{key}` is repeated").format(key=key.data),
                        hint,
                    )
                )
            else:
                node.children[key.data], node.keys[key.data] = child, key
        for source in merged:
            if not isinstance(source.data, dict):
                self.faults.append(
                    YamlError(
                        source.start,
                        tr("`<<` can merge only a mapping"),
                    )
                )
            for name in source.keys:
                node.children.setdefault(name, source.children[name])
                node.keys.setdefault(name, source.keys[name])
        values = {name: child.data for name, child in node.children.items()}
        node.data = values if mapping else list(values.values())
