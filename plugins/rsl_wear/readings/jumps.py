"""Finds where a reading moves by more than wear and noise explain: a turning, a replacement or a slip."""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.readings.columns import Rows
from rsl_wear.readings.paths import Paths, steps

_DEVIATIONS = 4.5
"""Normal noise goes so far about once in 150,000 steps."""
_RATE_FACTOR = 2.0
"""A part may wear this much faster or slower than usual without it being a jump."""
_QUARTILES_PER_SD = 1.349


@dataclass(frozen=True)
class JumpThresholds:
    """The rates of wear that are no surprise at each reading, and the least move that can be a jump."""

    fleet_rate: float
    slowest: Array
    fastest: Array
    least: float

    @classmethod
    def of(cls, paths: Paths, allowance: float) -> "JumpThresholds":
        import polars as pl

        run = steps(paths.usage)
        moved = ~paths.begins & (run > 0)
        rates = steps(paths.wear)[moved] / run[moved]
        fleet_rate = float(np.clip(rates, *np.quantile(rates, [0.1, 0.9])).mean()) if len(rates) else 0.0
        medians = pl.DataFrame({"part": paths.part[moved], "rate": rates}).group_by("part").median()
        own = np.full(paths.part.max() + 1, fleet_rate)
        own[medians["part"].to_numpy()] = medians["rate"].to_numpy()
        # A fleet that moves away from the limit is refused later, for that cause, and must stay whole here.
        own = np.maximum(own, 0.0) if fleet_rate >= 0 else np.minimum(own, 0.0)
        low, high = np.minimum(own, fleet_rate), np.maximum(own, fleet_rate)
        slowest = np.minimum(low / _RATE_FACTOR, low * _RATE_FACTOR)
        fastest = np.maximum(high / _RATE_FACTOR, high * _RATE_FACTOR)
        return cls(fleet_rate, slowest, fastest, least_jump(paths, allowance))

    def tolerance(self, run: Array, rise: Array) -> float:
        """How far noise alone can move such steps, from quartiles, which jumps do not disturb."""
        if not len(run):
            return np.inf
        low, high = np.quantile(rise - self.fleet_rate * run, [0.25, 0.75])
        uncertainty = 1 + 2 / np.sqrt(len(run))
        return float(max(_DEVIATIONS * uncertainty * (high - low) / _QUARTILES_PER_SD, self.least))

    def unexplained(self, part: Rows, run: Array, rise: Array) -> Array:
        """The part of each rise that wear does not explain."""
        return rise - np.clip(rise, self.slowest[part] * run, self.fastest[part] * run)


def least_jump(paths: Paths, allowance: float) -> float:
    """One division of the gauge is not a jump."""
    divisions = np.diff(np.unique(paths.wear))
    gauge = divisions[divisions > 1e-9 * allowance].min(initial=allowance)
    return float(max(1.5 * gauge, 1e-3 * allowance))


def find_outliers(paths: Paths, thresholds: JumpThresholds) -> Mask:
    """Readings that jump away and straight back."""
    run, rise, inside = steps(paths.usage), steps(paths.wear), ~paths.begins
    tolerance = thresholds.tolerance(run[inside], rise[inside])
    into = np.where(inside, thresholds.unexplained(paths.part, run, rise), 0.0)
    out = np.roll(into, -1)
    across = thresholds.unexplained(paths.part, run + np.roll(run, -1), rise + np.roll(rise, -1))
    smaller, larger = np.minimum(np.abs(into), np.abs(out)), np.maximum(np.abs(into), np.abs(out))
    outliers: Mask = (
        (into * out < 0) & (larger > tolerance) & (np.abs(across) < np.minimum(smaller, tolerance))
    )
    return outliers


def find_jumps(paths: Paths, thresholds: JumpThresholds, window: int) -> Mask:
    """The first reading after each jump, judged by the means of `window` readings on either side.

    A wider window sees a smaller jump through the noise.
    """
    jumps = np.zeros(len(paths), bool)
    if len(paths) < 2 * window:
        return jumps
    kernel = np.repeat([1 / window, -1 / window], window)
    run, rise = np.convolve(paths.usage, kernel, "valid"), np.convolve(paths.wear, kernel, "valid")
    whole = paths.path[: len(run)] == paths.path[2 * window - 1 :]
    size = np.where(whole, np.abs(thresholds.unexplained(paths.part[: len(run)], run, rise)), 0.0)
    found = np.flatnonzero(size > thresholds.tolerance(run[whole], rise[whole]))
    for shift in range(1, window):
        # Rounded, so that equal neighbours stay equal in any unit of usage.
        before, here, after = (
            np.round(size.take(found + side, mode="clip") / thresholds.least, 6)
            for side in (-shift, 0, shift)
        )
        found = found[((here > before) | (found == 0)) & (here >= after)]
    jumps[found + window] = True
    return jumps


def find_small_recoveries(paths: Paths, thresholds: JumpThresholds) -> Mask:
    """In each path, the likeliest small jump away from the limit, by fitting its line with a step in it.

    Such a jump, if missed, makes the part seem to wear slowly; so it gets this keener test.
    """
    run, rise, inside = steps(paths.usage), steps(paths.wear), ~paths.begins
    tolerance = thresholds.tolerance(run[inside], rise[inside])
    slope, weight = paths.slopes()
    usage = paths.centred(paths.usage)
    residual = paths.centred(paths.wear) - slope[paths.path] * usage
    # Both sum to 0 over each path, so a running sum starts afresh with each.
    usage_before, residual_before = np.cumsum(usage) - usage, np.cumsum(residual) - residual
    count, before = (
        (paths.last - paths.first + 1)[paths.path],
        np.arange(len(paths)) - paths.first[paths.path],
    )
    leverage = before * (count - before) / count - usage_before**2 / weight[paths.path]
    fell = (
        inside & (rise < -tolerance / 3) & (leverage > 0.01) & (residual_before > thresholds.least * leverage)
    )
    score = np.where(
        fell & (thresholds.fleet_rate > 0),
        np.round(residual_before * np.sqrt(2 / leverage) / tolerance, 6),
        0.0,
    )
    recoveries: Mask = (score > 1) & (score == np.maximum.reduceat(score, paths.first)[paths.path])
    return recoveries
