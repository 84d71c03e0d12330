"""A policy's text, and the faults found in it, each tied to its line and column."""

import codecs
import re
import unicodedata
from bisect import bisect_right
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
    as_text,
    option_errors,
)
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import Words, tr
from rsl_engine.language.syntax import ExpressionError, Span
from rsl_engine.policy.loading.yaml_tree import Position, YamlError, YamlNode, read_yaml

MAX_BYTES = 1_000_000
Section = TypeVar("Section", bound=BaseModel)


def read_policy_text(path: Path) -> str:
    """The text with plain line ends, so that its hash is the same on every system."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            tr("cannot read {path}: {cause}").format(path=path, cause=system_cause(error))
        ) from None
    if len(content) > MAX_BYTES:
        message = tr("the file is over 1 MB, the limit for a policy")
        hint = tr("Keep data in files of their own, and name them under `models`.")
        raise PolicyError([Problem(str(path), 1, 1, as_text(message), as_text(hint))])
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = unicodedata.normalize("NFC", content.decode("utf-16" if wide else "utf-8-sig"))
        return re.sub(r"\r\r\n|\r\n?", "\n", text)
    except UnicodeDecodeError as error:
        lines = content[: error.start].split(b"\n")
        place = str(path), len(lines), len(lines[-1]) + 1
        message, hint = (
            tr("this is not UTF-8 text"),
            tr("Save the file as UTF-8."),
        )
        if not wide and re.search(rb"[\xc0-\xff]{3}", content):
            message = tr("this is not UTF-8 text: the file seems to be in Windows-1251 (ANSI)")
        raise PolicyError([Problem(*place, as_text(message), as_text(hint))]) from None


_NO_BREAK = "[\xa0\u2007\u202f]"
_NO_BREAK_IN_LAYOUT = re.compile(rf"(?: *-?| *(?:- )?[a-z_][\w-]*(?:: *| *(?={_NO_BREAK}:))){_NO_BREAK}")
"""In the indentation, or around a key's colon."""
_NO_BREAK_SPACE = tr("a no-break space is here, as in text copied from a document or a web page")
_RETYPE = tr("Replace each with an ordinary space.")


