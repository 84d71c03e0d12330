"""Invented fleets whose true lives are known. The wear benchmark uses them too."""

from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class RoughFleet:
    """Flanges of cars read at the wayside: heavy-tailed noise, a gauge's shared error, jumps and resets."""

    cars: int = 500
    readings: int = 10
    usual_run: float = 1100
    rate: float = 1.6e-5
    rate_spread: float = 0.6
    noise: float = 0.23
    tail: float = 4
    """The degrees of freedom of the noise."""
    gauge: float = 0.16
    drops_per_km: float = 2.3e-6
    drop: float = 2.9
    """The mean size."""
    drop_shape: float = 0
    """Of a gamma law of sizes. By default, 70% of each is fixed and the rest is exponential."""
    turnings_per_km: float = 3e-6
    resets: float = 0.014

    @property
    def options(self):
        return {"nominal": "33 mm", "limit": "27 mm", "odometer": True}

    def _drops(self, random, count):
        if self.drop_shape:
            return random.gamma(self.drop_shape, self.drop / self.drop_shape, count)
        return self.drop * (0.7 + random.exponential(0.3, count))

    def draw(self, seed):
        """The readings, a car to a row, and each wheel's name with the distance that it truly has left."""
        random, wheels, visits = np.random.default_rng(seed), (self.cars, 8), []
        rate = self.rate * np.exp(random.normal(0, self.rate_spread, wheels))
        flange, odometer = random.normal(29.5, 1.5, wheels), random.uniform(0, 150_000, self.cars)
        day = np.full(self.cars, np.datetime64("2025-01-01"))
        for _ in range(self.readings):
            run = np.ceil(self.usual_run * np.exp(random.normal(0, 0.9, self.cars)))
            odometer = np.where(random.random(self.cars) < self.resets, run * 0.4, odometer + run).round()
            day = day + np.ceil(run / 200).astype(int)
            dropped = random.poisson(self.drops_per_km * run[:, None], wheels)
            turned = random.poisson(self.turnings_per_km * run[:, None], wheels) > 0
            flange = flange - rate * run[:, None] - dropped * self._drops(random, wheels)
            flange += turned * random.uniform(2, 4.5, wheels)
            error = self.noise * random.standard_t(self.tail, wheels)
            seen = (flange + error + random.normal(0, self.gauge, (self.cars, 1))).round(1)
            row = {"car": np.arange(self.cars), "date": day, "mileage": odometer}
            visits.append(pl.DataFrame(row | {f"wheel_{n + 1}": seen[:, n] for n in range(8)}))
        names = np.array([f"{car}/{n + 1}" for car in range(self.cars) for n in range(8)])
        return pl.concat(visits), names, self._left(random, flange.ravel() - 27, rate.ravel())

    def _left(self, random, margin, rate):
        """The limit is met in the first gap between drops that wear, or the drop before, gets through."""
        gaps = random.exponential(1 / max(self.drops_per_km, 1e-12), (len(rate), 80))
        sizes = self._drops(random, gaps.shape)
        begins, lost = gaps.cumsum(axis=1) - gaps, sizes.cumsum(axis=1) - sizes
        met = np.maximum((margin[:, None] - lost) / rate[:, None], begins)
        return met.min(axis=1)


_ROUGH = RoughFleet()
ROUGH_FLEETS = {
    "rough": _ROUGH,
    "half the noise": replace(_ROUGH, noise=0.115, gauge=0.08),
    "twice the noise": replace(_ROUGH, noise=0.46, gauge=0.32),
    "half the drops": replace(_ROUGH, drops_per_km=1.15e-6),
    "twice the drops": replace(_ROUGH, drops_per_km=4.6e-6),
    "twice the drops and noise": replace(_ROUGH, drops_per_km=4.6e-6, noise=0.46, gauge=0.32),
    "drops half as large": replace(_ROUGH, drop=1.45),
    "drops half as large, twice the noise": replace(_ROUGH, drop=1.45, noise=0.46, gauge=0.32),
    "drops twice as large": replace(_ROUGH, drop=5.8),
    "many drops of any size": replace(_ROUGH, drops_per_km=1.5e-5, drop=1.0, drop_shape=1),
    "no drops": replace(_ROUGH, drops_per_km=0),
    "heavier tails": replace(_ROUGH, tail=2.5),
    "a poor gauge": replace(_ROUGH, gauge=0.5),
    "four readings": replace(_ROUGH, readings=4, usual_run=3000),
    "long histories": replace(_ROUGH, readings=30),
}
