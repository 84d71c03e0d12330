"""The fleet's distribution of lines: lognormal rates and normal starts, by maximum likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.lines import LineEstimates, Scatter
from rsl_wear.fitting.rates import RateDistribution, blocks

_PRIOR_SPREAD = 0.5
"""The mode of a Rayleigh prior on the sd of ln rate. Under it, the square of that has an sd of 0.5."""
_NOISE_ERROR = 0.04
"""How far the variance of a slope may be off, since noise is not quite normal, nor alike on all gauges."""
_MOST_PATHS = 40_000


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


def fit_population(
    origins: LineEstimates,
    from_new: Mask,
    plain: Array,
    guess: Population,
    scatter: Scatter,
    most: int = _MOST_PATHS,
) -> Population:
    """`origins` are the paths extended back to usage 0; those `from_new` share the fleet's start.

    Each counts by `plain`, the probability that no jump is hidden in it. A weak prior keeps noisy data from
    giving a spread of zero, under which a part's own readings would count for nothing, or a huge one.
    Of more than `most` paths, a fixed sample is used.
    """
    from scipy.optimize import minimize

    if len(from_new) > most:
        rows = np.sort(np.random.default_rng(0).permutation(len(from_new))[:most])
        origins, from_new, plain = origins.take(rows), from_new[rows], plain[rows]

    def population_at(point: Array) -> Population:
        rates = RateDistribution(float(guess.rates.median * np.exp(point[0])), float(np.exp(point[1])))
        return Population(
            rates, float(guess.start + guess.start_sd * point[2]), float(scatter.noise * np.exp(point[3]))
        )

    def cost(point: Array) -> tuple[float, Array]:
        population = population_at(point)
        square = (population.rates.spread / _PRIOR_SPREAD) ** 2
        total = np.array([point[1] - square / 2, 0.0, 1 - square, 0.0, 0.0])
        for block in blocks(len(from_new)):
            total += _score(population, origins.take(block), from_new[block], plain[block])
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
    # Where noise swamps the slopes they show the mean rate, which lies above the median.
    relative *= np.exp(spread**2)
    on_median = plain * relative / (1 + relative * spread**2)
    # Where paths start from new, an error in the fleet's start is one in its rate too.
    shared = (plain * weight * origins.sensitivity * median / (1 + relative * spread**2)).sum()
    on_log_rate = max(on_median.sum() - (shared**2 / on_start if on_start else 0.0), on_median.sum() / 100)
    on_square = on_median**2
    # No number of paths shows a spread that is small beside the doubt in their noise.
    by_noise = _NOISE_ERROR * (on_square / relative).sum() / on_square.sum()
    square_variance = 2 / on_square.sum() + by_noise**2
    return replace(
        population,
        median_error=float(on_log_rate**-0.5),
        square_error=float((1 / square_variance + (2 * _PRIOR_SPREAD**2) ** -2) ** -0.5),
        start_error=float(on_start**-0.5) if on_start else 0.0,
    )


def allow_for_shared_errors(population: Population, lines: LineEstimates, vehicle: Array) -> Population:
    """Widen the fit's errors by the design effect: one car's wheels share a gauge's error, and a route."""
    rates = population.rates
    scores = (lines.rate - rates.median * np.exp(rates.spread**2 / 2)) / (
        1 / lines.information + (rates.median * rates.spread) ** 2
    )
    scores -= scores.mean()
    totals = np.bincount(np.unique(vehicle, return_inverse=True)[1], scores)
    factor = float(np.sqrt(max(1.0, (totals**2).sum() / max((scores**2).sum(), 1e-300))))
    return replace(population, median_error=population.median_error * factor)


def _score(population: Population, origins: LineEstimates, from_new: Mask, plain: Array) -> Array:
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
    return np.array([(term.T * plain).sum() for term in terms])
