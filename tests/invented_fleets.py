"""Seeded fleets whose true law is known: a register, and a log of its failures."""

from datetime import date

import numpy as np
import polars as pl

YEAR = 365.25


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def dates(days):
    return pl.Series(np.asarray(days, np.int32)).cast(pl.Date)


def invented_fleet(
    seed,
    size=400,
    built=("1995-01-01", "2019-12-31"),
    logged=("2010-01-01", "2022-12-31"),
    scale=20.0,
    shape=2.0,
    after="repaired",
    worse=("2100-01-01", 1),
):
    """The log and the register. The law is Weibull, in years; `worse` multiplies its hazard from a day on."""
    rng = np.random.default_rng(seed)
    made = rng.integers(day(built[0]), day(built[1]) + 1, size)
    first, last = map(day, logged)
    asset, started, now, rows = np.arange(size), made * 1.0, made * 1.0, []
    if after != "repaired":
        now = np.maximum(now, first)

    def hazard(moment):
        return (np.maximum(moment - started, 0) / YEAR / scale) ** shape

    while len(asset):
        level, turn = hazard(now) + rng.exponential(size=len(asset)), hazard(np.maximum(now, day(worse[0])))
        level = np.minimum(level, turn) + np.maximum(level - turn, 0) / worse[1]
        now = started + YEAR * scale * level ** (1 / shape)
        asset, started, now = (column[now <= last] for column in (asset, started, now))
        rows.append((asset, np.ceil(now)))
        if after == "stop":
            break
        started = now if after == "renewed" else started
    assets, days = map(np.concatenate, zip(*rows, strict=True))
    log = (
        pl.DataFrame({"asset": assets, "repaired": dates(days)}).filter(days >= first).with_row_index("order")
    )
    plants = np.array(["north", "south"])[np.arange(size) % 2]
    return log, pl.DataFrame({"asset": np.arange(size), "built": dates(made), "plant": plants})
