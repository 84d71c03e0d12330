"""How to read a table, where the file itself does not say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rsl_engine.base.errors import OptionError
from rsl_engine.base.words import tr

_UNKNOWN_MARK = tr("unknown decimal mark `{given}`")
_MARK_HINT = tr("Use point or comma.")
_UNKNOWN_ORDER = tr("unknown date order `{given}`")
_ORDER_HINT = tr("Use dmy or mdy.")
_UNKNOWN_ROWS = tr("unknown kind of row `{given}`")
_ROWS_HINT = tr("Use hidden or struck.")
_UNKNOWN_ENCODING = tr("unknown encoding `{given}`")
_NEEDS_LATEST = tr("--field and --stale-after need --latest")
_ENCODING_HINT = tr("Use a name such as utf-8, cp1251, cp1252 or cp866.")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table, where it cannot be told from the table itself.

    Args:
        columns: The header that each field stands under, where it is not the field's name or alias.
        sheet: A workbook's sheet: its name, or its number from 1.
        encoding: Of a text file, an export or an old workbook without a byte-order mark, such as `cp866`.
        decimal: The decimal mark, `point` or `comma`. It decides how 1,234 and 1.234 are read.
        date_order: `dmy` or `mdy`. It decides how 03/04/2005 is read.
        skip: `hidden`, `struck` or both: a sheet's rows to leave out. Otherwise they give a warning.
        query: The SQL that selects the rows, where the source is a database.
        register_query: The same for the register that goes with a repair log.
        latest: The parts are a table of readings, long or side by side. A policy then decides on each part's
            latest reading, with the earlier ones as its history.
        fields: With `latest`, a value for each field that the readings lack, the same for every part.
        stale_after: With `latest`, a reading older than this on the day of the decision passes no part.

    Raises:
        OptionError: The encoding, the decimal mark or the date order is unknown.

    >>> options = ReadOptions(columns={"built": "Date of casting"}, decimal="comma", date_order="dmy")
    >>> options.columns["built"]
    'Date of casting'
    >>> ReadOptions(decimal="dot")
    Traceback (most recent call last):
    rsl_engine.base.errors.OptionError: unknown decimal mark `dot`. Use point or comma.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    skip: tuple[str, ...] = ()
    query: str | None = None
    register_query: str | None = None
    latest: bool = False
    fields: Mapping[str, Any] = field(default_factory=dict)
    stale_after: str = "1 year"

    def __post_init__(self) -> None:
        if not self.latest and (self.fields or self.stale_after != ReadOptions.stale_after):
            raise OptionError(_NEEDS_LATEST, ("latest",))
        if self.decimal not in (None, "point", "comma"):
            raise OptionError(_UNKNOWN_MARK.format(given=str(self.decimal)), ("decimal",), _MARK_HINT)
        if self.date_order not in (None, "dmy", "mdy"):
            raise OptionError(_UNKNOWN_ORDER.format(given=str(self.date_order)), ("date_order",), _ORDER_HINT)
        object.__setattr__(self, "skip", (self.skip,) if isinstance(self.skip, str) else tuple(self.skip))
        for kind in set(self.skip) - {"hidden", "struck"}:
            raise OptionError(_UNKNOWN_ROWS.format(given=str(kind)), ("skip",), _ROWS_HINT)
        if self.encoding is not None:
            try:
                b"text".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise OptionError(
                    _UNKNOWN_ENCODING.format(given=self.encoding), ("encoding",), _ENCODING_HINT
                ) from None


TABLE_KEYS = [key for key in ReadOptions.__annotations__ if key not in ("latest", "fields", "stale_after")]
"""The options of any table. The others concern only the parts that a policy decides on."""
