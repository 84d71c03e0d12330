"""The floor for `rsl evaluate`: residual life and verdict, with no checks and no reasons."""

import math
import sys
from datetime import date

import polars as pl

source, out, scale, shape = sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4])
age = (pl.lit(date(2026, 1, 1)) - pl.col("built")).dt.total_days() / 30.4375
rejected = ~pl.col("ndt_passed") | (pl.col("rsl") < pl.col("period"))
(
    pl.scan_csv(
        source, schema={"serial": pl.String, "built": pl.Date, "ndt_passed": pl.Boolean, "period": pl.Float64}
    )
    .with_columns(rsl=scale * ((age / scale) ** shape - math.log(0.99)) ** (1 / shape) - age)
    .with_columns(verdict=pl.when(rejected).then(pl.lit("reject")).otherwise(pl.lit("accept")))
    .sink_csv(out)
)
