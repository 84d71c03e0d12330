"""The assets of a register, and the days on which each was watched."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from rsl_engine.base.columns import Array, Mask, Rows, day_number
from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.words import Words, tr
from rsl_engine.history.logs.columns import DayRanges, day_ranges, plain_ids, unusable
from rsl_engine.history.logs.row_filter import REPEATED, RowFilter
from rsl_engine.history.logs.settings import Settings
from rsl_engine.tables.cells.dates import YEAR_1900, is_typed_year, read_date, read_month
from rsl_engine.tables.cells.series_text import cell_texts
from rsl_engine.tables.layout.headers import find_header
from rsl_engine.tables.reader import Table

_TWICE = tr("list one asset twice, with different dates or cohorts")
_WITHDRAWN_FIRST = tr("were withdrawn before they were built")
_READ_FIRST = tr("have a `mileage_date` before they were built")
_NOT_YET = tr("were built after the as-of date")
_ALREADY_GONE = tr("were withdrawn, or past the window, before the log began")
_PLACEHOLDER = tr("have a build date in 1900, taken for an empty cell")
_TYPED_YEAR = tr("have a build date in 1905, which is how a date cell shows a year typed into it")
_UNUSED_DATES = tr(
    "{table} has dates under {names}, which are not used. If they are the days of withdrawal, say so with "
    "--register-column withdrawn=HEADER: otherwise those assets count as in service and sound."
)
NO_ASSETS = tr("{table} has no asset to watch: {cause}")
_NOT_TO_KEEP = tr("{table} has no single column `{name}` to keep. {hint}")
_OLD = day_number(date(1920, 1, 1))


@dataclass(frozen=True)
class Fleet:
    """Each array has an element for each asset that is watched. Days are counted from 1970."""

    account: RowFilter
    rows: Rows
    """Each asset's row in the register."""
    ids: pl.Series
    built: Array
    withdrawn: Array
    """NaN for an asset that is still in service."""
    first: Array
    """The day on which its watch begins."""
    last: Array
    """The end of its watch, which a window may put within a day."""
    carried: pl.DataFrame
    """The columns of cohorts, and those to keep."""
    by_month: bool
    """Some of its dates name only a month."""
    by_year: Rows
    """The rows of the register that give only the year of building."""

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, name: str) -> Array:
        values: Array = self.account.table.columns[name].values[self.rows]
        return values


def read_fleet(table: Table, log: Table, settings: Settings, mapped: Mapping[str, str]) -> Fleet:
    """`mapped` has the headers that the user gave for columns to keep."""
    account, ids = RowFilter(table), table.columns["asset"].series()
    building, withdrawal = day_ranges(table, "built", years=True), day_ranges(table, "withdrawn")
    withdrawn = withdrawal.last
    built = _build_days(building, np.fmin(withdrawn, settings.last_day), ids, log)
    bad_dates = {"built": building.unusable, "withdrawn": withdrawal.unusable}
    for name in table.fields:
        account.drop_unusable(name, bad_dates[name] if name in bad_dates else unusable(table, name))
    in_1900 = (built >= YEAR_1900[0]) & (built <= YEAR_1900[1])
    if not ((built < _OLD) & ~in_1900 & ~is_typed_year(built)).any():
        account.drop(in_1900, _PLACEHOLDER)
        account.drop(is_typed_year(built), _TYPED_YEAR)
    columns = {name: table.columns[name].series() for name in settings.by}
    columns |= {name: _kept_column(table, name, mapped) for name in settings.keep if name not in columns}
    facts = [ids, pl.Series(built), pl.Series(withdrawn), *columns.values()]
    if settings.by_mileage:
        facts.append(pl.Series(table.columns["mileage"].values))
    _drop_repeats(account, facts)
    account.drop(withdrawn < built, _WITHDRAWN_FIRST)
    if settings.by_mileage:
        account.drop(table.columns["mileage_date"].values < built, _READ_FIRST)
    account.drop(built > settings.last_day, _NOT_YET, faulty=False)
    first = np.maximum(built, settings.first_day)
    last = np.minimum(np.fmin(withdrawn, settings.last_day), built + settings.window_in("days"))
    account.drop(last < first, _ALREADY_GONE, faulty=False)
    if not len(rows := np.flatnonzero(account.kept)):
        causes = [Words(" ").join([len(group.rows), group.reason]) for group in account.dropped]
        cause = Words("; ").join(causes) if causes else tr("it has no rows")
        cause = Words(". ").join([cause, *account.first_unusable[:1]])
        raise InputError(NO_ASSETS.format(table=table.name, cause=cause))
    carried = pl.DataFrame({name: series.gather(rows) for name, series in columns.items()})
    by_month = bool((building.months | withdrawal.months).any())
    days = built[rows], withdrawn[rows], first[rows], last[rows]
    return Fleet(account, rows, ids.gather(rows), *days, carried, by_month, rows[building.years[rows]])


