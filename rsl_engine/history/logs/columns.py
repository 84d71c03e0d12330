"""The columns of a repair log and a fleet register, and their cells as arrays."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from rsl_engine.base.columns import Array, Mask
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.cells.dates import FIRST_YEAR, read_month, read_period
from rsl_engine.tables.cells.series_text import cell_texts
from rsl_engine.tables.reader import Table

EARLIEST = date(FIRST_YEAR, 1, 1)


def text_field(*aliases: str, optional: bool = False) -> Field:
    return Field(type="text", aliases=aliases, optional=optional)


def _date_field(*aliases: str, optional: bool = False) -> Field:
    return Field(type="date", aliases=aliases, optional=optional)


_ASSET = Field(
    type="text",
    id=True,
    aliases=("asset id", "car", "car number", "vehicle", "Вагон", "Номер вагона", "№ вагона", "Объект"),
)
_BUILT = ("build date", "date built", "Дата постройки", "Построен", "Дата изготовления")
_MILEAGE = ("odometer", "km", "Пробег", "Общий пробег", "Пробег с постройки")
CODE_HEADERS = ("code", "fault", "fault code", "Код", "Код неисправности", "Неисправность")

REGISTER_FIELDS = {
    "asset": _ASSET,
    "built": Field(type="date", aliases=_BUILT, min=EARLIEST),
    "withdrawn": _date_field(
        "withdrawal date",
        "retired",
        "Дата исключения",
        "Дата исключения из парка",
        "Дата списания",
        optional=True,
    ),
}
CODE_FIELDS = {
    "codes": text_field(*CODE_HEADERS, "fault codes", "Коды", "Коды неисправностей", optional=True),
    **{
        f"code{n}": text_field(*(f"{header} {n}" for header in CODE_HEADERS), f"code_{n}", optional=True)
        for n in range(1, 10)
    },
}
LOG_FIELDS = {
    "asset": _ASSET,
    "built": _date_field(*_BUILT, optional=True),
    "repaired": _date_field("repair date", "date", "Дата ремонта", "Дата", "Дата отцепки"),
    "kind": text_field("repair kind", "Вид ремонта", optional=True),
    **CODE_FIELDS,
}
POSITION = {"position": text_field("Позиция", "Место установки", optional=True)}


def log_mileage_fields(unit: str) -> dict[str, Field]:
    return {"mileage": Field(type="number", unit=unit, min=0, aliases=_MILEAGE)}


def register_mileage_fields(unit: str) -> dict[str, Field]:
    return {
        **log_mileage_fields(unit),
        "mileage_date": _date_field("Дата пробега", optional=True),
        "mileage_since": Field(
            type="number", unit=unit, min=0, aliases=("Пробег на начало журнала",), optional=True
        ),
    }


def unusable(table: Table, name: str) -> Mask:
    """The rows with a bad cell in this field. An optional field may be blank."""
    faults = table.columns[name].faults
    if faults is None:
        return np.zeros(table.frame.height, bool)
    return faults >= (Fault.UNREADABLE if table.fields[name].optional else Fault.BLANK)


def distinct_texts(texts: pl.Series) -> tuple[pl.Series, np.ndarray]:
    """The distinct texts, a blank as "", and each cell's position among them."""
    texts = texts.fill_null("")
    distinct = texts.unique(maintain_order=True)
    return distinct, texts.cast(pl.Enum(distinct)).to_physical().to_numpy()


class DayRanges(NamedTuple):
    """The first and last day that each cell may mean, as days since 1970. NaN where it gives none."""

    first: Array
    last: Array
    unusable: Mask

    @property
    def months(self) -> Mask:
        return (self.last > self.first) & ~self.years

    @property
    def years(self) -> Mask:
        return self.last > self.first + 31


def day_ranges(table: Table, name: str, *, years: bool = False) -> DayRanges:
    """A column of dates, some of which may name only a month or, with `years`, only a year."""
    column, bad = table.columns[name], unusable(table, name)
    if column.faults is None or not len(
        rows := np.flatnonzero(np.isin(column.faults, (Fault.UNREADABLE, Fault.NO_DAY)))
    ):
        return DayRanges(column.values, column.values, bad)
    texts, index = distinct_texts(cell_texts(pl.Series(column.raw)).gather(rows))
    starts = np.array([read_month(text) for text in texts])
    ends = month_ends(starts).copy()
    for at, text in enumerate(texts if years else ()):
        if days := read_period(text):
            starts[at], ends[at] = days[0], days[-1]
    first, last = column.values.copy(), column.values.copy()
    first[rows], last[rows] = starts[index], ends[index]
    bad[rows] = np.isnan(first[rows])
    return DayRanges(first, last, bad)


def as_dates(days: Array) -> pl.Series:
    return pl.Series(days, nan_to_null=True).floor().cast(pl.Int32).cast(pl.Date)


def month_ends(days: Array) -> Array:
    return as_dates(days).dt.month_end().to_physical().cast(pl.Float64).to_numpy()


def plain_ids(ids: pl.Series) -> pl.Series:
    """`101.0` is how a program that took ids for numbers writes `101`."""
    return ids.str.replace(r"^([0-9]+)[.,]0{1,2}$", "${1}") if ids.str.ends_with("0").any() else ids
