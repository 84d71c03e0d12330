"""A law with all its ages stretched, as a law of the same kind, and how widely a law spreads its lives."""

import math

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.lognormal import Lognormal

_LEVELS = np.array([0.02, 0.1, 0.3, 0.7, 1.5, 3.0])


def stretched(law: Distribution, log_stretch: float) -> Distribution | None:
    """By the units of its parameters. None if it does not declare them, or they overflow."""
    try:
        if type(law) is Lognormal:
            return Lognormal(mu=law.mu + log_stretch, sigma=law.sigma)
        moved = {name: getattr(law, name) * math.exp(p * log_stretch) for name, p in law.unit_powers.items()}
        found = type(law)(**{**dict(law), **moved}) if moved else None
    except (ValueError, OverflowError):
        return None
    return found if found and _matches(found, law, log_stretch) else None


def stretched_within(space: ParameterSpace, law: Distribution, log_stretch: float) -> Distribution | None:
    """Among the laws of the `space`, by search if need be. None if it has no such law."""
    if found := stretched(law, log_stretch):
        return found if all(getattr(found, name) == value for name, value in space.fixed.items()) else None
    if law.unit_powers and abs(log_stretch) > 100:
        return None
    from scipy.optimize import least_squares

    def misfit(point: Array, move: float) -> Array:
        trial = space.at(point)
        levels = trial.cumulative_hazard(ages * np.exp(move)) if trial else np.zeros(len(ages))
        return np.asarray(np.nan_to_num(np.log(levels / _LEVELS), nan=1e3, posinf=1e3, neginf=-1e3))

    ages, start = law.age_at(_LEVELS), space.point(law)
    point = start
    for share, earlier in ((1 / 64, 1.0), (1 / 8, 1 / 64), (1.0, 1 / 8)):
        guess = start + (point - start) * share / earlier
        search = least_squares(misfit, guess, "3-point", xtol=1e-15, gtol=None, args=(share * log_stretch,))
        point = search.x
    found = space.at(point)
    return found if found and _matches(found, law, log_stretch) else None


def _matches(found: Distribution, law: Distribution, log_stretch: float) -> bool:
    levels = found.cumulative_hazard(law.age_at(_LEVELS) * np.exp(log_stretch))
    return bool(np.abs(levels / _LEVELS - 1).max() < 1e-7)


def log_spread(law: Distribution) -> float:
    """The distance in ln age between two fixed quantiles. For Weibull it is 1 / shape."""
    early, late = law.span_until(np.zeros(2), np.array([0.5, 0.5 * math.e]))
    return float(np.log(late / early))
