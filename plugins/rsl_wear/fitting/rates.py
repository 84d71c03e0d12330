"""The fleet's rates of wear, and what they add to a part's own readings.

Rates are lognormal. No rate is then zero or negative, whatever slope noise gives to a part's readings, so
every life is finite.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.readings.columns import Rows

_CELLS = 64
_NEGLIGIBLE_DROP = 20.0
"""A rate whose log density is so far under the peak is left out."""
_BLOCK = 1024
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
IMPLAUSIBLE = 2e-5
"""A reading so improbable, on either side, contradicts what was known of the part."""


def blocks(count: int, size: int = _BLOCK) -> list[slice]:
    """Few enough parts at a time that their cells stay in the processor's cache."""
    return [slice(start, start + size) for start in range(0, count, size)]


@dataclass(frozen=True)
class Posterior:
    """Each part's rate, as the probability of each cell between `edges`. One part a row."""

    edges: Array
    weights: Array

    def take(self, rows: Rows) -> "Posterior":
        return Posterior(self.edges[rows], self.weights[rows])

    def cumulants(self) -> Array:
        return _cumulants(np.sqrt(self.edges[:, 1:] * self.edges[:, :-1]).T, self.weights.T)

    def exceeds(self, margin: Array, sensitivity: Array, variance: Array) -> Array:
        """The probability that rate · `sensitivity`, plus a normal error, is above `margin`.

        Φ is integrated exactly across each cell, so the result is smooth however small the error is.
        """
        from scipy.special import ndtr

        z = (self.edges * sensitivity[:, None] - margin[:, None]) / np.sqrt(variance)[:, None]
        below, width = ndtr(z), np.diff(z)
        area = np.diff(z * below + np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi))
        average = np.where(width > 1e-4, area / np.maximum(width, 1e-4), below[:, 1:])
        chance: Array = (self.weights * average).sum(axis=1)
        return np.clip(chance, 0.0, 1.0)


def _cumulants(rates: Array, weights: Array) -> Array:
    """The first three, of rates with one part a column. Python's `sum` adds alike in a batch of any size."""
    total = sum(weights)
    mean = sum(weights * rates) / total
    squares = weights * (rates - mean) ** 2
    return np.array([mean, sum(squares) / total, sum(squares * (rates - mean)) / total])


class PosteriorGrid(NamedTuple):
    """Cells in z = ln(rate / median) / spread, their probabilities, and each part's log-likelihood."""

    edges: Array
    weights: Array
    log_likelihood: Array


@dataclass(frozen=True)
class RateDistribution:
    """The lognormal prior of a part's rate."""

    median: float
    spread: float
    """The sd of ln rate."""

    def posterior(self, lines: LineEstimates) -> Posterior:
        grid = self.posterior_grid(lines.rate, lines.information)
        return Posterior(self.median * np.exp(self.spread * grid.edges), grid.weights)

    def cumulants(self, lines: LineEstimates, widest: float) -> tuple[Array, Mask]:
        """The first three of each part's rate, by Gauss-Hermite quadrature about the mode of its logarithm.

        They hold where the mask does: where the mode was found, and ln rate has an sd of at most `widest`.
        """
        own, weight, prior = lines.rate / self.median, lines.information * self.median**2, self.spread**-2
        mode = np.log(np.maximum((weight * own + prior) / (weight + prior), 0.05))
        for _ in range(5):
            ratio = np.exp(mode)
            curvature = prior + weight * ratio * np.maximum(2 * ratio - own, ratio / 2)
            step = (weight * ratio * (own - ratio) - prior * mode) / curvature
            mode += np.clip(step, -1, 1)
        sd, cumulants = curvature**-0.5, np.empty((3, len(mode)))
        for block in blocks(len(mode), 4 * _BLOCK):
            logs = mode[block] + sd[block] * _NODES[:, None]
            ratios = np.exp(logs)
            heights = _NODES[:, None] ** 2 - prior * logs**2 - weight[block] * (ratios - own[block]) ** 2
            weights = _NODE_WEIGHTS[:, None] * np.exp((heights - heights.max(axis=0)) / 2)
            cumulants[:, block] = _cumulants(self.median * ratios, weights)
        # Under a wide prior, a rate that is not far from 0 by its own readings has a long lower tail.
        single = (self.spread <= widest) | (weight * np.exp(2 * mode) > 2 / widest**2)
        return cumulants, (np.abs(step) < 0.01 * sd) & (sd <= widest) & single

    def predictive_tail(self, expected: LineEstimates, wear: Array, noise: float) -> Array:
        """The probability, before it was taken, of a reading with more wear than this.

        It is exact in the tails. Within two standard deviations, a normal approximation may stand in.
        """
        from scipy.special import ndtr

        (mean, spread, _), narrow = self.cumulants(expected, 0.25)
        margin, variance, lever = wear - expected.base, expected.variance + noise**2, expected.sensitivity
        z = (mean * lever - margin) / np.sqrt(variance + spread * lever**2)
        chance: Array = ndtr(z)
        doubtful = np.flatnonzero(~(narrow & (np.abs(z) < 2)))
        for block in blocks(len(doubtful)):
            rows = doubtful[block]
            chance[rows] = self.posterior(expected.take(rows)).exceeds(
                margin[rows], lever[rows], variance[rows]
            )
        return chance

    def posterior_grid(self, rate: Array, information: Array) -> PosteriorGrid:
        """For parts whose own readings give `rate`, with variance 1 / `information`."""
        own, weight = (rate / self.median)[:, None], (information * self.median**2)[:, None]

        def log_density(z: Array) -> Array:
            return -0.5 * (z**2 + weight * (np.exp(self.spread * z) - own) ** 2)

        def z_of(ratio: Array) -> Array:
            return np.log(np.clip(ratio, 1e-100, 1e100)) / self.spread

        # Neither of the two squares can exceed their sum at a good guess, which bounds the search.
        guesses = z_of(np.maximum(own, 1e-3)) * np.array([0.0, 0.5, 1.0])
        reach = np.sqrt(2 * (_NEGLIGIBLE_DROP - log_density(guesses).max(axis=1, keepdims=True)))
        leeway = reach / np.sqrt(np.maximum(weight, 1e-200))
        low, high = np.maximum(-reach, z_of(own - leeway)), np.minimum(reach, z_of(own + leeway))
        for _ in range(2):
            cell = (high - low) / 24
            z = low + cell * np.arange(25)
            log_densities = log_density(z)
            matters = log_densities > log_densities.max(axis=1, keepdims=True) - _NEGLIGIBLE_DROP
            low = np.maximum(low, np.where(matters, z, np.inf).min(axis=1, keepdims=True) - cell)
            high = np.minimum(high, np.where(matters, z, -np.inf).max(axis=1, keepdims=True) + cell)
        cell = (high - low) / _CELLS
        edges = low + cell * np.arange(_CELLS + 1)
        log_densities = log_density(edges[:, 1:] - cell / 2)
        highest = log_densities.max(axis=1, keepdims=True)
        weights = np.exp(log_densities - highest)
        total = weights.sum(axis=1, keepdims=True)
        return PosteriorGrid(edges, weights / total, (highest + np.log(total * cell))[:, 0])