class Document:
    """A policy file as a YAML tree. It collects `problems`, so that all are reported at once."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self._lines: list[str] = []
        self._starts: list[int] = []
        self._files: list[str] = []
        self.root = self.read(text, file)

    def read(self, text: str, file: str) -> YamlNode:
        """The tree of one more file. Its lines are numbered on from the last, so a node tells its file."""
        first = len(self._lines)
        self._starts.append(first)
        self._files.append(file)
        self._lines += re.split("[\n\x85\u2028\u2029]", text + "\n\n")
        try:
            root, faults = read_yaml(text, first)
        except YamlError as fault:
            self._add(fault.position.lower(first), 1, fault.message, fault.hint)
            raise PolicyError(self.problems) from None
        for error in faults:
            self._add(error.position.lower(first), 1, error.message, error.hint)
        return root

    def locate(self, position: Position) -> tuple[str, int]:
        """Its file, and its line there from 1."""
        at = bisect_right(self._starts, position.line) - 1
        return self._files[at], position.line - self._starts[at] + 1

    def place(self, path: KeyPath) -> str:
        """As `file:line`."""
        node, parent = self.node(path) or self.root, self.node(path[:-1])
        return "{}:{}".format(*self.locate((parent.keys.get(path[-1], node) if parent else node).start))

    def folder(self, path: KeyPath) -> Path:
        """Of the file in which an entry is written."""
        return Path(self.locate((self.node(path) or self.root).start)[0]).parent

    def is_own(self, path: KeyPath) -> bool:
        """The entry is in the policy's own text, not in a file that it includes."""
        return self.locate((self.node(path) or self.root).start)[0] == self.file

    def report_at(self, node: YamlNode, message: str | Words, hint: str | Words = "") -> None:
        width = node.end.column - node.start.column if node.end.line == node.start.line else 1
        self._add(node.start, width, message, hint)

    def node(self, path: KeyPath) -> YamlNode | None:
        node: YamlNode | None = self.root
        for key in path:
            node = node and node.children.get(key)
        return node

    def report(
        self, path: KeyPath, message: str | Words, hint: str | Words = "", *, at_key: bool = False
    ) -> None:
        """Point at the node, or at the nearest one that exists on the way to it."""
        node, key = self.root, None
        for part in path:
            if part in node.children:
                node, key = node.children[part], node.keys.get(part)
        self.report_at(key if key and (at_key or not isinstance(node.data, str)) else node, message, hint)

    def report_within(self, path: KeyPath, error: ExpressionError) -> None:
        """Point at a part of a scalar's text."""
        node = self.node(path)
        positions = self._positions(node, error.span) if node and isinstance(node.data, str) else []
        if not positions:
            return self.report(path, error.message, error.hint)
        first = positions[0]
        last = max(column for line, column in positions if line == first.line)
        return self._add(first, last - first.column + 1, error.message, error.hint)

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
            self.report(path, error.words)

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

    def check_not_cut_by_comment(self, path: KeyPath) -> None:
        """In `Failed under act #5`, YAML takes `#5` for a comment."""
        node = self.node(path)
        plain = node and isinstance(node.data, str) and not node.style
        if node and plain and re.match(r"\s+#\w", self._lines[node.end.line][node.end.column :]):
            hint = tr("Put the text in quotes or, for a comment, a space after the `#`.")
            self.report(
                path,
                tr("YAML would cut this text at the `#`"),
                hint,
            )

    def raise_problems(self) -> None:
        if self.problems:
            raise PolicyError(self.problems)

    def _positions(self, node: YamlNode, span: Span) -> list[Position]:
        """Where the characters of `span` stand in the file, whatever quoting and folding lie between."""
        text, (start, end) = node.data, span
        offsets = (offset for offset, character in enumerate(text[:end]) if not character.isspace())
        positions, offset = list[Position](), next(offsets, None)
        first = node.start.line + 1 if node.style in ("|", ">") else node.start.line
        after_quote = node.start.column + 1 if node.style else node.start.column
        for line in range(first, min(node.end.line + 1, len(self._lines))):
            for column in range(after_quote if line == node.start.line else 0, len(self._lines[line])):
                if offset is None:
                    return positions
                escaped = node.style == '"' and self._lines[line][column - 1 : column + 1] in ("\\n", "\\t")
                if self._lines[line][column] == text[offset] and not escaped:
                    if offset >= start:
                        positions.append(Position(line, column))
                    offset = next(offsets, None)
        return positions

    def _no_break_space_behind(self, line: int, message: str) -> Position | None:
        """One that explains a fault on this line. YAML takes it for a letter, as is right in prose."""
        for near in (line, line - 1, line + 1, line - 2, line + 2):
            if 0 <= near < len(self._lines) and (found := _NO_BREAK_IN_LAYOUT.match(self._lines[near])):
                return Position(near, found.end() - 1)
        found = re.search(_NO_BREAK, self._lines[line]) if line < len(self._lines) else None
        return (
            Position(line, found.start())
            if found and re.search(rf"{_NO_BREAK}|\\xa0|YAML", message)
            else None
        )

    def _add(self, position: Position, width: int, message: str | Words, hint: str | Words) -> None:
        if space := self._no_break_space_behind(position.line, str(message)):
            position, width, message, hint = space, 1, _NO_BREAK_SPACE, _RETYPE
            if any(
                (problem.line, problem.message) == (self.locate(space)[1], message.en)
                for problem in self.problems
            ):
                return
        line, column = position
        source = self._lines[line] if line < len(self._lines) else ""
        self.problems.append(
            Problem(*self.locate(position), column + 1, as_text(message), as_text(hint), source, width)
        )
