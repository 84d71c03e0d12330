"""What a part's own readings say of its line.

A reading is  start + rate · usage + wander + noise.  Noise is new at each reading; wander is a random walk
that stays with the part, as when it spends a season on a harder route. The steps between readings then have
a tridiagonal covariance, so one banded solve serves every path at once.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.readings.columns import Rows
from rsl_wear.readings.paths import Paths, steps

_RATIOS = np.append(0.0, 2.0 ** np.arange(-15, 9.1, 0.5))
"""The wander over a usual step, over the variance of noise. A fixed grid gives one answer in any unit."""


@dataclass(frozen=True)
class Scatter:
    noise: float
    """The sd of one reading."""
    wander: float
    """The variance that a unit of usage adds to the true wear."""


@dataclass(eq=False)  # never changed, but a frozen one takes four times as long to make
class LineEstimates:
    """One path an element, as it stands at `usage`.

    Its readings alone give `rate`, with variance 1 / `information`. If the true rate is b, the true wear now
    is normal with mean `base` + `sensitivity` · b and with `variance`.
    """

    wear: Array
    """The last reading."""
    usage: Array
    rate: Array
    information: Array
    base: Array
    sensitivity: Array
    variance: Array

    @classmethod
    def from_wear(cls, usage: Array, wear: Array, variance: float) -> "LineEstimates":
        """Paths of which only the present wear is known."""
        zero = np.zeros(wear.shape)
        return cls(
            wear, usage, rate=zero, information=zero, base=wear, sensitivity=zero, variance=zero + variance
        )

    def take(self, rows: Rows | Mask | slice) -> "LineEstimates":
        return LineEstimates(*[column[rows] for column in vars(self).values()])

    def replaced_where(self, where: Mask, other: "LineEstimates") -> "LineEstimates":
        if (count := np.count_nonzero(where)) in (0, len(where)):
            return other if count else self
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return LineEstimates(*(np.where(where, theirs, ours) for theirs, ours in pairs))

    def kalman_predict(self, usage: Array, scatter: Scatter) -> "LineEstimates":
        """Carry the paths on to `usage` with no reading: the Kalman filter's prediction."""
        run = np.maximum(usage - self.usage, 0.0)
        sensitivity, variance = self.sensitivity + run, self.variance + scatter.wander * run
        return LineEstimates(self.wear, usage, self.rate, self.information, self.base, sensitivity, variance)

    def kalman_update(self, wear: Array, scatter: Scatter) -> "LineEstimates":
        """Take in one more reading: the Kalman filter's update, with the rate in information form."""
        innovation, innovation_variance = wear - self.base, self.variance + scatter.noise**2
        information = self.information + self.sensitivity**2 / innovation_variance
        rate = _ratio(
            self.information * self.rate + self.sensitivity * innovation / innovation_variance, information
        )
        # The gain is variance / innovation_variance. Taking it from 1 would lose digits where it is near 1.
        one_minus_gain = scatter.noise**2 / innovation_variance
        return LineEstimates(
            wear=wear,
            usage=self.usage,
            rate=rate,
            information=information,
            base=wear - one_minus_gain * innovation,
            sensitivity=one_minus_gain * self.sensitivity,
            variance=one_minus_gain * self.variance,
        )


def fit_lines(
    paths: Paths, scatter: Scatter, start: float = 0.0, start_variance: Array | float = np.inf
) -> LineEstimates:
    """`start` is the wear at usage 0. Where its variance is infinite, a path's start is left free."""
    run, rise = steps(paths.usage), steps(paths.wear)
    run[paths.first], rise[paths.first] = paths.usage[paths.first], paths.wear[paths.first] - start
    pivots, per_run, per_rise = _solve(paths, run, rise, scatter, start_variance)
    noise, last = scatter.noise**2, paths.last
    information = paths.total(run * per_run)
    return LineEstimates(
        wear=paths.wear[last],
        usage=paths.usage[last],
        rate=_ratio(paths.total(run * per_rise), information),
        information=information,
        base=paths.wear[last] - noise * per_rise[last],
        sensitivity=noise * per_run[last],
        variance=np.maximum(noise * (1 - noise / pivots[last]), 0.0),
    )


