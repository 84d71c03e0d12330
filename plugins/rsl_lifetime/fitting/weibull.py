"""The Weibull likelihood's best scale has a closed form, which leaves one equation in the shape."""

import math

import numpy as np

from rsl_engine.plugin import Array
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.laws.weibull import Weibull

_TRIAL_ROWS = 4096


def is_exact(sample: Sample) -> bool:
    """There are failures, and the age of each is known."""
    return len(sample.failed.times) > 0 and not len(sample.intervals.counts)


def log_scale(sample: Sample, shape: float) -> float:
    """scale ** shape = Σ t ** shape / failures."""
    times, counts = sample.exposure
    total = counts @ (times / sample.oldest) ** shape
    return float(np.log(sample.oldest) + np.log(total / sample.failures) / shape)


def scale_limits(failures: float, shape: float, drop: float) -> list[float]:
    """How far ln scale may move down and up from its best before the log-likelihood is lower by `drop`.

    With u = -shape times that move, the drop is failures * (e ** u - 1 - u).
    """
    moves, share = [], drop / failures
    for u in (math.sqrt(2 * share), -math.sqrt(2 * share) - share):
        # The curve is convex and each start lies outside its root, so Newton's steps shrink until rounding.
        while abs(step := (math.expm1(u) - u - share) / math.expm1(u)) > 1e-13:
            u -= step
        moves.append(-u / shape)
    return moves


def fit_right_censored(sample: Sample) -> tuple[Weibull, float] | None:
    """The law and its log-likelihood; None where the sample needs the general search, or has no maximum."""
    if not is_exact(sample) or len(sample.entered.times):
        return None
    (logs, counts), failed = sample.failed.joined(sample.censored), sample.failed.counts
    longest, failures = float(logs.max()), float(failed.sum())
    np.log(np.divide(logs, longest, out=logs), out=logs)
    mean_log = float(np.einsum("i,i", failed, logs[: len(failed)])) / failures
    if not -math.inf < mean_log < -1e-12:
        return None
    shape = -1 / mean_log
    if stride := len(logs) // (4 * _TRIAL_ROWS) * 4:
        shape = _solve(logs[::stride], counts[::stride], mean_log, shape)[0]
    shape, log_total = _solve(logs, counts, mean_log, shape)
    log_mean = log_total - math.log(failures)
    if not abs(log_scale := math.log(longest) + log_mean / shape) < 700:
        return None
    log_likelihood = failures * (math.log(shape / longest) - log_mean + (shape - 1) * mean_log - 1)
    return Weibull(scale=math.exp(log_scale), shape=shape), log_likelihood


def _solve(logs: Array, counts: Array, mean_log: float, shape: float) -> tuple[float, float]:
    """The b at which 1/b + `mean_log` is the mean of ln t weighted by t ** b, and ln Σ t ** b there."""
    low, high, weights = 0.0, math.inf, np.empty_like(logs)
    for _ in range(200):
        np.exp(np.multiply(logs, shape, out=weights), out=weights)
        total = float(np.multiply(weights, counts, out=weights).sum())
        if total == 0:  # a trial subset may lack the longest life
            return shape, math.nan
        mean = float(np.multiply(weights, logs, out=weights).sum()) / total
        variance = float(np.multiply(weights, logs, out=weights).sum()) / total - mean * mean
        score = 1 / shape + mean_log - mean
        step = score / (1 / shape**2 + variance)
        if abs(step) < 1e-6 * shape:
            return shape + step, math.log(total) + step * (mean + step * variance / 2)
        low, high = (shape, high) if score > 0 else (low, shape)
        shape = shape + step if low < shape + step < high else (low + high) / 2
        if shape > 1e100:
            break
    return shape, math.nan
