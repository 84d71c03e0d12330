"""The date on which a decision is made."""

import re
from datetime import date

from rsl_engine.base.errors import OptionError


def read_as_of(given: date | str | None) -> date:
    """Today by default. Of a date with a time, the date counts as written, whatever its zone."""
    if given is None:
        return date.today()
    if isinstance(given, date) and given == given:  # pandas has a date that is none
        return date(given.year, given.month, given.day)
    text = str(given).strip()
    dotted = re.fullmatch(r"(\d\d)\.(\d\d)\.(\d{4})", text) if "." in text else None
    try:
        return date.fromisoformat("-".join(dotted.groups()[::-1]) if dotted else text)
    except ValueError:
        raise OptionError(f"the as-of date {text!r} is not a date", (), "Write it as 2026-01-31.") from None
