"""The mean number of failures of a repaired unit by each age, under no law."""

from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array
from rsl_lifetime.data.assets import Assets


class MeanCumulative(NamedTuple):
    """Nelson's estimate just after each of `times`, counted from the age `start`."""

    start: float
    times: Array
    at_risk: Array
    means: Array
    errors: Array
    """Lawless and Nadeau's standard errors, which hold even if some assets fail far more than others."""


def mean_cumulative(assets: Assets) -> MeanCumulative:
    """The variance is the sum of the squares of the assets' influences on the estimate.

    An asset's influence is `level - watched * drift(age)`, where `drift` is Σ failures / at_risk² and the
    other two change only where one of its stretches begins or ends. So one pass over those places gives it.
    """
    failed, counts = assets.failed, assets.counts
    times = np.unique(assets.time[failed])
    size = len(times)
    begins, ends = (np.searchsorted(times, ages, side="right") for ages in (assets.entry, assets.time))
    at_risk = np.cumsum(np.bincount(begins, counts, size + 1) - np.bincount(ends, counts, size + 1))[:size]
    at_risk = np.maximum(at_risk, 1.0)
    when = ends[failed] - 1
    failures = np.bincount(when, counts[failed], size)
    drift = np.append(0.0, np.cumsum(failures / at_risk**2))

    owners = np.concatenate([assets.number, assets.number, assets.number[failed]])
    places = np.concatenate([begins, ends, when])
    level = np.concatenate([counts * drift[begins], -counts * drift[ends], counts[failed] / at_risk[when]])
    watched = np.concatenate([counts, -counts, np.zeros(len(when))])
    order = np.argsort(owners * (size + 1) + places)
    owners, places, level, watched = owners[order], places[order], level[order], watched[order]
    first = np.maximum.accumulate(np.where(np.diff(owners, prepend=-1) != 0, np.arange(len(owners)), 0))

    def before_and_after(change: Array) -> Array:
        before = np.cumsum(change) - change
        return np.array([before - before[first], before - before[first] + change])

    def summed(left: Array, right: Array) -> Array:
        return np.cumsum(np.bincount(places, np.diff(left * right, axis=0)[0], size + 1), dtype=float)[:size]

    levels, watches, drift = before_and_after(level), before_and_after(watched), drift[1:]
    variance = (
        summed(levels, levels) - 2 * drift * summed(levels, watches) + drift**2 * summed(watches, watches)
    )
    errors = np.sqrt(np.maximum(variance, 0.0))
    if not owners[-1]:  # one asset shows nothing of how assets differ
        errors = np.full(size, np.nan)
    return MeanCumulative(float(assets.entry.min()), times, at_risk, np.cumsum(failures / at_risk), errors)
