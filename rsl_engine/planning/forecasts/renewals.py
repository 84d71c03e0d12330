"""The failures and rejections in one place, as its part is followed by one replacement after another.

Time runs from 0 to 1. Arrays have a row for each moment, and a column for each place.
"""

from typing import NamedTuple

import numpy as np

from rsl_engine.base.columns import Array, Rows

_DAMPING = 1e-9
"""What is left of a term that wraps round in the Fourier transform."""


class Counts(NamedTuple):
    """Means, from today to the end of each step. The variances are from chance alone."""

    failures: Array
    rejections: Array
    certain: Array
    """The rejections that come even if nothing fails: the least number of spares."""
    failures_variance: Array
    step_variance: Array
    """Of the failures within each step alone."""
    demand_variance: Array
    """Of failures and rejections together."""


def step_ends(steps: int) -> Array:
    return np.asarray((np.arange(1, steps + 1) / steps)[:, None])


def certain_rejections(times: Array, limit: Array, new_limit: Array) -> Array:
    return np.where(times >= limit, 1 + np.floor(np.maximum(times - limit, 0) / new_limit + 1e-9), 0.0)


def first_events(hazard: Array, limit: Array, new_limit: Array) -> Counts:
    """The parts in service alone: each fails, or lasts to its `limit` and is rejected, but never both.

    `hazard` is -ln of the chance to last to the end of each step, or to the limit if that is sooner.
    """
    times, failed = step_ends(len(hazard)), -np.expm1(-hazard)
    rejected = (times >= limit) * (1 - failed)
    shares = failed, np.diff(failed, axis=0, prepend=0), failed + rejected
    certain = certain_rejections(times, limit, new_limit)
    return Counts(failed, rejected, certain, *(share * (1 - share) for share in shares))


def renewed(hazard: Array, new_hazard: Array, limit: Array, new_limit: Array, steps: int) -> Counts:
    """Solves the renewal equation by the trapezoid rule, on a grid from 0 to 1 that holds each step's end.

    With a the lives of replacements, U = F + a * U is the mean count after a new part is put in. With b
    the life of the part in service, M = F + b * U. The mean of N(N - 1) over a span that ends at t is twice
    the integral of U(t - s) dM(s) over it.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    cells = len(hazard) - 1
    size = next_fast_len(2 * cells + 2, real=True)
    damping = (_DAMPING ** (np.arange(cells + 1) / size))[:, None]

    def forth(series: Array) -> Array:
        return np.asarray(rfft(series * damping, size, axis=0))

    def back(transform: Array) -> Array:
        return np.asarray(np.maximum(irfft(transform, size, axis=0)[: cells + 1] / damping, 0.0))

    own, new, ends = _Life.of(hazard, limit), _Life.of(new_hazard, new_limit), np.arange(1, steps + 1)
    ends, starts = ends * (cells // steps), np.zeros(steps, int)
    first, cycles = forth(own.ends), 1 / (1 - forth(new.ends))
    after = forth(new.failed) * cycles
    failures, new_failures = own.failed + back(first * after), back(after)
    rejections, new_rejections, exact = own.rejected, new.rejected, own.rejected[ends]
    certain = certain_rejections(step_ends(steps), limit, new_limit)
    if (new_limit <= 1).any():
        after = forth(new.rejected) * cycles
        rejections, new_rejections = rejections + back(first * after), back(after)
        # A line of parts none of which fails is rejected at exact moments, which a grid would blur. It is
        # summed apart, and the grid gives only the lines with a failure, whose moments are spread evenly.
        spread = np.clip(np.arange(cells + 1.0)[:, None] - new_limit * cells + 0.5, 0, 1) * new.lasts
        unbroken = forth(own.at_limit) / (1 - forth(new.at_limit))
        exact = back((first * cycles - unbroken) * forth(spread))[ends]
        hazards = np.clip(new_hazard[-1], 1e-100, 700)
        exact += own.lasts * np.expm1(-hazards * certain) / np.expm1(-hazards)
    return Counts(
        failures[ends],
        exact,
        certain,
        _variance(failures, new_failures, starts, ends),
        _variance(failures, new_failures, ends - cells // steps, ends),
        _variance(failures + rejections, new_failures + new_rejections, starts, ends),
    )


class _Life(NamedTuple):
    """The chances of one part, at each node."""

    failed: Array
    rejected: Array
    ends: Array
    """To end near the node in either way."""
    at_limit: Array
    """To end near it by rejection."""
    lasts: Array
    """To last until its limit, or to the last node."""

    @classmethod
    def of(cls, hazard: Array, limit: Array) -> "_Life":
        cells = len(hazard) - 1
        nodes, failed = np.arange(cells + 1.0)[:, None], -np.expm1(-hazard)
        halves, lasts = np.diff(failed, axis=0) / 2, 1 - failed[-1]
        at_limit = np.maximum(1 - np.abs(nodes - limit * cells), 0.0) * lasts
        ends = at_limit.copy()
        ends[:-1] += halves
        ends[1:] += halves
        return cls(failed, (nodes / cells >= limit) * lasts, ends, at_limit, lasts)


def _variance(mean: Array, after_new: Array, starts: Rows, ends: Rows) -> Array:
    growth, middles, found = np.diff(mean, axis=0), (after_new[1:] + after_new[:-1]) / 2, []
    for start, end in zip(starts, ends, strict=True):
        count = mean[end] - mean[start]
        pairs = 2 * np.einsum("ij,ij->j", growth[start:end], middles[: end - start][::-1])
        found.append(np.maximum(pairs + count - count**2, 0.0))
    return np.array(found)


def repaired_spans(limit: Array, new_limit: Array, steps: int) -> tuple[Array, Array]:
    """How long the unit in service has run by each step's end, and how long its latest replacement has.

    Each has one more row: nothing, and the whole service of a replacement.
    """
    times, whole = step_ends(steps), np.minimum(new_limit, 1.0)
    rejections = certain_rejections(times, limit, new_limit)
    latest = np.maximum(times - limit - np.maximum(rejections - 1, 0) * whole, 0.0)
    return np.vstack([np.minimum(times, limit), 0 * whole]), np.vstack([latest, whole * (limit <= 1)])


def repaired(
    growth: Array, new_growth: Array, limit: Array, new_limit: Array, dispersion: Array | None
) -> Counts:
    """Failures are a Poisson process in each unit, whose hazard may be in doubt by its `dispersion`.

    The growths are over `repaired_spans`. `dispersion` has a row for the unit and one for its replacements.
    """
    rejections = certain_rejections(step_ends(len(growth) - 1), limit, new_limit)
    own, later = growth[:-1], new_growth[:-1] + np.maximum(rejections - 1, 0) * new_growth[-1]

    def variance(first: Array, second: Array) -> Array:
        if dispersion is None:
            return first + second
        return np.asarray(first + second + dispersion[0] * first**2 + dispersion[1] * second**2)

    by_step = variance(np.diff(own, axis=0, prepend=0), np.diff(later, axis=0, prepend=0))
    return Counts(own + later, rejections, rejections, variance(own, later), by_step, variance(own, later))
