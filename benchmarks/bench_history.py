"""A large repair log to life data, and a back-test beside a fit."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench_files import RSL, gigabytes
from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine, lifetimes

ASSETS, ROWS = 1_000_000, 5_000_000
FIRST, LAST = 16436, 20088  # 2015-01-01 and 2024-12-31
OPTIONS = {"since": "2015-01-01", "as_of": "2024-12-31", "after_failure": "repaired", "unit": "years"}


def write_invented_files(log: Path, register: Path) -> None:
    rng = np.random.default_rng(14)
    built, cars = rng.integers(5479, LAST - 400, ASSETS), rng.permutation(ASSETS) + 50_000_000
    pl.DataFrame({"car": cars, "built": pl.Series(built).cast(pl.Date)}).write_csv(register)
    first = np.maximum(built + 1, FIRST)
    owner = rng.choice(ASSETS, ROWS, p=(LAST + 1 - first) / (LAST + 1 - first).sum())
    rows = {
        "car": cars[owner],
        "repaired": pl.Series(rng.integers(first[owner], LAST + 1)).cast(pl.Date),
        "codes": rng.choice([205, 102, 107, 403, 540], ROWS),
    }
    pl.DataFrame(rows).sort("repaired").write_csv(log)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        log, register, out = (Path(folder, name) for name in ("log.csv", "register.csv", "lives.parquet"))
        write_invented_files(log, register)

        def bare() -> pl.DataFrame:
            rows = pl.read_csv(log, schema={"car": pl.String, "repaired": pl.Date, "codes": pl.String})
            return rows.join(pl.read_csv(register, schema={"car": pl.String, "built": pl.Date}), on="car")

        floor = best_time(bare, 3)
        for work, codes in (("a fifth", "205"), ("all", "205 102 107 403 540")):
            own = best_time(lambda codes=codes: lifetimes(log, register, codes=codes, **OPTIONS), 3)
            work, detail = (
                f"5M rows on 1M assets, {work} of them failures",
                f"{own:.2f} s against {floor:.2f} s",
            )
            yield Figure(work, own / floor, "times a polars read and join", at_most=5, detail=detail)
            flags = [f"--{name.replace('_', '-')}={value}" for name, value in OPTIONS.items()]
            command = [RSL, "lifetimes", log, "--register", register, "--codes", codes, "--out", out, *flags]
            yield Figure(f"{work}, peak memory", gigabytes(command), "GB", at_most=3)
        lives = lifetimes(log, register, codes="205", **OPTIONS).table
    engine, how = Engine(), {"law": "weibull", "unit": "years"}
    for table in (lives.head(20_000), lives):
        # Without `started` a fit does not back-test itself.
        fit = best_time(lambda table=table: engine.fit(table.drop("started"), **how), 3)
        for cuts in (["2022-12-31"], ["2018-12-31", "2020-12-31", "2022-12-31"]):
            own = best_time(lambda t=table, c=cuts: engine.backtest(t, cuts=c, horizon="2 years", **how), 3)
            work, detail = (
                f"back-test of {table.height:,} rows at {len(cuts)} cuts",
                f"a fit takes {fit:.3f} s",
            )
            yield Figure(work, own / fit / len(cuts), "fits for each cut", at_most=3, detail=detail)
