"""Life data whose rows are stretches in the lives of named assets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Data, Mask


@dataclass(frozen=True, eq=False)
class Assets:
    """Each array has an element for each row."""

    number: NDArray[np.intp]
    """The row's asset, from 0."""
    started: Array | None
    entry: Array
    time: Array
    failed: Mask
    counts: Array

    @property
    def parts(self) -> int:
        """How many parts the assets held, however often those were repaired or replaced."""
        held = np.zeros(self.number.max() + 1)
        if self.started is None:
            np.maximum.at(held, self.number, self.counts)
            return round(float(held.sum()))
        first = np.ones(len(self.number), bool)
        for moment in (np.nan_to_num(self.started), self.entry):
            least = np.full(len(held), np.inf)
            np.minimum.at(least, self.number[first], moment[first])
            first &= moment == least[self.number]
        held = np.bincount(self.number, self.counts * (first & (self.time > self.entry)))
        # An asset whose watch began with a failure, or had no length, has its parts too.
        np.maximum.at(held, self.number, self.counts)
        return round(float(held.sum()))

    def are_repaired(self) -> bool:
        """Some part ran on from the age at which it failed."""
        import polars as pl

        started = np.zeros(len(self.time)) if self.started is None else self.started
        rows = pl.DataFrame(
            {"asset": self.number, "started": started, "entry": self.entry, "time": self.time}
        )
        failures = rows.filter(self.failed & (self.time > self.entry)).select(
            "asset", "started", entry="time"
        )
        return not failures.join(rows, on=failures.columns, how="semi").is_empty()


def read_assets(data: Data, failed: Mask) -> Assets:
    """A row that names no asset is one of its own."""
    import polars as pl

    names = pl.Series("name", data["asset"].tolist(), dtype=pl.String)
    known = names.drop_nulls().unique(maintain_order=True).to_frame().with_row_index("number")
    numbers = names.to_frame().join(known, on="name", how="left", maintain_order="left")["number"]
    blank = numbers.is_null().to_numpy()
    number = np.where(blank, known.height + np.cumsum(blank) - 1, numbers.fill_null(0).to_numpy())
    started = data.columns.get("started")
    return Assets(number, started, data["entry"], data["time"], failed, data["count"])
