"""A chi-square test of whether the failures came when the law expects them."""

import math
from statistics import NormalDist

import numpy as np

from rsl_engine.plugin import Distribution
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.diagnostics.survival_curve import SurvivalCurve, count_reaching
from rsl_lifetime.fitting.likelihood import log_likelihood

_MOST_BINS = 8
_LEAST_IN_BIN = 5


def goodness_of_fit(law: Distribution, sample: Sample, curve: SurvivalCurve, parameters: int) -> float | None:
    """The p-value, erring high. None where the data allow no test."""
    whole = sample.merged
    if not len(whole.intervals.counts):
        statistic, degrees_of_freedom = _by_bins(law, whole)
    elif len(whole.failed.counts):
        return None
    else:
        statistic, degrees_of_freedom = _against_curve(law, whole, curve), len(curve.times) - parameters
    if degrees_of_freedom < 1 or math.isnan(statistic):
        return None
    # Wilson and Hilferty: the cube root of a chi-square is close to normal.
    spread = 2 / (9 * degrees_of_freedom)
    return NormalDist(1 - spread, math.sqrt(spread)).cdf(
        2 * (1 - spread) - np.cbrt(statistic / degrees_of_freedom)
    )


def _by_bins(law: Distribution, sample: Sample) -> tuple[float, int]:
    """The deviance between failures seen and hazard lived through, in ranges of age with like numbers."""
    (times, counts), total = sample.failed, sample.failures
    bins = int(min(_MOST_BINS, total // _LEAST_IN_BIN))
    cuts = np.unique(np.searchsorted(np.cumsum(counts) * bins, total * np.arange(1, bins)))
    cuts = cuts[cuts < len(times) - 1]
    if not len(cuts):
        return 0.0, 0
    # Halfway to the next failure, so that rounded ages do not all fall at the end of their range.
    edges = np.append((times[cuts] + times[cuts + 1]) / 2, np.inf)
    ages, weights = sample.exposure
    levels = law.cumulative_hazard(ages)
    lived = [weights @ np.minimum(levels, level) for level in law.cumulative_hazard(edges[:-1])]
    expected = np.diff([0.0, *lived, weights @ levels])
    seen = np.diff(total - count_reaching(sample.failed, edges), prepend=0.0)
    return float(2 * np.sum(seen * np.log(seen / expected) - seen + expected)), len(cuts)


def _against_curve(law: Distribution, sample: Sample, curve: SurvivalCurve) -> float:
    """Twice the log-likelihood that the law loses to Turnbull's curve."""
    steps = np.append(1.0, np.exp(-curve.cumulative_hazard))
    starts, ends, censored, entered = (
        steps[np.searchsorted(curve.times, ages, side="right")]
        for ages in (
            sample.intervals.starts,
            sample.intervals.ends,
            sample.censored.times,
            sample.entered.times,
        )
    )
    best = sample.intervals.counts @ np.log(starts - ends) + sample.censored.counts @ np.log(censored)
    return float(
        np.maximum(2 * (best - sample.entered.counts @ np.log(entered) - log_likelihood(law, sample)), 0)
    )
