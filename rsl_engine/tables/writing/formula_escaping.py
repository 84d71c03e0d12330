"""Keeps a spreadsheet from running the text of a CSV cell as a formula, in a way that can be undone."""

import polars as pl

_RISKY = r"^'*[=+\-@\t\r]"
_HARMLESS = r"^(?:-+|[+-](?:inf|[0-9][0-9 .,]*(?:[eE][+-]?[0-9]+)?))$"


def escape_formulas(texts: pl.Series) -> pl.Series:
    """Put an apostrophe before text that starts like a formula. Signed numbers and dashes are left."""
    # A comparison is far quicker than a pattern, and most text starts with a digit or a letter.
    if "." <= str(texts.first(ignore_nulls=True) or "") < "=":
        suspect = (texts < ".") | (texts >= "=")
    else:
        suspect = texts < "A"
    if not suspect.any() or not texts.filter(suspect).str.contains(_RISKY).any():
        return texts
    risky = texts.str.contains(_RISKY) & ~texts.str.contains(_HARMLESS)
    return ("'" + texts).zip_with(risky, texts).alias(texts.name)


def unescape_formulas(texts: pl.Series) -> pl.Series:
    """Undo `escape_formulas`, and unwrap the `="0205"` by which other programs keep leading zeros."""
    return texts.str.replace(r'^="([^"]*)"$', "${1}").str.replace(r"^'('*[=+\-@\t\r])", "${1}")
