"""The fleet's rates of wear, and what they add to a part's own readings.

Rates are lognormal. No rate is then zero or negative, whatever slope noise gives to a part's readings, so
every life is finite.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.readings.columns import Rows

_CELLS = 64
_NEGLIGIBLE_DROP = 20.0
"""A rate whose log density is so far under the peak is left out."""
_BLOCK = 1024
IMPLAUSIBLE = 2e-5
"""A reading so improbable, on either side, contradicts what was known of the part."""


def blocks(count: int) -> list[slice]:
    """Few enough parts at a time that their cells stay in the processor's cache."""
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


@dataclass(frozen=True)
class Posterior:
    """Each part's rate, as the probability of each cell between `edges`. One part a row."""

    edges: Array
    weights: Array

    def take(self, rows: Rows) -> "Posterior":
        return Posterior(self.edges[rows], self.weights[rows])

    def mean(self) -> Array:
        mean: Array = (self.weights * np.sqrt(self.edges[:, 1:] * self.edges[:, :-1])).sum(axis=1)
        return mean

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

    def predictive_tail(self, expected: LineEstimates, wear: Array, noise: float) -> Array:
        """The probability, before it was taken, of a reading with more wear than this."""
        chance = np.empty(len(wear))
        for block in blocks(len(wear)):
            lines = expected.take(block)
            margin, variance = wear[block] - lines.base, lines.variance + noise**2
            chance[block] = self.posterior(lines).exceeds(margin, lines.sensitivity, variance)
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
