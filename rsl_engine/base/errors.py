"""Errors that say where, what and how to mend it."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

KeyPath = tuple[str | int, ...]
"""The way to one entry of a nested document: keys and list positions."""


class RslError(Exception):
    """Any refusal by the engine or a plugin. The message is fit to show to a user."""


class InputError(RslError):
    """A file, record or argument cannot be used."""


class OptionError(InputError, ValueError):
    """A parameter or option is wrong. `path` leads to it, so that a policy can point at its line."""

    def __init__(self, message: str, path: KeyPath = (), hint: str = "") -> None:
        super().__init__(message, path, hint)
        self.message, self.path, self.hint = message, path, hint
        self.others: Sequence[OptionError] = ()

    def __str__(self) -> str:
        own = f"{self.message}. {self.hint}" if self.hint else self.message
        return "\n".join([own, *map(str, self.others)])

    @staticmethod
    def joined(errors: Sequence["OptionError"]) -> "OptionError":
        """One error that carries the rest, so that all are reported at once."""
        errors[0].others = errors[1:]
        return errors[0]


class FitError(RslError):
    """The data are well formed but support no model. The message gives the cause and a way forward.

    It may be `Words`, since it also becomes the reason of each part in a cohort that could not be fitted.
    """


class PluginError(RslError):
    """A plugin broke its contract. The message names it."""


class LedgerError(RslError):
    """A ledger cannot be opened, read or written. Nothing of the failed work has been recorded."""


class MissingExtra(RslError):
    """A feature needs packages that a plain install leaves out."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(
            f'{feature} needs the extra `{extra}`. In a clone of rsl-engine, run: pip install ".[{extra}]"'
            f' (or name the extra wherever you install it from: "rsl-engine[{extra}] @ ...").'
        )


@dataclass(frozen=True)
class Problem:
    """One fault in a policy file. `line` and `column` count from 1."""

    file: str
    line: int
    column: int
    message: str
    hint: str = ""
    source: str = ""
    width: int = 1

    def __str__(self) -> str:
        lines = [f"{self.file}:{self.line}:{self.column}: {self.message}"]
        if self.source.strip():
            indent = len(self.source) - len(self.source.lstrip())
            start = min(max(indent, self.column - 81), self.column - 1)
            shown = self.source[start : start + 200].rstrip().replace("\t", " ")
            offset = self.column - 1 - start
            carets = "^" * max(1, min(self.width, len(shown) - offset))
            lines += [f"    {shown}", f"    {' ' * offset}{carets}"]
        return "\n".join([*lines, self.hint] if self.hint else lines)


class PolicyError(InputError):
    """A policy cannot be loaded. `problems` holds all its faults, in the order of the file."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = tuple(sorted(set(problems), key=lambda p: (p.line, p.column, p.message)))
        super().__init__(self.problems)

    def __str__(self) -> str:
        shown = [str(problem) for problem in self.problems[:100]]
        if len(self.problems) > len(shown):
            shown.append(f"... and {len(self.problems) - len(shown)} more")
        return "\n\n".join(shown)


def suggest(word: object, known: Iterable[str]) -> str:
    """A hint that gives the nearest valid name, or else lists them."""
    names = sorted(known)
    by_case = {name.casefold(): name for name in names}
    if close := difflib.get_close_matches(str(word).casefold()[:80], by_case, n=1):
        return f"Did you mean `{by_case[close[0]]}`?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def option_errors(details: Iterable[Any], keys: Iterable[str]) -> list[OptionError]:
    """Reword the entries of a pydantic `ValidationError.errors()`; `keys` are the valid ones."""
    errors = []
    for detail in details:
        path = tuple(detail["loc"])
        name = next((part for part in reversed(path) if isinstance(part, str)), "")
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, OptionError):
            errors += [OptionError(e.message, path + e.path, e.hint) for e in (cause, *cause.others)]
        elif detail["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            hint = "Write a decimal point, not a comma." if name[:1].isdigit() else suggest(name, keys)
            errors.append(OptionError(f"unknown key `{name}`", path, hint))
        elif detail["type"] == "missing":
            errors.append(OptionError(f"`{name}` is missing", path, f"Add `{name}`."))
        else:
            text = _PLAIN_WORDS.get(detail["type"]) or str(cause or detail["msg"]).removeprefix("Input ")
            held = detail.get("input")
            if cause is None and isinstance(held, str | int | float):
                text += f" (it is {str(held)[:60]!r})"
            joint = " " if text.startswith("should") else ": "
            errors.append(OptionError(f"`{name}`{joint}{text}" if name else f"this {text}", path))
    return errors


_PLAIN_WORDS = {
    **dict.fromkeys(("dict_type", "model_type", "dataclass_type"), "should be a mapping of keys to values"),
    **dict.fromkeys(("list_type", "tuple_type"), "should be a list, such as [a, b]"),
    **dict.fromkeys(("float_parsing", "float_type"), "should be a number, with a decimal point"),
    **dict.fromkeys(("int_parsing", "int_type"), "should be a whole number"),
    **dict.fromkeys(("bool_parsing", "bool_type"), "should be true or false"),
    "string_type": "should be one piece of text",
}
