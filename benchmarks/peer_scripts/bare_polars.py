"""The floor for `rsl evaluate side-frame-published`: the same file, reasons included, as one streaming query.

It trusts its input: it checks no cell, looks for no repeated id and guards against no formula.
"""

import math
import sys
from datetime import date

import polars as pl

SCALE, SHAPE, GAMMA = 303, 2.2, 0.99
age, rsl, period = pl.col("age"), pl.col("rsl"), pl.col("period")


def months(value: pl.Expr) -> pl.Expr:
    return value.cast(pl.String).str.strip_suffix(".0") + " months"


def by_rule(failed: pl.Expr, short: pl.Expr, otherwise: pl.Expr | None) -> pl.Expr:
    return pl.when(~pl.col("ndt_passed")).then(failed).when(rsl < period).then(short).otherwise(otherwise)


# A life is rounded down to three digits. Close to the period it gets as many as it takes to tell them apart.
gap, size = (period - rsl).abs(), pl.max_horizontal(period, rsl)
apart = size.log10().floor() + 1 + (1e-9 - (gap / 2).log10()).ceil()
digits = pl.when(gap <= 0.02 * size).then(apart.clip(3)).otherwise(3)
scale = 10.0 ** (digits - 1 - rsl.log10().floor())
reason = by_rule(
    pl.lit("Failed non-destructive testing."),
    pl.format("Residual life {} is under the {} to the next depot repair.", "life", "due"),
    pl.format("Passed testing, and residual life {} covers the {} to the next depot repair.", "life", "due"),
)
(
    pl.scan_csv(
        sys.argv[1],
        schema={"serial": pl.String, "built": pl.Date, "ndt_passed": pl.Boolean, "period": pl.Float64},
    )
    .with_columns(age=(pl.lit(date(2026, 1, 1)) - pl.col("built")).dt.total_days() / 30.4375)
    .with_columns(rsl=SCALE * ((age / SCALE) ** SHAPE - math.log(GAMMA)) ** (1 / SHAPE) - age)
    .with_columns(scale=scale)
    .with_columns(life=months((rsl * pl.col("scale")).floor() / pl.col("scale")), due=months(period))
    .select(
        "serial",
        by_rule(pl.lit("reject"), pl.lit("reject"), pl.lit("accept")).alias("verdict"),
        by_rule(pl.lit("failed-ndt"), pl.lit("short-life"), None).alias("rule"),
        reason.alias("reason"),
        *("age", "rsl", "built", "ndt_passed", "period"),
    )
    .sink_csv(sys.argv[2])
)
