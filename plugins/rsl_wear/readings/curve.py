"""The shape of a fleet's paths, as the scales of usage and wear on which they run straight."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import Array, Schema
from rsl_wear.readings.paths import Paths

Shape = Literal["linear", "power", "exponential"]


class Curve(Schema):
    """By `power`, wear grows as usage^`parameter`.

    By `exponential`, a part's rate goes as (1 + growth · its wear)^`order`, and is `parameter` times as great
    at the limit as at nominal. A `parameter` of 1 is a straight path in either.
    """

    shape: Shape = "linear"
    parameter: PositiveFloat = 1.0
    order: Literal[1, 3] = 1
    """1 is exponential growth proper. 3 runs away faster, as a crack does by Paris' law."""
    scale: PositiveFloat = 1.0
    """The usage (power) or the wear (exponential) that straightening leaves as it is."""

    def straight_usage(self, usage: Array) -> Array:
        return self.scale * (usage / self.scale) ** self.parameter if self.shape == "power" else usage

    def usage(self, straight: Array) -> Array:
        if self.shape != "power":
            return straight
        return self.scale * (straight / self.scale) ** (1 / self.parameter)

    def run(self, since: Array, straight_run: Array) -> Array:
        """The usage that a run on the straight scale takes, from the point `since` on that scale."""
        if self.shape != "power":
            return straight_run
        return self.usage(since + straight_run) - self.usage(since)

    @property
    def _bent(self) -> bool:
        return self.shape == "exponential" and self.parameter != 1

    @property
    def _growth(self) -> float:
        """For wear as a share of `scale`."""
        return float(self.parameter ** (1 / self.order) - 1)

    def _time_to(self, share: Array | float) -> Array:
        """The integral of 1 / rate, from nominal to this share of the way to the limit."""
        log_size = np.log1p(self._growth * np.asarray(share))
        time: Array = (log_size if self.order == 1 else -np.expm1(-2 * log_size) / 2) / self._growth
        return time

    def stretch(self, wear: Array) -> Array:
        """The slope of `straight_wear`."""
        if not self._bent:
            return np.ones_like(wear)
        return (1 + self._growth * np.clip(wear / self.scale, 0, 1)) ** -self.order / self._time_to(1.0)

    def straight_wear(self, wear: Array) -> Array:
        """Beyond nominal and beyond the limit it goes on along its tangent."""
        if not self._bent:
            return wear
        inside = np.clip(wear, 0, self.scale)
        share = self._time_to(inside / self.scale) / self._time_to(1.0)
        straight: Array = self.scale * share + (wear - inside) * self.stretch(wear)
        return straight

    def wear(self, straight: Array) -> Array:
        if not self._bent:
            return straight
        inside = np.clip(straight, 0, self.scale)
        grown = self._growth * self._time_to(1.0) * inside / self.scale
        wear = self.scale * np.expm1(grown if self.order == 1 else -np.log1p(-2 * grown) / 2) / self._growth
        bent: Array = wear + (straight - inside) / self.stretch(wear)
        return bent

    def straighten(self, paths: Paths) -> Paths:
        return replace(paths, usage=self.straight_usage(paths.usage), wear=self.straight_wear(paths.wear))

    def bend(self, paths: Paths) -> Paths:
        return replace(paths, usage=self.usage(paths.usage), wear=self.wear(paths.wear))


STRAIGHT = Curve()
