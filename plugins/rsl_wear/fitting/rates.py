"""The fleet's rates of wear, and what they add to a part's own readings.

Rates are lognormal. No rate is then zero or negative, whatever slope noise gives to a part's readings, so
every life is finite.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.fitting.scalars import at_least, at_most, between, sum_of_rows, unboxed
from rsl_wear.readings.columns import Rows

_CELLS = 64
_STEPS = np.arange(_CELLS + 1.0)
_GUESSES = np.array([0.0, 0.5, 1.0])
_NEGLIGIBLE_DROP = 20.0
"""A rate whose log density is so far under the peak is left out."""
_BLOCK = 1024
_ROOT_OF_TWO_PI = np.sqrt(2 * np.pi)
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
        below, width = ndtr(z), z[:, 1:] - z[:, :-1]
        integral = z * below + np.exp(-0.5 * z**2) / _ROOT_OF_TWO_PI
        area = integral[:, 1:] - integral[:, :-1]
        average = np.where(width > 1e-4, area / np.maximum(width, 1e-4), below[:, 1:])
        chance: Array = between((self.weights * average).sum(axis=1), 0.0, 1.0)
        return chance


def _cumulants(rates: Array, weights: Array) -> Array:
    """The first three, of rates with one part a column."""
    total = sum_of_rows(weights)
    mean = sum_of_rows(weights * rates) / total
    offsets = rates - mean
    squares = weights * offsets**2
    return np.array([mean, sum_of_rows(squares) / total, sum_of_rows(squares * offsets) / total])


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
        return self._posterior(lines.rate, lines.information)

    def _posterior(self, rate: Array, information: Array) -> Posterior:
        grid = self.posterior_grid(rate, information)
        return Posterior(self.median * np.exp(self.spread * grid.edges), grid.weights)

    def cumulants(self, lines: LineEstimates, widest: float) -> tuple[Array, Mask]:
        """The first three of each part's rate, by Gauss-Hermite quadrature about the mode of its logarithm.

        They hold where the mask does: where the mode was found, and ln rate has an sd of at most `widest`.
        """
        own, weight = unboxed(lines.rate) / self.median, unboxed(lines.information) * self.median**2
        prior = self.spread**-2
        mode = np.log(at_least((weight * own + prior) / (weight + prior), 0.05))
        for _ in range(5):
            ratio = np.exp(mode)
            curvature = prior + weight * ratio * at_least(2 * ratio - own, ratio / 2)
            step = (weight * ratio * (own - ratio) - prior * mode) / curvature
            mode = mode + between(step, -1, 1)
        sd = 1 / np.sqrt(curvature)
        # Under a wide prior, a rate that is not far from 0 by its own readings has a long lower tail.
        single = (self.spread <= widest) | (weight * np.exp(2 * mode) > 2 / widest**2)
        holds = (abs(step) < 0.01 * sd) & (sd <= widest) & single
        if len(lines.rate) == 1:
            return self._about_mode(_NODES, _NODE_WEIGHTS, mode, sd, own, weight)[:, None], np.array([holds])
        cumulants = np.empty((3, len(mode)))
        for block in blocks(len(mode), 4 * _BLOCK):
            figures = mode[block], sd[block], own[block], weight[block]
            cumulants[:, block] = self._about_mode(_NODES[:, None], _NODE_WEIGHTS[:, None], *figures)
        return cumulants, holds

    def _about_mode(
        self, nodes: Array, node_weights: Array, mode: Array, sd: Array, own: Array, weight: Array
    ) -> Array:
        logs = mode + sd * nodes
        ratios = np.exp(logs)
        heights = nodes**2 - self.spread**-2 * logs**2 - weight * (ratios - own) ** 2
        return _cumulants(
            self.median * ratios, node_weights * np.exp((heights - np.maximum.reduce(heights)) / 2)
        )

    def predictive_tail(self, expected: LineEstimates, wear: Array, noise: float) -> Array:
        """The probability, before it was taken, of a reading with more wear than this.

        It is exact in the tails. Within two standard deviations, a normal approximation may stand in.
        """
        from scipy.special import ndtr

        cumulants, narrow = self.cumulants(expected, 0.25)
        margin, variance, lever = wear - expected.base, expected.variance + noise**2, expected.sensitivity
        z = (cumulants[0] * lever - margin) / np.sqrt(variance + cumulants[1] * lever * lever)
        chance: Array = ndtr(z)
        doubtful = (~(narrow & (np.abs(z) < 2))).nonzero()[0]
        for block in blocks(len(doubtful)):
            rows = doubtful[block]
            posterior = self._posterior(expected.rate[rows], expected.information[rows])
            chance[rows] = posterior.exceeds(margin[rows], lever[rows], variance[rows])
        return chance

    def posterior_grid(self, rate: Array, information: Array) -> PosteriorGrid:
        """For parts whose own readings give `rate`, with variance 1 / `information`."""
        is_one = len(rate) == 1

        def along_cells(how: np.ufunc, table: Array) -> Any:
            """A column with a figure for each part, or the scalar of a single one."""
            return how.reduce(table, axis=-1, keepdims=not is_one)

        own, weight = (rate[0], information[0]) if is_one else (rate[:, None], information[:, None])
        own, weight = own / self.median, weight * self.median**2

        def log_density(z: Array) -> Array:
            density: Array = -0.5 * (z**2 + weight * (np.exp(self.spread * z) - own) ** 2)
            return density

        def z_of(ratio: Any) -> Any:
            return np.log(between(ratio, 1e-100, 1e100)) / self.spread

        # Neither of the two squares can exceed their sum at a good guess, which bounds the search.
        guesses = z_of(at_least(own, 1e-3)) * _GUESSES
        reach = np.sqrt(2 * (_NEGLIGIBLE_DROP - along_cells(np.maximum, log_density(guesses))))
        leeway = reach / np.sqrt(at_least(weight, 1e-200))
        low, high = at_least(z_of(own - leeway), -reach), at_most(z_of(own + leeway), reach)
        for _ in range(2):
            cell = (high - low) / 24
            z = low + cell * _STEPS[:25]
            log_densities = log_density(z)
            matters = log_densities > along_cells(np.maximum, log_densities) - _NEGLIGIBLE_DROP
            low = at_least(along_cells(np.minimum, np.where(matters, z, np.inf)) - cell, low)
            high = at_most(along_cells(np.maximum, np.where(matters, z, -np.inf)) + cell, high)
        cell = (high - low) / _CELLS
        edges = low + cell * _STEPS
        log_densities = log_density(edges[..., 1:] - cell / 2)
        highest = along_cells(np.maximum, log_densities)
        weights = np.exp(log_densities - highest)
        total = along_cells(np.add, weights)
        return PosteriorGrid(
            edges.reshape(-1, _CELLS + 1),
            (weights / total).reshape(-1, _CELLS),
            (highest + np.log(total * cell)).reshape(-1),
        )
