"""The run at which a part's risk of being past its limit reaches 1 - gamma.

Its wear by then is rate · run, plus a normal error, plus the drops on the way. That sum is close to a shifted
lognormal with the same three cumulants, which is quick to evaluate. Where the rate is too little known for
that, the chance without a drop is integrated over the rate's posterior instead.
"""

from dataclasses import dataclass, replace

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.drops import Drops
from rsl_wear.fitting.lines import LineEstimates, Scatter
from rsl_wear.fitting.rates import Posterior, RateDistribution, blocks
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
        from scipy.optimize.elementwise import find_root
        from scipy.special import ndtri

        margin, target = self.allowance - lines.base, -ndtri(gamma)

        def excess(run: Array, rows: Rows) -> Array:
            """On the normal scale, where it is nearly straight."""
            lever, (mean, spread, third) = lines.sensitivity[rows] + run, cumulants[:, rows]
            error = lines.variance[rows] + self.scatter.wander * run + 1e-12 * self.scatter.noise**2
            wear = margin[rows] - mean * lever, error + spread * lever**2, third * lever**2 * lever
            if posterior is None:
                risk = _exceeds(*wear)
            else:
                risk = posterior.take(rows).exceeds(margin[rows], lever, error)
            if self.drops:
                expected = self.drops.rate * (unwatched[rows] + self.curve.run(lines.usage[rows], run))
                risk = _with_drops(self.drops, expected, risk, *wear)
            return np.clip(ndtri(risk), -40, 40) - target[rows]

        life = np.zeros(len(gamma))
        rows = np.flatnonzero(excess(life, np.arange(len(life))) < 0)
        high = np.maximum(margin, self.scatter.noise) / cumulants[0]
        short = rows
        for _ in range(64):
            if not len(short := short[excess(high[short], short) < 0]):
                break
            high[short] *= 2
        if len(rows):
            within = 1e-10 if self.always_integrate else 1e-8
            found = find_root(excess, (life[rows], high[rows]), args=(rows,), tolerances={"xrtol": within})
            life[rows] = found.x
        return life


def _in_blocks(chosen: Mask, *size: int) -> list[Rows]:
    rows = np.flatnonzero(chosen)
    return [rows[block] for block in blocks(len(rows), *size)]


def _exceeds(gap: Array, variance: Array, third: Array) -> Array:
    """The probability that a shifted lognormal is more than `gap` above its mean."""
    from scipy.special import ndtr

    sd = np.sqrt(variance)
    # The coefficient of variation solves v³ + 3v = skewness.
    half = np.maximum(third / (variance * sd), 1e-4) / 2
    root = np.cbrt(half + np.sqrt(half**2 + 1))
    variation = root - 1 / root
    scale, sigma = sd / variation, np.sqrt(np.log1p(variation**2))
    chance: Array = ndtr(-np.log(np.maximum(1 + gap / scale, 1e-300)) / sigma - sigma / 2)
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
