"""Cuts an expression into tokens."""

import re
from typing import NamedTuple

from rsl_engine.base.units import NUMBER
from rsl_engine.base.words import Words, tr
from rsl_engine.language.syntax import ExpressionError, Span

KEYWORDS = frozenset({"and", "or", "not", "in", "if", "else", "true", "false", "True", "False"})
NAME = r"[^\W\d]\w*"

_TOKEN = re.compile(
    rf"""(?P<space>\s+)
      | (?P<date>[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}(?![0-9]))
      | (?P<mistake>[0-9]{{1,2}}[.][0-9]{{1,2}}[.][0-9]{{2,4}}|=<|=>|<>)
      | (?P<number>{NUMBER})
      | (?P<name>{NAME})
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<sign>\*\*|//|<=|>=|==|!=|[-+*/%<>=(),\[\]])
      | (?P<stray>.)""",
    re.VERBOSE,
)
_REPLACEMENTS = {
    "&": "and",
    "|": "or",
    "!": "not",
    **dict.fromkeys(("≤", "=<"), "<="),
    **dict.fromkeys(("≥", "=>"), ">="),
    **dict.fromkeys(("≠", "<>"), "!="),
    **dict.fromkeys("×·", "*"),
}
_HINTS = {
    ".": tr("There is no attribute access: an expression sees only fields, parameters, models and values."),
    "°": tr("Write degrees as `90 degC` or `194 degF`."),
    "^": tr("Write `**` for a power."),
    **dict.fromkeys("−–—", tr("Write the keyboard's minus, `-`.")),
    **dict.fromkeys("\"'", tr("Close the quotation.")),
    **dict.fromkeys("“”«»‘’", tr('Use straight quotes, as in "text".')),
}


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


def tokenize(text: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = "sign" if match[0] in KEYWORDS else str(match.lastgroup)
        if kind in ("stray", "mistake"):
            raise ExpressionError(
                match.span(),
                tr("`{text}` is not allowed here").format(text=match[0]),
                _hint(match[0], kind),
            )
        if kind != "space":
            tokens.append(Token(kind, match[0], match.span()))
    end = len(text.rstrip())
    return [*tokens, Token("end", "", (max(end - 1, 0), end))]


def _hint(text: str, kind: str) -> str | Words:
    if text in _REPLACEMENTS:
        return tr("Write `{text}`.").format(text=_REPLACEMENTS[text])
    return tr("Write a date as 2026-01-31.") if kind == "mistake" else _HINTS.get(text, "")
