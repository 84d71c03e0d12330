"""One shape for all cohorts, each with its own scale."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rsl_engine.plugin import Array, FitError
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.evidence import SharedShape
from rsl_lifetime.fitting.likelihood import LikelihoodFunction
from rsl_lifetime.fitting.maximum import Fit, maximise, multistart, refuse_degenerate
from rsl_lifetime.fitting.optimiser import UnboundedRegion, find_crossing, newton_maximise
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.locale import tr

_NODES = 25
_DROPS = (18.0, 8.0, 4.0, 2.0)
"""How far down the shape's likelihood is kept: the first of these that it reaches."""


class _Profile:
    """One cohort's log-likelihood as a function of the shape's coordinate, with the scale at its best."""

    def __init__(self, space: ParameterSpace, sample: Sample, shape: float) -> None:
        self._likelihood = LikelihoodFunction(space, sample.condensed)
        optimum = multistart(_with_fixed_shape(space, shape), sample)
        self._visited = {shape: optimum}

    def __call__(self, shape: float) -> float:
        near = self._visited[min(self._visited, key=lambda known: abs(known - shape))]
        optimum = self._likelihood.maximise(np.array([near.point[0], shape]), near.steps)
        if optimum.regular and math.isfinite(optimum.log_likelihood):
            self._visited[shape] = optimum
        return optimum.log_likelihood


class PooledShape:
    """The joint likelihood of cohorts that have one shape. Pooling their rows would mix up their scales."""

    def __init__(self, space: ParameterSpace, samples: Sequence[Sample]) -> None:
        self._space, self._profiles = space, dict[Sample, _Profile]()
        guesses = space.axes[1].guesses(max(sample.oldest for sample in samples) or 1.0)
        shape = guesses[1]
        for sample in samples:
            with suppress(FitError):  # such a cohort says nothing of the shape
                refuse_degenerate(_with_fixed_shape(space, shape), sample)
                self._profiles[sample] = _Profile(space, sample, shape)
        optimum = newton_maximise(lambda x: self._log_likelihood(x[0]), np.array([shape]), np.array([[0.1]]))
        if optimum.regular:
            self._shape, error = float(optimum.point[0]), abs(float(optimum.steps[0, 0]))
            for drop in _DROPS:
                with suppress(UnboundedRegion):
                    low, high = (
                        find_crossing(
                            self._log_likelihood,
                            self._shape,
                            side * error,
                            optimum.log_likelihood,
                            optimum.log_likelihood - drop,
                        )
                        for side in (-1, 1)
                    )
                    self._nodes = low + (high - low) * (np.polynomial.chebyshev.chebpts2(_NODES) + 1) / 2
                    self._log_likelihoods = np.array([self._log_likelihood(node) for node in self._nodes])
                    if np.isfinite(self._log_likelihoods).all():
                        return
        name = space.names[1]
        raise FitError(
            tr(
                "all the cohorts together have too few failures to give a pooled {name}. Fix it "
                "from experience (--option {name}=VALUE), or add data."
            ).format(name=name)
        )

    def _log_likelihood(self, shape: float) -> float:
        return sum(profile(shape) for profile in self._profiles.values())

    def fit(self, sample: Sample) -> tuple[Fit, SharedShape]:
        """A cohort's law under the pooled shape, and what the other cohorts say of that shape."""
        fit, own = maximise(_with_fixed_shape(self._space, self._shape), sample), self._profiles.get(sample)
        others: Array = self._log_likelihoods - ([own(node) for node in self._nodes] if own else 0.0)
        values = tuple(self._space.axes[1].value(node) for node in self._nodes)
        return fit, SharedShape(values=values, log_likelihoods=tuple(others - others.max()))


def _with_fixed_shape(space: ParameterSpace, shape: float) -> ParameterSpace:
    axis = space.axes[1]
    return ParameterSpace(space.law, space.axes[:1], {**space.fixed, axis.name: axis.value(shape)})
