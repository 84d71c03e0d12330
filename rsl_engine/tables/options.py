"""The choices that settle what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rsl_engine.base.errors import OptionError


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table, where it cannot be told from the table itself."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The header that each field stands under."""
    sheet: str | None = None
    """A workbook's sheet: its name, or its number from 1."""
    encoding: str | None = None
    """Of a text file without a byte-order mark, such as `cp866`."""
    decimal: str | None = None
    """`point` or `comma`: the decimal mark. It settles 1,234 and 1.234."""
    date_order: str | None = None
    """`dmy` or `mdy`. It settles 03/04/2005."""

    def __post_init__(self) -> None:
        for key, allowed in (("decimal", ("point", "comma")), ("date_order", ("dmy", "mdy"))):
            if (given := getattr(self, key)) not in (None, *allowed):
                words = key.replace("decimal", "decimal mark").replace("_", " ")
                raise OptionError(f"unknown {words} `{given}`", (key,), f"Use {' or '.join(allowed)}.")
        if self.encoding is not None:
            try:
                b"text".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                hint = "Use a name such as utf-8, cp1251, cp1252 or cp866."
                raise OptionError(f"unknown encoding `{self.encoding}`", ("encoding",), hint) from None
