"""The fleet's distribution of lines: lognormal rates and normal starts, by maximum likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.lines import Lines, Scatter
from rsl_wear.fitting.rates import Rates, blocks


@dataclass(frozen=True)
class Fleet:
    rates: Rates
    start: float
    """The mean wear at usage 0."""
    start_sd: float
    median_error: float = 0.0
    """The standard error of ln median rate."""
    square_error: float = 0.0
    """The standard error of the square of the rates' spread."""
    start_error: float = 0.0

    @property
    def likely_rates(self) -> Rates:
        """The rates of a further part: the fleet's, widened by the errors of their median and spread."""
        variance = np.hypot(self.rates.spread**2, self.square_error) + self.median_error**2
        return replace(self.rates, spread=float(np.sqrt(variance)))

    @property
    def likely_start_sd(self) -> float:
        return float(np.hypot(self.start_sd, self.start_error))


def fit_fleet(origins: Lines, from_new: Mask, guess: Fleet, scatter: Scatter) -> Fleet:
    """`origins` are the paths extended back to usage 0; those `from_new` share the fleet's start.

    Adding ln spread to the log-likelihood keeps noisy data from giving a spread of zero, under which a
    part's own readings would count for nothing.
    """
    from scipy.optimize import minimize

    def fleet_at(point: Array) -> Fleet:
        rates = Rates(float(guess.rates.median * np.exp(point[0])), float(np.exp(point[1])))
        return Fleet(
            rates, float(guess.start + guess.start_sd * point[2]), float(scatter.noise * np.exp(point[3]))
        )

    def cost(point: Array) -> tuple[float, Array]:
        fleet, total = fleet_at(point), np.array([point[1], 0.0, 1.0, 0.0, 0.0])
        for block in blocks(len(from_new)):
            total += _score(fleet, origins.take(block), from_new[block])
        total[3] *= guess.start_sd
        return -total[0] / len(from_new), -total[1:] / len(from_new)

    first = np.array([0.0, np.log(guess.rates.spread), 0.0, np.log(max(guess.start_sd / scatter.noise, 1))])
    bounds = [(-5.0, 5.0), (np.log(1e-3), np.log(3.0)), (-100.0, 100.0), (-3.0, first[3] + 5)]
    # L-BFGS-B would hand its tiny matrices to threads, which stall on a busy machine.
    best = minimize(cost, first, jac=True, method="SLSQP", bounds=bounds, tol=1e-12)
    fleet = fleet_at(best.x)
    median, spread = fleet.rates.median, fleet.rates.spread
    weight = from_new / (origins.variance + fleet.start_sd**2)
    relative = (origins.information + weight * origins.lever**2) * median**2
    rate_variance = 1 / (origins.information + 1 / (median * spread) ** 2)
    on_start = (weight / (1 + weight * origins.lever**2 * rate_variance)).sum()
    on_median = relative / (1 + relative * spread**2)
    return replace(
        fleet,
        median_error=float(on_median.sum() ** -0.5),
        square_error=float(np.sqrt(2 / (on_median**2).sum())),
        start_error=float(on_start**-0.5) if on_start else 0.0,
    )


def _score(fleet: Fleet, origins: Lines, from_new: Mask) -> Array:
    """The log-likelihood, and its slopes in ln median, ln spread, start and ln start_sd."""
    variance, gap, lever = origins.variance + fleet.start_sd**2, fleet.start - origins.base, origins.lever
    weight = from_new / variance
    # A path's own slope and its distance from the fleet's start are two normal opinions of its rate.
    information = origins.information + weight * lever**2
    rate = (origins.information * origins.rate + weight * lever * gap) / information
    discord = weight * origins.information / information * (gap - lever * origins.rate) ** 2
    edges, weights, likelihood = fleet.rates.posterior(rate, information)
    z = (edges[:, 1:] + edges[:, :-1]) / 2
    miss = lever[:, None] * fleet.rates.median * np.exp(fleet.rates.spread * z) - gap[:, None]
    terms = (
        likelihood - (discord + from_new * np.log(variance)) / 2,
        weights * z / fleet.rates.spread,
        weights * (z**2 - 1),
        weight * (weights * miss).sum(axis=1),
        weight * fleet.start_sd**2 * (weight * (weights * miss**2).sum(axis=1) - 1),
    )
    return np.array([term.sum() for term in terms])
