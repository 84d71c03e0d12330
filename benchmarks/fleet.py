"""Invented fleets."""

from pathlib import Path

import numpy as np
import polars as pl

from rsl_engine import Engine

POLICIES = Path(__file__).parent.parent / "policies"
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


def invented_parts(policy: str, rows: int, seed: int = 0) -> pl.DataFrame:
    """Parts for a shipped policy, as text: rows of its sample, with every figure and date moved.

    So no two parts are alike, and no result can be reused.
    """
    random, loaded = np.random.default_rng(seed), Engine().load_policy(policy)
    sample = pl.read_csv(POLICIES / policy / "parts.csv", infer_schema=False).drop("note", strict=False)
    parts = sample[np.arange(rows) % len(sample)]
    for name, field in loaded.fields.items():
        if name not in parts.columns or field.choices:
            continue
        if field.type == "number":
            reach = 0.002 if policy.startswith("wheel") else 0.2
            moved = parts[name].cast(pl.Float64, strict=False) * random.uniform(1, 1 + reach, rows)
            parts = parts.with_columns(moved.round(4).cast(pl.String))
        elif field.type == "date":
            moved = parts[name].str.to_date(strict=False).cast(pl.Int32) - random.integers(0, 1500, rows)
            parts = parts.with_columns(moved.cast(pl.Date).cast(pl.String))
    return parts
