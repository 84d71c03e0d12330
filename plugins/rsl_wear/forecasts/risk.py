"""The run at which a part's risk of being past its limit reaches 1 - gamma.

Its wear by then is rate · run, plus a normal error, plus the drops on the way. That sum is close to a shifted
lognormal with the same three cumulants, which is quick to evaluate. Where the rate is too little known for
that, the chance without a drop is integrated over the rate's posterior instead.
"""

from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from rsl_engine.plugin import Array, Mask, find_roots
from rsl_wear.fitting.drops import Drops
from rsl_wear.fitting.lines import LineEstimates, Scatter
from rsl_wear.fitting.rates import Posterior, RateDistribution, blocks
from rsl_wear.fitting.scalars import at_least, between
from rsl_wear.readings.columns import Rows
from rsl_wear.readings.curve import STRAIGHT, Curve

_NARROW = 0.2
"""The sd of a rate over its mean, up to which three cumulants serve."""
_QUICK_BLOCK = 8192


@dataclass(frozen=True)
class WearProcess:
    """How a fleet's parts wear, on the scales that `curve` makes straight."""

    allowance: float
    rates: RateDistribution
    scatter: Scatter
    drops: Drops | None = None
    curve: Curve = STRAIGHT
    always_integrate: bool = False
    """For models stored by release 0.1.0, which keep their numbers to the last digits."""

    def life(self, lines: LineEstimates, gamma: Array, unwatched: Array) -> Array:
        """In the model's own unit, as is `unwatched`: the usage already run in which drops would not show."""
        run, wide = np.empty(len(gamma)), np.ones(len(gamma), bool)
        if not self.always_integrate:
            cumulants, narrow = self.rates.cumulants(lines, _NARROW)
            if len(gamma) == 1 and narrow[0]:
                return self.curve.run(lines.usage, self._solve(lines, gamma, unwatched, cumulants, None))
            wide = ~narrow
            for rows in _in_blocks(narrow, _QUICK_BLOCK):
                run[rows] = self._solve(
                    lines.take(rows), gamma[rows], unwatched[rows], cumulants[:, rows], None
                )
        for rows in _in_blocks(wide):
            posterior = self.rates.posterior(lines.take(rows))
            run[rows] = self._solve(
                lines.take(rows), gamma[rows], unwatched[rows], posterior.cumulants(), posterior
            )
        return self.curve.run(lines.usage, run)

    def mean_rate(self, lines: LineEstimates) -> Array:
        """As `life` takes it."""
        cumulants, narrow = self.rates.cumulants(lines, _NARROW)
        if np.count_nonzero(wide := ~narrow | self.always_integrate):
            cumulants[:, wide] = self.rates.posterior(lines.take(wide)).cumulants()
        mean: Array = cumulants[0]
        return mean

    def worsened(self, z: float, log_rate_error: float, square_spread_error: float) -> "WearProcess":
        """With the rates, their spread and the rate of drops each `z` standard errors worse."""
        from scipy.special import gammaincinv, ndtr

        spread = float(np.sqrt(self.rates.spread**2 + z * square_spread_error))
        rates = RateDistribution(float(self.rates.median * np.exp(z * log_rate_error)), spread)
        if drops := self.drops:
            factor = gammaincinv(drops.count + 1, float(ndtr(z))) / (drops.count + 0.5)
            drops = drops.model_copy(update={"rate": float(drops.rate * factor)})
        return replace(self, rates=rates, drops=drops)

    def _solve(
        self,
        lines: LineEstimates,
        gamma: Array,
        unwatched: Array,
        cumulants: Array,
        posterior: Posterior | None,
    ) -> Array:
        ndtri = _special().ndtri
        margin, target = self.allowance - lines.base, -ndtri(gamma)
        means, spreads, thirds = cumulants
        wander, least_error = self.scatter.wander, 1e-12 * self.scatter.noise**2

        def excess_of(run: Any, rows: Any) -> Any:
            """On the normal scale, where it is nearly straight."""
            lever, error = lines.sensitivity[rows] + run, lines.variance[rows] + wander * run + least_error
            square = lever * lever
            wear = (
                margin[rows] - means[rows] * lever,
                error + spreads[rows] * square,
                thirds[rows] * square * lever,
            )
            if posterior is None:
                risk = _exceeds(*wear)
            else:
                risk = posterior.take(rows).exceeds(margin[rows], lever, error)
            if self.drops:
                expected = self.drops.rate * (unwatched[rows] + self.curve.run(lines.usage[rows], run))
                risk = _with_drops(self.drops, expected, risk, *wear)
            return between(ndtri(risk), -40, 40) - target[rows]

        def excess(run: Array, rows: Rows) -> Array:
            if len(rows) == 1 and posterior is None and not self.drops:
                return np.array([excess_of(run[0], rows[0])])
            found: Array = excess_of(run, rows)
            return found

        life = np.zeros(len(gamma))
        at_once = excess(life, np.arange(len(life)))
        if not len(rows := (at_once < 0).nonzero()[0]):
            return life
        high = (np.maximum(margin, self.scatter.noise) / means)[rows]
        at_high = excess(high, rows)
        for _ in range(64):
            if not len(short := (at_high < 0).nonzero()[0]):
                break
            high[short] *= 2
            at_high[short] = excess(high[short], rows[short])
        within, near_zero = (1e-10, 0.0) if self.always_integrate else (1e-8, 1e-10)
        bracket, values = (life[rows], high), (at_once[rows], at_high)
        life[rows] = find_roots(excess, rows, bracket, values, relative=within, of_value=near_zero).x
        return life


