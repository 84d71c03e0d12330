"""Sudden lasting moves towards the limit: how often the fleet's parts have them, and how large they are."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from rsl_engine.plugin import Array, Schema
from rsl_wear.fitting.hidden_jumps import find_hidden_jumps
from rsl_wear.fitting.lines import Scatter, fit_lines, fit_scatter, mean_rate, spare_readings
from rsl_wear.readings.curve import Curve
from rsl_wear.readings.history import WearHistory
from rsl_wear.readings.jumps import least_jump
from rsl_wear.readings.paths import Paths, changes, steps

_CLASSES = np.array([0.2, 0.4, 0.6, 0.75, 0.87, 0.94, 0.98, 0.995])
"""The quantiles that part the sizes into classes: finer towards the large, which decide a high gamma."""
_UNCONFIRMED_WEIGHT = 0.1
"""A drop in a part's first or last step may be one bad reading, so such steps count for little."""


class Drops(Schema):
    """A compound Poisson process. A drop's size is a mixture of normal classes."""

    rate: PositiveFloat
    """For a unit of usage."""
    count: PositiveFloat
    """How many the rate rests on."""
    share: tuple[PositiveFloat, ...]
    size: tuple[PositiveFloat, ...]
    variance: tuple[NonNegativeFloat, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.share) == len(self.size) == len(self.variance) > 0:
            raise ValueError("its columns should be of one length, and not empty")
        return self

    @property
    def moments(self) -> tuple[float, float, float]:
        """The means of size, its square and its cube."""
        share, size, variance = map(np.array, (self.share, self.size, self.variance))
        return share @ size, share @ (size**2 + variance), share @ (size**3 + 3 * size * variance)


@dataclass(frozen=True)
class JumpFit:
    history: WearHistory
    """Cut at the smaller jumps too."""
    scatter: Scatter
    plain: Array
    """For each path, the probability that no jump is left in it."""
    drops: Drops | None


def fit_jumps(history: WearHistory, curve: Curve) -> JumpFit:
    """`history` is straightened by `curve`, and cut at the jumps that stand out."""
    paths, allowance = history.paths, history.wear_range.allowance
    scatter = fit_scatter(paths, 1e-5 * allowance)
    rate = max(mean_rate(fit_lines(paths, scatter).take(paths.moving)))
    first = changes(paths.part)
    # A step that holds a logged repair says nothing of drops, nor does its usage.
    weight = np.where(np.roll(first, 1) | np.roll(first, -1), _UNCONFIRMED_WEIGHT, 1.0)
    weight *= ~first & ~history.marked("repaired")
    cut, plain, least = history, np.ones(len(paths)), least_jump(paths, allowance)
    hidden_sizes = hidden_counts = np.zeros(0)
    for _ in range(2):  # the first scatter is swollen by the jumps that are sought
        hidden = find_hidden_jumps(paths, scatter, rate, least, weight)
        if hidden is None or spare_readings(paths.cut(hidden.lost | hidden.restored)) < 3:
            break
        cut = history.cut("lost", hidden.lost).cut("restored", hidden.restored)
        scatter, plain = fit_scatter(cut.paths, 1e-5 * allowance), hidden.plain
        rate = max(mean_rate(fit_lines(cut.paths, scatter).take(cut.paths.moving)))
        hidden_sizes, hidden_counts = hidden.sizes, hidden.counts

    sizes, counts = _jump_sizes(paths, scatter, rate), weight[paths.first]
    seen = history.marked("lost")[paths.first] & (sizes > 0)
    run = steps(curve.usage(paths.usage))
    exposure = float((weight * run).sum())
    drops = _summary(
        np.append(sizes[seen], hidden_sizes),
        np.append(counts[seen], hidden_counts),
        exposure,
        float((weight**2 * run).sum()) / exposure,
    )
    if drops:
        # Among few drops, one in a first or last step must not be discounted.
        plain_rate = np.count_nonzero(seen) / run[weight > 0].sum()
        if np.count_nonzero(seen) < 10 and plain_rate > drops.rate:
            drops = drops.model_copy(update={"rate": float(plain_rate)})
    return JumpFit(cut, scatter, plain[cut.paths.first], drops)


def _jump_sizes(paths: Paths, scatter: Scatter, rate: float) -> Array:
    """How much more worn each path begins than the one before it would be by then."""
    ends, starts = fit_lines(paths, scatter), fit_lines(paths.backwards(), scatter)
    starts = starts.take(slice(None, None, -1))
    own = (ends.information * ends.rate + 1 / rate) / (ends.information + rate**-2)
    carried = replace(ends, sensitivity=ends.sensitivity + np.roll(starts.usage, -1) - ends.usage)
    return starts.base + starts.sensitivity * own - np.roll(carried.base + carried.sensitivity * own, 1)


def _summary(sizes: Array, counts: Array, exposure: float, usual_weight: float) -> Drops | None:
    order = np.argsort(sizes)
    order = order[counts[order] > 1e-6]
    if not len(order):
        return None
    sizes, counts = sizes[order], counts[order]
    share, count = counts / counts.sum(), counts.sum() / usual_weight
    _, group = np.unique(np.searchsorted(_CLASSES, np.cumsum(share) - share / 2), return_inverse=True)
    shares = np.bincount(group, share)
    means = np.bincount(group, share * sizes) / shares
    within = np.bincount(group, share * (sizes - means[group]) ** 2) / shares
    return Drops(
        rate=(count + 0.5) * usual_weight / exposure,  # the mean under Jeffreys' prior
        count=count,
        share=tuple(shares.tolist()),
        size=tuple(means.tolist()),
        # A few drops do not show how large the next may be.
        variance=tuple((within + (means / 2) ** 2 / max(count, 1.0)).tolist()),
    )