def mean_rate(lines: LineEstimates) -> tuple[float, float]:
    """With its standard error. The weights are capped so that one long path does not speak for the fleet."""
    weight = np.minimum(lines.information, np.quantile(lines.information, 0.75))
    weight /= weight.sum()
    return float(weight @ lines.rate), float(np.sqrt(weight**2 @ (1 / lines.information)))


def step_precisions(paths: Paths, run: Array, rise: Array, scatter: Scatter) -> tuple[Array, Array, Array]:
    """The diagonal of the inverse of the steps' covariance, and that inverse applied to `run` and `rise`."""
    from scipy.linalg.lapack import dpttrf

    forward, per_run, per_rise = _solve(paths, run, rise, scatter, np.inf)
    diagonal = 2 * scatter.noise**2 + scatter.wander * run
    coupled = ~paths.begins[1:] & ~paths.begins[:-1]
    backward = dpttrf(diagonal[::-1], -(scatter.noise**2) * coupled[::-1])[0][::-1]
    return 1 / (forward + backward - diagonal), per_run, per_rise


def spare_readings(paths: Paths) -> int:
    """The readings beyond those that the lines themselves use up."""
    return len(paths) - len(paths.first) - int(np.count_nonzero(paths.moving))


class _RatioFit(NamedTuple):
    """The fit at one of `_RATIOS`. The least is the best."""

    deviance: float
    variance: float


def fit_scatter(paths: Paths, least_noise: float) -> Scatter:
    """Restricted maximum likelihood, with each path's start and rate left free."""
    inside, spare = ~paths.begins, spare_readings(paths)
    run, rise = steps(paths.usage) * inside, steps(paths.wear) * inside
    usual_run = float(np.median(run[run > 0]))

    @cache
    def trial(index: int) -> _RatioFit:
        pivots, per_run, per_rise = _solve(paths, run, rise, Scatter(1.0, _RATIOS[index] / usual_run), np.inf)
        information = paths.total(run * per_run)
        rate = _ratio(paths.total(run * per_rise), information)[paths.path]
        variance = max(((rise - rate * run) * (per_rise - rate * per_run)).sum() / spare, least_noise**2)
        log_determinant = (
            np.log(pivots[inside]).sum() + np.log(information[information > 0] / usual_run**2).sum()
        )
        # With three evenly spaced readings a path, all ratios fit alike: the first then wins, not rounding.
        return _RatioFit(spare * np.log(variance) + log_determinant + 1e-6 * index, variance)

    best = min(range(0, len(_RATIOS), 7), key=trial)
    for stride in (4, 2, 1):
        best = min(
            (index for index in (best - stride, best, best + stride) if 0 <= index < len(_RATIOS)), key=trial
        )
    variance = trial(best).variance
    return Scatter(float(np.sqrt(variance)), float(variance * _RATIOS[best] / usual_run))


def _solve(
    paths: Paths, run: Array, rise: Array, scatter: Scatter, start_variance: Array | float
) -> tuple[Array, Array, Array]:
    """The pivots of the steps' covariance, and its inverse applied to `run` and to `rise`."""
    from scipy.linalg.lapack import dptsv

    noise = scatter.noise**2
    diagonal = 2 * noise + scatter.wander * np.abs(run)
    diagonal[paths.first] += start_variance - noise
    pivots, _, solved, _ = dptsv(diagonal, -noise * ~paths.begins[1:], np.array([run, rise]).T)
    return pivots, solved[:, 0], solved[:, 1]


def _ratio(amount: Array, information: Array) -> Array:
    return amount / np.where(information > 0, information, np.inf)
