"""Compiles the text of a reason, with its `{name}` places."""

import re

from rsl_engine.base.errors import KeyPath, suggest
from rsl_engine.base.words import Words, languages_of
from rsl_engine.language.operands import Operand
from rsl_engine.language.steps import Template
from rsl_engine.language.syntax import ExpressionError
from rsl_engine.language.tokens import NAME
from rsl_engine.policy.loading.names import Names

_PIECE = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[{}]|[^{}]+")


def compile_message(names: Names, words: Words, path: KeyPath) -> Template:
    def pieces(lang: str) -> tuple[str | int, ...]:
        given = [key for key in (lang, "en", "ru", *words.texts()) if names.document.entry((*path, key))]
        names.document.check_uncut((*path, *given[:1]))
        found = []
        for match in _PIECE.finditer(words(lang).rstrip()):
            with names.document.catching((*path, *given[:1])):
                found.append(_piece(names, match))
        return tuple(found)

    return Template.each(pieces, languages_of(words))


def _piece(names: Names, match: re.Match[str]) -> str | int:
    text = match[0]
    if text in ("{{", "}}") or text[0] not in "{}":
        return text[0] if text in ("{{", "}}") else text
    name = text[1:-1].strip()
    if not re.fullmatch(NAME, name):
        hint = "Braces hold one name. Compute anything else under `values`, and double a brace to print it."
        raise ExpressionError(match.span(), f"`{text[:40]}` is not a name in braces", hint)
    if name not in names:
        raise ExpressionError(match.span(), f"unknown name `{name}`", suggest(name, names))
    meaning = names[name]
    if meaning is None:
        return ""
    if not isinstance(meaning, Operand) or meaning.model:
        raise ExpressionError(
            match.span(), f"`{name}` cannot be printed", "Name a field, parameter or value."
        )
    return meaning.slot
