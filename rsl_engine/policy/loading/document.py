"""A policy's text, and the faults found in it, each tied to its line and column."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from rsl_engine.base.errors import (
    InputError,
    KeyPath,
    OptionError,
    PolicyError,
    Problem,
    RslError,
    option_errors,
)
from rsl_engine.language.syntax import ExpressionError, Span
from rsl_engine.policy.loading.yaml_tree import Entry, Position, YamlFault, read_yaml

LARGEST = 1_000_000
Section = TypeVar("Section", bound=BaseModel)


def read_policy_text(path: Path) -> str:
    """The text with plain line ends, so that its hash is the same on every system."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > LARGEST:
        hint = "Keep data in files of their own, and name them under `models`."
        raise PolicyError([Problem(str(path), 1, 1, "the file is over 1 MB, the limit for a policy", hint)])
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = unicodedata.normalize("NFC", content.decode("utf-16" if wide else "utf-8-sig"))
        return re.sub(r"\r\r\n|\r\n?", "\n", text)
    except UnicodeDecodeError as error:
        lines = content[: error.start].split(b"\n")
        place = str(path), len(lines), len(lines[-1]) + 1
        raise PolicyError([Problem(*place, "this is not UTF-8 text", "Save the file as UTF-8.")]) from None


class Document:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self._lines = re.split("[\n\x85\u2028\u2029]", text)
        try:
            self.root, faults = read_yaml(text)
        except YamlFault as fault:
            self._add(fault.position, 1, fault.message, fault.hint)
            raise PolicyError(self.problems) from None
        for lesser in faults:
            self._add(lesser.position, 1, lesser.message, lesser.hint)

    def entry(self, path: KeyPath) -> Entry | None:
        entry: Entry | None = self.root
        for key in path:
            entry = entry and entry.children.get(key)
        return entry

    def report(self, path: KeyPath, message: str, hint: str = "", *, at_key: bool = False) -> None:
        """Point at the entry, or at the nearest one that exists on the way to it."""
        entry, key = self.root, None
        for part in path:
            if part in entry.children:
                entry, key = entry.children[part], entry.keys.get(part)
        shown = key if key and (at_key or not isinstance(entry.data, str)) else entry
        width = shown.end[1] - shown.start[1] if shown.end[0] == shown.start[0] else 1
        self._add(shown.start, width, message, hint)

    def report_within(self, path: KeyPath, error: ExpressionError) -> None:
        """Point at a stretch of a scalar's text."""
        entry = self.entry(path)
        places = self._trace(entry, error.span) if entry and isinstance(entry.data, str) else []
        if not places:
            return self.report(path, error.message, error.hint)
        last = max(column for line, column in places if line == places[0][0])
        return self._add(places[0], last - places[0][1] + 1, error.message, error.hint)

    def report_option(self, path: KeyPath, error: OptionError) -> None:
        for each in (error, *error.others):
            self.report(
                path + each.path, each.message, each.hint, at_key=each.message.startswith("unknown key")
            )

    @contextmanager
    def catching(self, path: KeyPath) -> Iterator[None]:
        """Record a refusal as a fault at `path`, and go on after the block."""
        try:
            yield
        except ExpressionError as error:
            self.report_within(path, error)
        except OptionError as error:
            self.report_option(path, error)
        except RslError as error:
            self.report(path, str(error))

    def validate(self, schema: type[Section], data: Any, path: KeyPath) -> Section | None:
        """Check one entry. An unknown key is reported and passed over, so that the rest is still checked."""
        keys = [field.alias or name for name, field in schema.model_fields.items()]
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            self.report_option(path, OptionError.joined(option_errors(error.errors(), keys)))
            extra = [detail["loc"] for detail in error.errors() if detail["type"] == "extra_forbidden"]
            if len(extra) < error.error_count() or any(len(place) > 1 for place in extra):
                return None
        return self.validate(schema, {key: item for key, item in data.items() if (key,) not in extra}, path)

    def check_uncut(self, path: KeyPath) -> None:
        """In `Failed under act #5`, YAML takes `#5` for a comment."""
        entry = self.entry(path)
        plain = entry and isinstance(entry.data, str) and not entry.style
        if entry and plain and re.match(r"\s+#\w", self._lines[entry.end[0]][entry.end[1] :]):
            hint = "Put the text in quotes or, for a comment, a space after the `#`."
            self.report(path, "YAML would cut this text at the `#`", hint)

    def raise_problems(self) -> None:
        if self.problems:
            raise PolicyError(self.problems)

    def _trace(self, entry: Entry, span: Span) -> list[Position]:
        """Where the characters of `span` stand in the file, whatever quoting and folding lie between."""
        wanted = ((index, c) for index, c in enumerate(entry.data[: span[1]]) if not c.isspace())
        places, current = list[Position](), next(wanted, None)
        first = entry.start[0] + (entry.style in ("|", ">"))
        for line in range(first, min(entry.end[0] + 1, len(self._lines))):
            begin = entry.start[1] + bool(entry.style) if line == entry.start[0] else 0
            for column in range(begin, len(self._lines[line])):
                if current is None:
                    return places
                escaped = entry.style == '"' and self._lines[line][column - 1 : column + 1] in ("\\n", "\\t")
                if self._lines[line][column] == current[1] and not escaped:
                    places += [(line, column)] * (current[0] >= span[0])
                    current = next(wanted, None)
        return places

    def _add(self, position: Position, width: int, message: str, hint: str) -> None:
        line, column = position
        source = self._lines[line] if line < len(self._lines) else ""
        self.problems.append(Problem(self.file, line + 1, column + 1, message, hint, source, width))
