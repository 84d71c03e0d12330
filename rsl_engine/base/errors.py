"""Errors that say where, what and how to mend it."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rsl_engine.base.words import TranslatedText, Words, as_words, say, tr

KeyPath = tuple[str | int, ...]
"""The way to one entry of a nested document: keys and list positions."""


class RslError(Exception):
    """Any refusal by the engine or a plugin. Its one argument, text or `Words`, is fit to show to a user.

    `str(error)` is the message in English, and `error.words("ru")` in another language, if it is translated.
    """

    @property
    def words(self) -> Words:
        """The message in each language that it is known in."""
        words = as_words(self.args[0]) if len(self.args) == 1 else None
        return words if words and words.en == str(self) else Words(str(self))


class InputError(RslError):
    """A file, record or argument cannot be used."""


class OptionError(InputError, ValueError):
    """A parameter or option is wrong.

    Args:
        message: What is wrong, without a full stop.
        path: The keys that lead to the option, so that a policy can point at its line.
        hint: How to mend it, as a sentence.
    """

    def __init__(self, message: str | Words, path: KeyPath = (), hint: str | Words = "") -> None:
        self.message, self.path, self.hint = as_text(message), path, as_text(hint)
        super().__init__(self.message, path, self.hint)
        self.others: Sequence[OptionError] = ()

    def __str__(self) -> str:
        return self.words.en

    @property
    def words(self) -> Words:
        """The message and the hint, and those of any other errors that it carries."""
        return Words("\n").join([Words(". ").join(filter(None, [self.message, self.hint])), *self.others])

    @staticmethod
    def joined(errors: Sequence["OptionError"]) -> "OptionError":
        """One error that carries the rest of the `errors`, so that all are reported at once."""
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
        return self("en")

    def __call__(self, lang: str) -> str:
        lines = [f"{self.file}:{self.line}:{self.column}: {say(self.message, lang)}"]
        if self.source.strip():
            indent = len(self.source) - len(self.source.lstrip())
            start = min(max(indent, self.column - 81), self.column - 1)
            shown = self.source[start : start + 200].rstrip().replace("\t", " ")
            offset = self.column - 1 - start
            carets = "^" * max(1, min(self.width, len(shown) - offset))
            lines += [f"    {shown}", f"    {' ' * offset}{carets}"]
        return "\n".join([*lines, say(self.hint, lang)] if self.hint else lines)


class PolicyError(InputError):
    """A policy cannot be loaded.

    Args:
        problems: All its faults, each with `file`, `line`, `column`, `message` and `hint`.
    """

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = tuple(sorted(set(problems), key=lambda p: (p.file, p.line, p.column, p.message)))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return self.words.en

    @property
    def words(self) -> Words:
        """The first hundred problems."""
        shown: list[object] = list(self.problems[:100])
        if len(self.problems) > len(shown):
            shown.append(tr("... and {count} more").format(count=len(self.problems) - len(shown)))
        return Words("\n\n").join(shown)


def as_text(message: str | Words) -> str:
    """As English text that keeps any translations."""
    return TranslatedText(message) if isinstance(message, Words) else message


def suggest(word: object, known: Iterable[str]) -> str:
    """A hint that gives the nearest of the `known` names to `word`, or else lists them.

    It is English text, which `Words.format` and `OptionError` put into the reader's language.

    >>> suggest("weibul", ["weibull", "normal"])
    'Did you mean `weibull`?'
    """
    names = sorted(known)
    by_case = {name.casefold(): name for name in names}
    if close := difflib.get_close_matches(str(word).casefold()[:80], by_case, n=1):
        return as_text(tr("Did you mean `{name}`?").format(name=by_case[close[0]]))
    if not names:
        return as_text(tr("None is defined."))
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return as_text(tr("Choose from: {names}.").format(names=listed))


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
            hint = as_text(_DECIMAL_POINT) if name[:1].isdigit() else suggest(name, keys)
            if name.count(")") > name.count("("):
                hint = as_text(_CUT_AT_COMMA)
            errors.append(OptionError(tr("unknown key `{name}`").format(name=name), path, hint))
        elif detail["type"] == "missing":
            message, mend = (
                tr("`{name}` is missing"),
                tr("Add `{name}`."),
            )
            errors.append(OptionError(message.format(name=name), path, mend.format(name=name)))
        else:
            errors.append(OptionError(_wrong_value(detail, name, cause), path))
    return errors


def _wrong_value(detail: Any, name: str, cause: Exception | None) -> Words:
    own = as_words(cause) if cause else Words(detail["msg"].removeprefix("Input "))
    text = _PLAIN_WORDS.get(detail["type"], own)
    if detail["type"] in _LIMITS:
        (limit,) = detail["ctx"].values()
        text = replace(_LIMITS[detail["type"]].format(limit=limit), en=own.en)
    if cause is None and isinstance(held := detail.get("input"), str | int | float):
        text = tr("{text} (it is {held})").format(text=text, held=repr(str(held)[:60]))
    if not name:
        return tr("this {text}").format(text=text)
    return Words(" " if text.en.startswith("should") else ": ").join([f"`{name}`", text])


_DECIMAL_POINT = tr("Write a decimal point, not a comma.")
_CUT_AT_COMMA = tr("Between braces, YAML ends a text at its first comma. Put the whole expression in quotes.")
_LIMITS = {
    "greater_than": tr("should be greater than {limit}"),
    "greater_than_equal": tr("should be greater than or equal to {limit}"),
    "less_than": tr("should be less than {limit}"),
    "less_than_equal": tr("should be less than or equal to {limit}"),
    "literal_error": tr("should be {limit}"),
}
_PLAIN_WORDS = {
    **dict.fromkeys(
        ("dict_type", "model_type", "dataclass_type"),
        tr("should be a mapping of keys to values"),
    ),
    **dict.fromkeys(
        ("list_type", "tuple_type"),
        tr("should be a list, such as [a, b]"),
    ),
    **dict.fromkeys(
        ("float_parsing", "float_type"),
        tr("should be a number, with a decimal point"),
    ),
    **dict.fromkeys(("int_parsing", "int_type"), tr("should be a whole number")),
    **dict.fromkeys(("bool_parsing", "bool_type"), tr("should be true or false")),
    "string_type": tr("should be one piece of text"),
}
