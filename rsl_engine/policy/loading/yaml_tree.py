"""Reads YAML into plain data, with the position of every entry.

Every scalar stays text, and only the schema gives it a type. So `0205` and `no` are never turned into a
number and a boolean, as YAML 1.1 would have it.
"""

from dataclasses import dataclass, field
from typing import Any

import yaml

DEEPEST = 64
MOST_ENTRIES = 200_000
"""With aliases expanded."""
MOST_CHARACTERS = 4_000_000
_TOO_DEEP = f"the file is nested more than {DEEPEST} deep", "Flatten it."
_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

Position = tuple[int, int]
"""Line and column, from 0."""


@dataclass(eq=False)
class Entry:
    """A scalar, list or mapping. `children` and `keys` go by list position or by key."""

    data: Any
    start: Position
    end: Position
    style: str = ""
    """How a scalar was written: empty if plain, else its quote or block sign."""
    children: dict[str | int, "Entry"] = field(default_factory=dict)
    keys: dict[str | int, "Entry"] = field(default_factory=dict)
    entries: int = 1
    characters: int = 0
    depth: int = 0


@dataclass
class YamlFault(Exception):
    position: Position
    message: str
    hint: str = ""


def read_yaml(text: str) -> tuple[Entry, list[YamlFault]]:
    """The tree and its lesser faults. A fault that leaves no tree is raised."""
    try:
        events = yaml.parse(text, _LOADER)
        reader = _Reader(events)
        root = None
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                entry = reader.entry(next(events), 0)
                if entry.data is not None and root is not None:
                    raise YamlFault(
                        entry.start, "a second document begins here", "Keep one policy in a file."
                    )
                root = root if entry.data is None else entry
        return root or Entry(None, (0, 0), (0, 0)), reader.faults
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        position = (mark.line, mark.column) if mark else (0, 0)
        if "nesting depth" in str(error.problem):
            raise YamlFault(position, *_TOO_DEEP) from None
        hint = "Indent with spaces, not tabs. Quote text that holds `: ` or starts with a bracket or a quote."
        if error.context and error.context_mark and error.context_mark.line != position[0]:
            hint = f"This was {error.context} that starts on line {error.context_mark.line + 1}. {hint}"
        raise YamlFault(position, f"this is not valid YAML: {error.problem}", hint) from None
    except (yaml.reader.ReaderError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        lines = text[: found.start() if found else 0].split("\n")
        raise YamlFault(
            (len(lines) - 1, len(lines[-1])), "a control character is here", "Delete it."
        ) from None


class _Reader:
    def __init__(self, events: Any) -> None:
        self.events = events
        self.anchors: dict[str, Entry] = {}
        self.faults: list[YamlFault] = []

    def entry(self, event: Any, depth: int) -> Entry:
        start, end = ((mark.line, mark.column) for mark in (event.start_mark, event.end_mark))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                hint = f"Define `&{event.anchor}` above; an alias cannot stand inside its own anchor."
                raise YamlFault(start, f"unknown alias `*{event.anchor}`", hint)
            entry = self.anchors[event.anchor]
        else:
            entry = Entry(None, start, end)
        if depth + entry.depth > DEEPEST:
            raise YamlFault(start, *_TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return entry
        # YAML would drop the `!` of `when: ! sound` in silence, and so turn the rule round.
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            hint = "For a negation write `not`. Put other text that starts with `!` in quotes."
            self.faults.append(YamlFault(start, "a YAML tag is not allowed", hint))
        if isinstance(event, yaml.ScalarEvent):
            entry.style, entry.characters = event.style or "", len(event.value)
            entry.data = None if not entry.style and not event.tag and event.value in _NULLS else event.value
        else:
            self._fill(entry, isinstance(event, yaml.MappingStartEvent), depth)
        if event.anchor:
            self.anchors[event.anchor] = entry
        return entry

    def _fill(self, entry: Entry, mapping: bool, depth: int) -> None:
        merged: list[Entry] = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            key = self.entry(event, depth + 1) if mapping else None
            child = self.entry(next(self.events) if mapping else event, depth + 1)
            entry.entries += child.entries
            entry.characters += child.characters
            entry.depth = max(entry.depth, child.depth + 1)
            if entry.entries > MOST_ENTRIES or entry.characters > MOST_CHARACTERS:
                message = f"with its aliases expanded the file passes {MOST_ENTRIES:,} entries or 4 MB"
                raise YamlFault(entry.start, message, "Use fewer aliases of aliases.")
            if key is None:
                entry.children[len(entry.children)] = child
            elif not isinstance(key.data, str):
                self.faults.append(
                    YamlFault(key.start, "a key must be a name", "Quote text that has braces.")
                )
            elif key.data == "<<" and not key.style:
                merged += child.children.values() if isinstance(child.data, list) else [child]
            elif key.data in entry.keys:
                hint = f"It first stands on line {entry.keys[key.data].start[0] + 1}. Keep one."
                self.faults.append(YamlFault(key.start, f"the key `{key.data}` is repeated", hint))
            else:
                entry.children[key.data], entry.keys[key.data] = child, key
        for source in merged:
            if not isinstance(source.data, dict):
                self.faults.append(YamlFault(source.start, "`<<` can merge only a mapping"))
            for name in source.keys:
                entry.children.setdefault(name, source.children[name])
                entry.keys.setdefault(name, source.keys[name])
        values = {name: child.data for name, child in entry.children.items()}
        entry.data = values if mapping else list(values.values())
