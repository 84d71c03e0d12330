"""The fleet's distribution of lines: lognormal rates and normal starts, by maximum likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.lines import LineEstimates, Scatter
from rsl_wear.fitting.rates import RateDistribution, blocks


@dataclass(frozen=True)
class Population:
    rates: RateDistribution
    start: float
    """The mean wear at usage 0."""
    start_sd: float
    median_error: float = 0.0
    """The standard error of ln median rate."""
    square_error: float = 0.0
    """The standard error of the square of the rates' spread."""
    start_error: float = 0.0

    @property
    def predictive_rates(self) -> RateDistribution:
        """The rates of a further part: the fleet's, widened by the errors of their median and spread."""
        variance = np.hypot(self.rates.spread**2, self.square_error) + self.median_error**2
        return replace(self.rates, spread=float(np.sqrt(variance)))

    @property
    def predictive_start_sd(self) -> float:
        return float(np.hypot(self.start_sd, self.start_error))


def fit_population(origins: LineEstimates, from_new: Mask, guess: Population, scatter: Scatter) -> Population:
    """`origins` are the paths extended back to usage 0; those `from_new` share the fleet's start.

    Adding ln spread to the log-likelihood keeps noisy data from giving a spread of zero, under which a
    part's own readings would count for nothing.
    """
    from scipy.optimize import minimize

    def population_at(point: Array) -> Population:
        rates = RateDistribution(float(guess.rates.median * np.exp(point[0])), float(np.exp(point[1])))
        return Population(
            rates, float(guess.start + guess.start_sd * point[2]), float(scatter.noise * np.exp(point[3]))
        )

    def cost(point: Array) -> tuple[float, Array]:
        population, total = population_at(point), np.array([point[1], 0.0, 1.0, 0.0, 0.0])
        for block in blocks(len(from_new)):
            total += _score(population, origins.take(block), from_new[block])
        total[3] *= guess.start_sd
        return -total[0] / len(from_new), -total[1:] / len(from_new)

    first = np.array([0.0, np.log(guess.rates.spread), 0.0, np.log(max(guess.start_sd / scatter.noise, 1))])
    bounds = [(-5.0, 5.0), (np.log(1e-3), np.log(3.0)), (-100.0, 100.0), (-3.0, first[3] + 5)]
    # L-BFGS-B would hand its tiny matrices to threads, which stall on a busy machine.
    best = minimize(cost, first, jac=True, method="SLSQP", bounds=bounds, tol=1e-12)
    population = population_at(best.x)
    median, spread = population.rates.median, population.rates.spread
    weight = from_new / (origins.variance + population.start_sd**2)
    relative = (origins.information + weight * origins.sensitivity**2) * median**2
    rate_variance = 1 / (origins.information + 1 / (median * spread) ** 2)
    on_start = (weight / (1 + weight * origins.sensitivity**2 * rate_variance)).sum()
    on_median = relative / (1 + relative * spread**2)
    return replace(
        population,
        median_error=float(on_median.sum() ** -0.5),
        square_error=float(np.sqrt(2 / (on_median**2).sum())),
        start_error=float(on_start**-0.5) if on_start else 0.0,
    )


def _score(population: Population, origins: LineEstimates, from_new: Mask) -> Array:
    """The log-likelihood, and its slopes in ln median, ln spread, start and ln start_sd."""
    variance, gap, sensitivity = (
        origins.variance + population.start_sd**2,
        population.start - origins.base,
        origins.sensitivity,
    )
    weight = from_new / variance
    # A path's own slope and its distance from the fleet's start are two normal estimates of its rate.
    information = origins.information + weight * sensitivity**2
    rate = (origins.information * origins.rate + weight * sensitivity * gap) / information
    chi_square = weight * origins.information / information * (gap - sensitivity * origins.rate) ** 2
    edges, weights, log_likelihood = population.rates.posterior_grid(rate, information)
    z = (edges[:, 1:] + edges[:, :-1]) / 2
    residual = (
        sensitivity[:, None] * population.rates.median * np.exp(population.rates.spread * z) - gap[:, None]
    )
    terms = (
        log_likelihood - (chi_square + from_new * np.log(variance)) / 2,
        weights * z / population.rates.spread,
        weights * (z**2 - 1),
        weight * (weights * residual).sum(axis=1),
        weight * population.start_sd**2 * (weight * (weights * residual**2).sum(axis=1) - 1),
    )
    return np.array([term.sum() for term in terms])
