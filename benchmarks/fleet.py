"""An invented fleet of side frames."""

import numpy as np
import polars as pl

AS_OF = "2026-01-01"
_DAY = 20454
"""The as-of date, in days since 1970."""


def invented_frames(rows: int, first: int = 0) -> pl.DataFrame:
    """Up to 20 years old, and more often young, so that every verdict is common. Ids start at `first`."""
    random = np.random.default_rng(first)
    return pl.DataFrame(
        {
            "serial": pl.Series(first + random.permutation(rows)).cast(pl.String).str.zfill(8) + "-14-2019",
            "built": pl.Series(_DAY - 7300 * random.random(rows) ** 2).cast(pl.Int32).cast(pl.Date),
            "ndt_passed": random.random(rows) < 0.97,
            "period": random.choice([12, 18.5, 24, 36], rows),
        }
    )
