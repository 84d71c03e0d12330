"""Compiles the text of a reason, with its `{name}` places."""

import re

from rsl_engine.base.errors import KeyPath, suggest
from rsl_engine.base.words import Words, languages_of, tr
from rsl_engine.language.operands import Operand
from rsl_engine.language.steps import Template
from rsl_engine.language.syntax import ExpressionError
from rsl_engine.language.tokens import NAME
from rsl_engine.policy.loading.names import Namespace

_PIECE = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[{}]|[^{}]+")


def compile_reason(names: Namespace, words: Words, path: KeyPath) -> Template:
    """Every language is checked, and a fault points at the text that it is in."""

    def pieces(lang: str) -> tuple[str | int, ...]:
        text_path = _path_of_text(names, words, path, lang)
        names.document.check_not_cut_by_comment(text_path)
        found = []
        for match in _PIECE.finditer(words(lang).rstrip()):
            with names.document.catching(text_path):
                found.append(_piece(names, match))
        return tuple(found)

    return Template.each(pieces, languages_of(words))


def _path_of_text(names: Namespace, words: Words, path: KeyPath, lang: str) -> KeyPath:
    """Where the text that serves `lang` is written, which may be under another language."""
    for key in (lang, *words.texts()):
        node = names.document.node((*path, key))
        if node and node.data == words(lang):
            return (*path, key)
    return path


def _piece(names: Namespace, match: re.Match[str]) -> str | int:
    text = match[0]
    if text in ("{{", "}}") or text[0] not in "{}":
        return text[0] if text in ("{{", "}}") else text
    name = text[1:-1].strip()
    if not re.fullmatch(NAME, name):
        hint = tr(
            "Braces hold one name. Compute anything else under `values`, and double a brace to print it."
        )
        raise ExpressionError(
            match.span(),
            tr("`{text}` is not a name in braces").format(text=text[:40]),
            hint,
        )
    if name not in names:
        raise ExpressionError(
            match.span(),
            tr("unknown name `{name}`").format(name=name),
            suggest(name, names),
        )
    binding = names[name]
    if binding is None:
        return ""
    if not isinstance(binding, Operand) or binding.model:
        raise ExpressionError(
            match.span(),
            tr("`{name}` cannot be printed").format(name=name),
            tr("Name a field, parameter or value."),
        )
    return binding.slot
