"""From a repair log and a fleet register to life data."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

import polars as pl

from rsl_engine.base.columns import day_number, to_plain
from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError
from rsl_engine.base.units import Quantity, convert, parse_unit
from rsl_engine.models.repair_records import (
    CODE_FIELDS,
    LOG_FIELDS,
    REGISTER_FIELDS,
    Sieve,
    Tally,
    text_field,
)
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table
from rsl_engine.tables.series_text import cell_texts
from rsl_engine.tables.writer import write_table

_SAME_DAY = 1e-9
_OWN_COLUMNS = ("time", "status", "count", "time_unit", "row", "age", "watched", "lost")


@dataclass(frozen=True)
class Lifetimes:
    """Life data, with an account of every row of the log and of the register."""

    table: pl.DataFrame
    """`time`, `status`, `count`, any cohort columns, and `time_unit`."""
    unit: str
    units: int
    failures: int
    log: Tally
    register: Tally
    warnings: tuple[str, ...]
    sources: tuple[Path, ...] = ()

    def write(self, path: str | os.PathLike[str]) -> None:
        write_table(self.table, Path(path), inputs=self.sources)


def lifetimes(
    events: Any,
    register: Any,
    *,
    codes: Iterable[str | int] | str,
    window: str | None = None,
    parts_per_asset: int = 1,
    as_of: date | str | None = None,
    unit: str | None = None,
    by: Sequence[str] = (),
    read: ReadOptions | None = None,
    register_sheet: str | None = None,
) -> Lifetimes:
    """Within `window` after an asset is built, a repair with one of `codes` is the failure of one part.

    Its other parts survive to the end of the window, or to `as_of` or its withdrawal if sooner. With one
    part per asset, the life is that of the asset until its first such repair. `unit` is the window's by
    default, or months. `by` names columns of the register to keep as cohorts.
    The sheet in `read` is the log's.
    """
    wanted = _read_codes(codes)
    days, unit = _read_window(window, unit)
    if parts_per_asset < 1:
        raise InputError(f"the number of parts per asset must be 1 or more, but it is {parts_per_asset}")
    by = list(dict.fromkeys([by] if isinstance(by, str) else by))
    for name in set(by) & {*REGISTER_FIELDS, *_OWN_COLUMNS}:
        raise InputError(f"`{name}` cannot name a cohort. Add a column for it to the register.")
    last_day = day_number(read_as_of(as_of))
    fleet_fields = {**REGISTER_FIELDS, **dict.fromkeys(by, text_field())}
    for name in (read.columns.keys() if read else set()) - {*fleet_fields, *LOG_FIELDS}:
        raise InputError(
            f"neither file has a field `{name}`. They have: {', '.join(fleet_fields | LOG_FIELDS)}."
        )
    fleet_read = replace(read or ReadOptions(), sheet=register_sheet)
    fleet = read_table(register, fleet_fields, options=_own_columns(fleet_read, fleet_fields))
    log = read_table(events, LOG_FIELDS, options=_own_columns(read, LOG_FIELDS))
    if log.frame.height and not log.headers.keys() & set(CODE_FIELDS):
        raise InputError(
            f"{log.name} has no column of fault codes: `codes`, or `code1`, `code2` and so on. "
            f"Its headers are: {', '.join(log.frame.columns)}. "
            "Rename one, or map it with --column codes=HEADER."
        )
    assets = _watched_assets(fleet, by, days, last_day)
    if assets.rows.is_empty():
        causes = "; ".join(f"{group.count} {group.reason}" for group in assets.tally().set_aside)
        raise InputError(f"{fleet.name} has no asset to watch: {causes or 'it has no rows'}")
    repairs = _repairs(log, assets.rows, wanted, parts_per_asset, last_day)
    failures = repairs.rows.filter("failure")
    table = _life_data(
        assets.rows, failures, by, parts_per_asset, unit, Quantity.parse(window) if window else None
    )
    warnings = [str(words) for words in (*fleet.warnings, *log.warnings, *fleet.unused(), *log.unused())]
    warnings += _doubts(repairs, assets.rows, wanted, defaulted=as_of is None)
    sources = log.paths + fleet.paths
    units = assets.rows.height * parts_per_asset
    return Lifetimes(
        table, unit, units, failures.height, repairs.tally(), assets.tally(), tuple(warnings), sources
    )


def _own_columns(read: ReadOptions | None, fields: Iterable[str]) -> ReadOptions | None:
    return read and replace(
        read, columns={name: read.columns[name] for name in fields if name in read.columns}
    )


def _read_codes(codes: Iterable[str | int] | str) -> list[str]:
    text = str(codes) if isinstance(codes, str | int) else " ".join(map(str, codes))
    wanted: list[str] = pl.select(_code_list(pl.lit(text))).to_series()[0].to_list()
    if not wanted:
        raise InputError("no fault code is given. Name those that count as a failure, as in --codes 205.")
    return wanted


def _code_list(text: pl.Expr) -> pl.Expr:
    """Codes without case, leading zeros, or the `.0` that a spreadsheet may add."""
    codes = text.str.to_uppercase().str.replace_all(r"\.0\b", "").str.extract_all(r"\w+(?:\.\w+)*")
    return codes.list.eval(pl.element().str.replace(r"^0+(\w)", "${1}")).list.unique().list.sort()


def _read_window(window: str | None, unit: str | None) -> tuple[float, str]:
    span = Quantity.parse(window) if window is not None else Quantity(math.inf, "months")
    time = parse_unit("days").dimension
    if parse_unit(span.unit).dimension != time or span.value <= 0:
        raise InputError(f'the window must be a time above 0, such as "20 months", but it is "{window}"')
    if parse_unit(unit or span.unit).dimension != time:
        raise InputError(f"a log of dates gives lives in a unit of time, not in {unit}")
    return span.to("days"), str(parse_unit(unit or span.unit))


def _watched_assets(fleet: Table, by: Sequence[str], days: float, last_day: float) -> Sieve:
    sieve = Sieve(fleet)
    sieve.drop_unusable()
    facts = ["asset", "built", "withdrawn", *by]
    sieve.drop(~pl.struct(facts).is_first_distinct(), "repeat an earlier row")
    sieve.drop(pl.col("asset").is_duplicated(), "list one asset twice, with different dates or cohorts")
    sieve.drop(pl.col("withdrawn") < pl.col("built"), "were withdrawn before they were built")
    sieve.drop(pl.col("built") > last_day, "were built after the as-of date")
    in_service = pl.min_horizontal("withdrawn", pl.lit(last_day)) - pl.col("built")
    sieve.rows = sieve.rows.with_columns(watched=pl.min_horizontal(in_service, pl.lit(days)))
    return sieve


def _repairs(log: Table, assets: pl.DataFrame, wanted: Sequence[str], parts: int, last_day: float) -> Sieve:
    sieve = Sieve(log)
    known = assets.select("asset", "withdrawn", "watched", registered="built")
    sieve.rows = (
        sieve.rows.with_columns(codes=_all_codes().list.join(" "), failure=_has_code(wanted))
        .join(known, on="asset", how="left", maintain_order="left")
        .with_columns(age=pl.col("repaired") - pl.col("registered"))
    )
    # A row whose codes cannot be read may be a failure.
    sieve.rows = sieve.rows.with_columns(failure=pl.col("failure") | sieve.unusable(*CODE_FIELDS))
    sieve.drop_unusable("asset", "repaired", *CODE_FIELDS)
    sieve.drop(
        ~pl.struct("asset", "repaired", "kind", "codes").is_first_distinct(), "repeat an earlier row", False
    )
    sieve.drop(pl.col("registered").is_null(), "name an asset that the register lacks or that was set aside")
    sieve.drop(pl.col("age") <= 0, "are dated on or before the asset's build date")
    sieve.drop(pl.col("repaired") > last_day, "are dated after the as-of date", False)
    sieve.drop(pl.col("repaired") > pl.col("withdrawn"), "are dated after the asset's withdrawal")
    sieve.drop(pl.col("age") > pl.col("watched") + _SAME_DAY, "fall after the window", False)
    sieve.drop(~pl.col("failure"), "have none of the fault codes", False)
    sieve.drop(
        pl.col("age").rank("ordinal").over("asset") > parts,
        "come after all of the asset's parts had failed",
        False,
    )
    return sieve


def _life_data(
    assets: pl.DataFrame,
    failures: pl.DataFrame,
    by: Sequence[str],
    parts: int,
    unit: str,
    window: Quantity | None,
) -> pl.DataFrame:
    def in_unit(days: pl.Expr) -> pl.Expr:
        converted: pl.Expr = convert(days, "days", unit)
        # The window's end is given as it was written, not as it comes back from days.
        return (
            pl.when(days == window.to("days")).then(window.to(unit)).otherwise(converted)
            if window
            else converted
        )

    failed = failures.select("asset", "age").join(assets.select("asset", *by), on="asset")
    survivors = assets.join(failures.group_by("asset").len("lost"), on="asset", how="left")
    left = (parts - pl.col("lost").cast(pl.Int64).fill_null(0)).cast(pl.Int64)
    rows = [
        failed.select(*by, time=in_unit(pl.col("age")), status=pl.lit("failure"), count=pl.lit(1, pl.Int64)),
        survivors.select(*by, time=in_unit(pl.col("watched")), status=pl.lit("censored"), count=left),
    ]
    grouped = pl.concat(rows).group_by(*by, "time", "status").agg(pl.sum("count")).filter(pl.col("count") > 0)
    order = [False] * (len(by) + 1) + [True]
    return grouped.sort(*by, "time", "status", descending=order).select(
        "time", "status", "count", *by, time_unit=pl.lit(unit)
    )


def _all_codes() -> pl.Expr:
    return _code_list(pl.concat_str(list(CODE_FIELDS), separator=" ", ignore_nulls=True))


def _has_code(wanted: Sequence[str]) -> pl.Expr:
    return _all_codes().list.eval(pl.element().is_in(wanted)).list.any()


def _stray_codes(log: Table, wanted: Sequence[str]) -> list[int]:
    """As under a merged header, or in the 205.54 that a spreadsheet makes of `205,540`."""
    known = {log.headers.get(name) for name in ("asset", "built", "repaired")}
    cells = [cell_texts(series) for series in log.frame if series.name not in known]
    forms = [rf"(?:^|[^0-9])0*{pl.escape_regex(code)}(?:$|[^0-9])" for code in wanted]
    forms += [rf"[0-9][.,]{pl.escape_regex(code.rstrip('0'))}$" for code in wanted if code.endswith("0")]
    anywhere = [series.str.contains(f"(?i){'|'.join(forms)}").fill_null(False) for series in cells]
    sieve = Sieve(log)
    counted = sieve.rows.select(_has_code(wanted) | sieve.unusable(*CODE_FIELDS)).to_series()
    return (reduce(or_, anywhere) & ~counted).arg_true().to_list() if anywhere else []


def _doubts(repairs: Sieve, assets: pl.DataFrame, wanted: Sequence[str], *, defaulted: bool) -> list[str]:
    """Whatever may make the parts look better than they are."""
    doubts = []
    if lost := repairs.doubtful.filter("failure")["row"].sort().to_list():
        doubts.append(
            f"{len(lost)} of the rows set aside have, or may have, a fault code that counts, "
            f"first {repairs.table.place(lost[0])}. "
            "A lost failure makes the parts look better than they are: mend these rows."
        )
    if differing := repairs.rows.filter(pl.col("built") != pl.col("registered"))["row"].to_list():
        doubts.append(
            f"{len(differing)} of the failures have another build date than the register, "
            f"first {repairs.table.place(differing[0])}. The register's date was used."
        )
    if stray := _stray_codes(repairs.table, wanted):
        doubts.append(
            f"{len(stray)} rows that are not taken for failures have {' or '.join(wanted)} inside a cell or "
            f"in another column, first {repairs.table.place(stray[0])}. If those are fault codes, part them "
            "by spaces, or head their columns code1, code2 and so on."
        )
    if repairs.rows.is_empty():
        doubts.append(f"No repair within the window has the code {' or '.join(wanted)}.")
    latest: Any = pl.Series(repairs.table.columns["repaired"].values, nan_to_null=True).max()
    if defaulted and latest is not None and (assets["built"] + assets["watched"] > latest).any():
        doubts.append(
            f"The log ends on {to_plain(latest, 'date')}, but assets count as watched after that. "
            "If the log is not complete up to today, give its last day with --as-of."
        )
    return doubts
