"""Invented fleets whose true lives are known. The wear benchmark uses them too."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl


@dataclass(frozen=True)
class Fleet:
    """Wheels that wear in straight lines, with normal lives whose sd is 15% of the mean."""

    nominal: float = 90
    limit: float = 45
    mean_life: float = 900_000
    noise: float = 0.3
    every: float = 12_000
    readings: int = 50
    latest_start: float = 0
    """Watching begins at a usage drawn evenly up to this."""
    wheels: int = 400

    @property
    def options(self):
        return {"nominal": f"{self.nominal} mm", "limit": f"{self.limit} mm"}

    def percent_life(self, gamma):
        return NormalDist(self.mean_life, 0.15 * self.mean_life).inv_cdf(1 - gamma)

    def draw(self, seed):
        """The readings, and each wheel's last one with the distance that it truly has left."""
        random = np.random.default_rng(seed)
        life = self.mean_life * np.maximum(random.normal(1, 0.15, (self.wheels, 1)), 0.2)
        start = random.uniform(0, self.latest_start, (self.wheels, 1)).round()
        usage = start + self.every * np.arange(1, self.readings + 1)
        reading = self.nominal + (self.limit - self.nominal) * usage / life
        reading = (reading + random.normal(0, self.noise, usage.shape)).round(2)
        wheel, visit = np.nonzero(usage < life)
        names = pl.Series([f"W{number:05}" for number in range(self.wheels)])
        table = pl.DataFrame(
            {"part": names.gather(wheel), "usage": usage[wheel, visit], "reading": reading[wheel, visit]}
        )
        table = table.with_columns(pl.col("usage").cast(pl.Float64))
        last = (
            table.with_columns(left=(life - usage)[wheel, visit]).group_by("part", maintain_order=True).last()
        )
        return table, last.filter(pl.col("usage") >= self.every * self.readings)


_FLANGES = {"nominal": 33, "limit": 25, "mean_life": 500_000, "noise": 0.37, "readings": 21}
FLEETS = {
    "clean": Fleet(),
    "worn out": Fleet(readings=130),
    # 0.16 mm in 10,000 km under 0.37 mm of scatter.
    "noisy": Fleet(**_FLANGES, every=10_000),
    # Watched so briefly that nearly a quarter of the wheels seem not to wear.
    "brief": Fleet(**_FLANGES, every=600, latest_start=250_000),
}
