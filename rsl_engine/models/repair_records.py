"""The columns of a repair log and a fleet register, and the account of their rows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rsl_engine.base.fields import Field
from rsl_engine.tables.column import Fault
from rsl_engine.tables.reader import Table

_EXAMPLES = 5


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
_CODE_HEADERS = ("code", "fault", "fault code", "Код", "Код неисправности", "Неисправность")

REGISTER_FIELDS = {
    "asset": _ASSET,
    "built": _date_field(*_BUILT),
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
    "codes": text_field(*_CODE_HEADERS, "fault codes", "Коды", "Коды неисправностей", optional=True),
    **{
        f"code{n}": text_field(*(f"{header} {n}" for header in _CODE_HEADERS), f"code_{n}", optional=True)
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


@dataclass(frozen=True)
class SetAside:
    """Rows that were not used for one reason, and where the first few stand."""

    reason: str
    count: int
    examples: tuple[str, ...]


@dataclass(frozen=True)
class Tally:
    """`used` and the counts of `set_aside` add up to `rows`."""

    source: str
    rows: int
    used: int
    set_aside: tuple[SetAside, ...]


class Sieve:
    """The rows of a table that are still in use, with the reason for each that has been dropped."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = pl.DataFrame(
            {
                name: column.series()
                if table.fields[name].kind == "text"
                else pl.Series(column.values, nan_to_null=True)
                for name, column in table.columns.items()
            }
        ).with_row_index("row")
        self._groups: list[SetAside] = []
        self._doubtful: list[pl.DataFrame] = []

    @property
    def doubtful(self) -> pl.DataFrame:
        """The rows that were dropped for a fault in the data."""
        return pl.concat([self.rows.clear(), *self._doubtful])

    def drop(self, condition: pl.Expr, reason: str, faulty: bool = True) -> None:
        mask = self.rows.select(condition.fill_null(False)).to_series()
        dropped, self.rows = self.rows.filter(mask), self.rows.filter(~mask)
        if dropped.height:
            examples = tuple(self.table.place(row) for row in dropped["row"].head(_EXAMPLES))
            self._groups.append(SetAside(reason, dropped.height, examples))
            self._doubtful += [dropped] * faulty

    def unusable(self, *names: str) -> pl.Expr:
        """True in the rows with a bad cell in one of these fields."""
        bad = np.zeros(self.table.frame.height, bool)
        for name in names:
            if (faults := self.table.columns[name].faults) is not None:
                bad |= faults >= (Fault.UNREADABLE if self.table.fields[name].optional else Fault.BLANK)
        return pl.lit(pl.Series(bad)).gather(pl.col("row"))

    def drop_unusable(self, *names: str) -> None:
        """Drop rows with a bad cell in these fields, or in any if none is named."""
        for name in names or self.table.fields:
            fault = "an unreadable" if self.table.fields[name].optional else "a blank or unreadable"
            self.drop(self.unusable(name), f"have {fault} `{name}`")

    def tally(self) -> Tally:
        return Tally(self.table.name, self.table.frame.height, self.rows.height, tuple(self._groups))
