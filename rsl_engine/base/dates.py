"""Dates that are given as options."""

import re
from datetime import date

from rsl_engine.base.errors import OptionError
from rsl_engine.base.words import Words, tr


def read_as_of(given: date | str | None) -> date:
    """Today by default."""
    return date.today() if given is None else read_day(given, tr("the as-of date"))


def read_day(given: date | str, what: str | Words) -> date:
    """Of a date with a time, the date counts as written, whatever its zone. `what` names it in an error."""
    if isinstance(given, date) and given == given:  # pandas has a date that is none
        return date(given.year, given.month, given.day)
    text = str(given).strip()
    dotted = re.fullmatch(r"(\d\d)\.(\d\d)\.(\d{4})", text) if "." in text else None
    try:
        return date.fromisoformat("-".join(dotted.groups()[::-1]) if dotted else text)
    except ValueError:
        raise OptionError(
            tr("{what} {text} is not a date").format(what=what, text=repr(text)),
            (),
            tr("Write it as 2026-01-31."),
        ) from None
