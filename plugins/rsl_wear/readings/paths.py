"""Readings in order of time, cut into paths: stretches of plain wear on one odometer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rsl_engine.plugin import Array, Mask, Quantity
from rsl_wear.readings.columns import Rows


@dataclass(frozen=True)
class WearRange:
    """The range of a parameter. Wear counts from `nominal` towards `limit`, whichever way that lies."""

    nominal: float
    limit: float
    unit: str | None

    @property
    def allowance(self) -> float:
        return abs(self.limit - self.nominal)

    @property
    def direction(self) -> float:
        return 1.0 if self.limit > self.nominal else -1.0

    def wear(self, reading: Array) -> Array:
        return self.direction * (reading - self.nominal)

    def reading(self, wear: Array) -> Array:
        return self.nominal + self.direction * wear

    def amount(self, value: float) -> Quantity:
        return Quantity(float(value), self.unit)


@dataclass(frozen=True)
class Paths:
    """One reading an element. A path runs from each element of `begins` that is true up to the next."""

    part: Rows
    usage: Array
    wear: Array
    row: Rows
    begins: Mask

    def __len__(self) -> int:
        return len(self.part)

    @cached_property
    def first(self) -> Rows:
        """Each path's first reading."""
        return np.flatnonzero(self.begins)

    @cached_property
    def last(self) -> Rows:
        """Each path's last reading."""
        return np.flatnonzero(np.roll(self.begins, -1))

    @cached_property
    def path(self) -> Rows:
        """Each reading's path."""
        return np.cumsum(self.begins) - 1

    @property
    def earliest(self) -> Mask:
        """The paths that are the first of their part."""
        return changes(self.part[self.first])

    @property
    def latest(self) -> Mask:
        """The paths that are the last of their part."""
        return np.roll(self.earliest, -1)

    @property
    def moving(self) -> Mask:
        """The paths that cover some usage, and so have a slope."""
        return self.usage[self.last] > self.usage[self.first]

    def total(self, values: Array) -> Array:
        """The sum over each path."""
        return np.add.reduceat(values, self.first)

    def centred(self, values: Array) -> Array:
        """Each value less the mean of its path; exactly 0 where they are all equal."""
        values = values - values[self.first][self.path]
        centred: Array = values - (self.total(values) / (self.last - self.first + 1))[self.path]
        return centred

    def slopes(self) -> tuple[Array, Array]:
        """Each path's least-squares slope, and its weight: the sum of squares of usage about its mean."""
        usage = self.centred(self.usage)
        weight = self.total(usage**2)
        return self.total(usage * self.wear) / np.where(weight > 0, weight, np.inf), weight

    def keep(self, kept: Mask) -> "Paths":
        if kept.all():
            return self
        return Paths(
            self.part[kept], self.usage[kept], self.wear[kept], self.row[kept], changes(self.path[kept])
        )

    def cut(self, before: Mask) -> "Paths":
        return replace(self, begins=self.begins | before) if before.any() else self

    def backwards(self) -> "Paths":
        return Paths(
            self.part[::-1], self.usage[::-1], self.wear[::-1], self.row[::-1], changes(self.path[::-1])
        )


def changes(values: Rows | Array) -> Mask:
    """Where a value differs from the one before it. The first always does."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def steps(values: Array) -> Array:
    """Each value less the one before it; 0 for the first."""
    return np.diff(values, prepend=values[:1])
