"""The survival curve of a sample under no law: Kaplan-Meier's, or Turnbull's where there are intervals."""

from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array
from rsl_lifetime.data.sample import AgeCounts, Sample

_MOST_ITERATIONS = 2000


class SurvivalCurve(NamedTuple):
    """S just after each of `times`, with the parts at risk and failing there."""

    times: Array
    at_risk: Array
    failures: Array

    @property
    def cumulative_hazard(self) -> Array:
        return -np.cumsum(np.log1p(-self.failures / self.at_risk))

    def band(self, z: float) -> tuple[Array, Array]:
        """Pointwise limits of S, from Greenwood's variance on the scale of ln H."""
        level = self.cumulative_hazard
        error = np.sqrt(np.cumsum(self.failures / self.at_risk / (self.at_risk - self.failures))) / level
        return np.exp(-level * np.exp(z * error)), np.exp(-level * np.exp(-z * error))


def count_reaching(group: AgeCounts, ages: Array) -> Array:
    """How many of a merged tally are at or past each age."""
    return np.append(np.cumsum(group.counts[::-1])[::-1], 0.0)[np.searchsorted(group.times, ages)]


def kaplan_meier(sample: Sample) -> SurvivalCurve:
    whole = sample.merged
    times, failures = whole.failed
    at_risk = (
        count_reaching(whole.failed, times)
        + count_reaching(whole.censored, times)
        - count_reaching(whole.entered, times)
    )
    return SurvivalCurve(times, np.maximum(at_risk, failures), failures)


def turnbull(sample: Sample) -> SurvivalCurve:
    """Share out each interval's failures as the curve itself says, and repeat until it settles."""
    whole = sample.merged
    starts, ends, counts = whole.intervals
    times = np.union1d(whole.failed.times, ends)
    first, last = np.searchsorted(times, starts, side="right"), np.searchsorted(times, ends, side="right")
    exact = np.bincount(np.searchsorted(times, whole.failed.times), whole.failed.counts, len(times))
    others = count_reaching(whole.censored, times) - count_reaching(whole.entered, times)
    alive = np.linspace(1, 0.5, len(times) + 1)
    for _ in range(_MOST_ITERATIONS):
        weights = counts / np.maximum(alive[first] - alive[last], 1e-300)
        covering = np.cumsum(np.bincount(first, weights, len(alive)) - np.bincount(last, weights, len(alive)))
        failures = exact + np.maximum(-np.diff(alive) * covering[:-1], 0.0)
        at_risk = np.maximum(np.cumsum(failures[::-1])[::-1] + others, np.maximum(failures, 1e-300))
        alive, before = np.append(1.0, np.cumprod(1 - failures / at_risk)), alive
        if np.abs(alive - before).max() < 1e-9:
            break
    return SurvivalCurve(times, at_risk, failures.astype(float))