@cache
def _special() -> Any:
    """`scipy.special`, on first use. An import statement would take a tenth of each step of a search."""
    return import_module("scipy.special")


def _in_blocks(chosen: Mask, *size: int) -> list[Rows]:
    rows = np.flatnonzero(chosen)
    return [rows[block] for block in blocks(len(rows), *size)]


def _exceeds(gap: Array, variance: Array, third: Array) -> Array:
    """The probability that a shifted lognormal is more than `gap` above its mean."""
    sd = np.sqrt(variance)
    # The coefficient of variation solves v³ + 3v = skewness.
    half = at_least(third / (variance * sd), 1e-4) / 2
    root = np.cbrt(half + np.sqrt(half * half + 1))
    variation = root - 1 / root
    scale, sigma = sd / variation, np.sqrt(np.log1p(variation * variation))
    chance: Array = _special().ndtr(-np.log(at_least(1 + gap / scale, 1e-300)) / sigma - sigma / 2)
    return chance


def _with_drops(
    drops: Drops, expected: Array, without: Array, gap: Array, variance: Array, third: Array
) -> Array:
    """The risk over no drop, one drop of each class, and two or more, of which `expected` are expected."""
    classes = zip(drops.share, drops.size, drops.variance, strict=True)
    after_one = sum(share * _exceeds(gap - size, variance + more, third) for share, size, more in classes)
    # The moments of the drops' sum, given two or more: those of the compound Poisson, less the one-drop term.
    mean, (first, second, cubed) = np.clip(expected, 1e-5, 1e6), drops.moments
    some = -np.expm1(-mean)
    several, beyond_one = some - mean * np.exp(-mean), mean * some
    m1 = beyond_one * first / several
    m2 = (beyond_one * second + (mean * first) ** 2) / several
    m3 = (beyond_one * cubed + 3 * mean**2 * first * second + (mean * first) ** 3) / several
    after_more = _exceeds(gap - m1, variance + m2 - m1**2, third + m3 - 3 * m1 * m2 + 2 * m1**3)
    none = np.exp(-expected)
    risk: Array = (
        none * (without + expected * after_one) + (-np.expm1(-expected) - expected * none) * after_more
    )
    return np.clip(risk, 0.0, 1.0)
