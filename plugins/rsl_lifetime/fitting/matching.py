"""Least squares over a law's parameters, for the estimators that match it to figures of the sample."""

from collections.abc import Callable

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.fitting.maximum import multistart
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.locale import tr


def match(
    space: ParameterSpace, sample: Sample, residuals: Callable[[Distribution], Array], *, exactly: bool
) -> Distribution:
    """The law with the least sum of squared `residuals`, starting from the likeliest one."""
    from scipy.optimize import least_squares

    start = multistart(space, sample).point
    steps, law = space.steps(start, sample.oldest), space.at(start)
    assert law
    size = len(residuals(law))

    def residuals_at(x: Array) -> Array:
        trial = space.at(start + steps @ x)
        return np.nan_to_num(
            residuals(trial) if trial else np.full(size, np.nan), nan=1e3, posinf=1e3, neginf=-1e3
        )

    found = least_squares(residuals_at, np.zeros(len(start)), "3-point", ftol=None, xtol=1e-13, gtol=1e-14)
    law, worst = space.at(start + steps @ found.x), np.abs(found.fun).max()
    if (
        not law
        or not found.success
        or worst >= (1e-7 if exactly else 1e3)
        or np.linalg.cond(np.asarray(found.jac)) > 1e8
    ):
        raise FitError(
            tr(
                "no {law} law matches these data by this estimator. Use maximum_likelihood, or another law."
            ).format(law=space.law.name)
        )
    return law
