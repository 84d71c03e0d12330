"""The lognormal life of a new part of the fleet, with the errors of its two parameters."""

from dataclasses import dataclass, replace

import numpy as np

from rsl_engine.plugin import Array
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.fitting.population import Population
from rsl_wear.forecasts.risk import WearProcess

_GAMMAS = np.array([0.5, 0.9, 0.99])


@dataclass(frozen=True)
class FleetLife:
    mu: float
    sigma: float
    mu_error: float
    sigma_error: float

    def interval(self, gamma: float, level: float) -> Array:
        """The low end, the estimate and the high end of the life that a share `gamma` of parts reach."""
        from scipy.special import ndtri

        error = np.hypot(self.mu_error, ndtri(gamma) * self.sigma_error) * ndtri((1 + level) / 2)
        lives: Array = np.exp(self.mu - ndtri(gamma) * self.sigma + error * np.array([-1, 0, 1]))
        return lives


def fleet_life(population: Population, process: WearProcess, curve_error: float) -> FleetLife:
    """Each estimate in turn is made a standard error worse, and the changes add in squares."""
    best = _parameters(population, process)
    worse = (
        replace(process.worsened(1.0, population.median_error, 0.0), drops=process.drops),
        replace(process.worsened(1.0, 0.0, population.square_error), drops=process.drops),
        process.worsened(1.0, 0.0, 0.0),
    )
    changes = np.array([_parameters(population, each) - best for each in worse])
    # Slopes fix the mean rate, so the doubt in the spread of rates is doubt in their median too.
    by_spread = population.square_error / 2
    by_start = population.start_error / process.allowance / _power(process)
    mu_error = np.linalg.norm([*changes[:, 0], by_spread, by_start, curve_error])
    sigma_error = np.linalg.norm(changes[:, 1])
    return FleetLife(
        float(best[0]), float(np.hypot(best[1], curve_error)), float(mu_error), float(sigma_error)
    )


def _power(process: WearProcess) -> float:
    return process.curve.parameter if process.curve.shape == "power" else 1.0


def _parameters(population: Population, process: WearProcess) -> Array:
    """A life is the allowance over the rate. The start and the wander widen it as errors in the allowance.

    With drops it is not lognormal. It then keeps its median, and overstates neither the 90% nor the 99% life.
    """
    from scipy.special import ndtri

    start = max(population.start, 0.0)
    allowance = process.allowance - start
    median = np.array(allowance / process.rates.median)
    relative_variance = (population.start_sd**2 + process.scatter.wander * median) / allowance**2
    mu = np.log(process.curve.usage(median))
    sigma = np.sqrt(process.rates.spread**2 + np.log1p(relative_variance)) / _power(process)
    if process.drops:
        zero = np.zeros(len(_GAMMAS))
        new = LineEstimates.from_wear(zero, zero + start, population.start_sd**2)
        lives = process.life(new, _GAMMAS, zero)
        if lives.all():
            mu = np.log(lives[0])
            sigma = ((mu - np.log(lives[1:])) / ndtri(_GAMMAS[1:])).max()
    return np.array([mu, sigma])