def _build_days(building: DayRanges, latest: Array, ids: pl.Series, log: Table) -> Array:
    """A year stands for the middle of those of its days that come before the asset's first repair.

    Its first day would add half a year of sound service to each life.
    """
    if not building.years.any():
        return building.first
    repairs = pl.DataFrame(
        {"id": plain_ids(log.columns["asset"].series()), "day": day_ranges(log, "repaired").first}
    )
    firsts = repairs.drop_nans().group_by("id").min()
    repaired = plain_ids(ids).to_frame("id").join(firsts, on="id", how="left", maintain_order="left")["day"]
    last = np.maximum(np.fmin(np.fmin(building.last, latest), repaired.to_numpy() - 1), building.first)
    return np.where(building.years, np.floor((building.first + last) / 2), building.first)


def _kept_column(table: Table, name: str, mapped: Mapping[str, str]) -> pl.Series:
    """As it stands: a blank or odd cell is for the fit to judge, and must not cost an asset its place."""
    wanted, headers = mapped.get(name, table.headers.get(name, name)), table.frame.columns
    found = [headers.index(wanted)] if wanted in headers else find_header(wanted, headers)
    if len(found) != 1:
        raise InputError(_NOT_TO_KEEP.format(table=table.name, name=wanted, hint=suggest(wanted, headers)))
    series = table.frame.to_series(found[0])
    return series.str.strip_chars().replace("", None) if series.dtype == pl.String else series


def _drop_repeats(account: RowFilter, facts: list[pl.Series]) -> None:
    """The first of the `facts` is the asset."""
    ids = facts[0]
    if ids.n_unique() == len(ids):
        return
    rows = np.flatnonzero(ids.is_duplicated().to_numpy() & account.kept)
    frame = pl.DataFrame({str(n): cell_texts(series.gather(rows)) for n, series in enumerate(facts)})
    new = frame.to_struct().is_first_distinct().to_numpy()
    account.drop(account.mask(rows[~new]), REPEATED, faulty=False)
    twice: Mask = ids.gather(rows[new]).is_duplicated().to_numpy()
    account.drop(account.mask(rows[new][twice]), _TWICE)


def unused_dates(fleet: Fleet) -> Iterator[Words]:
    """Where no column gives withdrawals, one of dates under a strange header may."""
    table = fleet.account.table
    if "withdrawn" in table.headers:
        return
    names = []
    for series in table.frame:
        if series.name in table.headers.values():
            continue
        cells = cell_texts(series).str.strip_chars().replace("", None).drop_nulls()
        # Assets in service have no such date, so a column without blanks is seldom it.
        gaps = len(cells) < len(series)
        dates = [_is_date(text, serials=gaps) for text in cells.head(100)]
        if 2 * sum(dates) > len(dates) and (gaps or series.name not in fleet.carried.columns):
            names.append(series.name)
    if names:
        yield _UNUSED_DATES.format(table=table.name, names=", ".join(names[:20]))


def _is_date(text: str, *, serials: bool) -> bool:
    if text.replace(".", "", 1).isdigit() and not serials:
        return False
    first, second, _ = read_date(text)
    return not np.isnan([first, second, read_month(text)]).all()
