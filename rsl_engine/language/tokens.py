"""Cuts an expression into tokens."""

import re
from typing import NamedTuple

from rsl_engine.base.units import NUMBER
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
_INSTEAD = {
    ".": "There is no attribute access: an expression sees only fields, parameters, models and values.",
    "&": "Write `and`.",
    "|": "Write `or`.",
    "!": "Write `not`.",
    "^": "Write `**` for a power.",
    **dict.fromkeys(("≤", "=<"), "Write `<=`."),
    **dict.fromkeys(("≥", "=>"), "Write `>=`."),
    **dict.fromkeys(("≠", "<>"), "Write `!=`."),
    **dict.fromkeys("×·", "Write `*`."),
    **dict.fromkeys("−–—", "Write the keyboard's minus, `-`."),
    **dict.fromkeys("\"'", "Close the quotation."),
    **dict.fromkeys("“”«»‘’", 'Use straight quotes, as in "text".'),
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
            hint = _INSTEAD.get(match[0], "Write a date as 2026-01-31." if kind == "mistake" else "")
            raise ExpressionError(match.span(), f"`{match[0]}` is not allowed here", hint)
        if kind != "space":
            tokens.append(Token(kind, match[0], match.span()))
    end = len(text.rstrip())
    return [*tokens, Token("end", "", (max(end - 1, 0), end))]
