"""Quantiles of a count, from its mean and its variances."""

import numpy as np

from rsl_engine.base.columns import Array


def count_quantile(mean: Array, chance: Array, doubt: Array, level: float) -> Array:
    """The least count that is not exceeded with probability `level`.

    `chance` is the variance if the model is exact, and `doubt` that of the mean. As in a back-test, half a
    failure is added to the evidence, which is Jeffreys's posterior for a constant rate. The count is then
    negative binomial; binomial where it scatters less than a Poisson count, as that of parts that wear out
    does; and normal where it scatters less than half as much.
    """
    from scipy.special import betainc, ndtri

    mean = np.maximum(mean, 1e-12)
    scale = np.maximum(doubt, 0.0) / mean
    # A count that is nearly certain to be its mean cannot gain much from one more failure on record.
    added = 0.5 * scale * np.clip(chance / mean, 0.0, 1.0)
    mean, variance = mean + added, np.maximum(chance, 0.0) + scale * mean + added * (1 + scale)
    ratio = variance / mean
    over = np.maximum(ratio - 1, 1e-7)
    share = np.clip(1 - ratio, 1e-7, 0.5)

    def chance_within(count: Array) -> Array:
        left = mean / share - count
        binomial = np.where(left > 1e-9, betainc(np.maximum(left, 1e-9), count + 1, 1 - share), 1.0)
        return np.where(ratio >= 1, betainc(mean / over, count + 1, 1 / (1 + over)), binomial)

    below, reached = np.full_like(mean, -1.0), np.ceil(mean + np.sqrt(variance * level / (1 - level)) + 1)
    for _ in range(64):
        if not (open_ := reached - below > 1).any():
            break
        middle = np.where(open_, np.floor((below + reached) / 2), reached)
        enough = chance_within(middle) >= level
        below, reached = np.where(enough, below, middle), np.where(enough, middle, reached)
    normal = np.maximum(np.ceil(mean + ndtri(level) * np.sqrt(variance) - 0.5), 0.0)
    return np.where(ratio < 0.5, normal, reached)
