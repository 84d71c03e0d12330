"""One shape for all cohorts, each with its own scale."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rsl_engine.plugin import Array, FitError
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.evidence import SharedShape
from rsl_lifetime.fitting.likelihood import Surface
from rsl_lifetime.fitting.maximum import Fit, maximise, refuse_degenerate, search
from rsl_lifetime.fitting.search import OpenRegion, climb, descend
from rsl_lifetime.fitting.space import Space

_NODES = 25
_FALLS = (18.0, 8.0, 4.0, 2.0)
"""How far down the shape's likelihood is kept: the first of these that it reaches."""


class _Profile:
    """One cohort's log-likelihood as a function of the shape's coordinate, with the scale at its best."""

    def __init__(self, space: Space, sample: Sample, shape: float) -> None:
        self._surface = Surface(space, sample.condensed)
        summit = search(_holding(space, shape), sample)
        self._visited = {shape: summit}

    def __call__(self, shape: float) -> float:
        near = self._visited[min(self._visited, key=lambda known: abs(known - shape))]
        summit = self._surface.peak(np.array([near.point[0], shape]), near.steps)
        if summit.regular and math.isfinite(summit.height):
            self._visited[shape] = summit
        return summit.height


class Pool:
    """The joint likelihood of cohorts that have one shape. Pooling their rows would mix up their scales."""

    def __init__(self, space: Space, samples: Sequence[Sample]) -> None:
        self._space, self._profiles = space, dict[Sample, _Profile]()
        guesses = space.axes[1].guesses(max(sample.oldest for sample in samples) or 1.0)
        shape = guesses[1]
        for sample in samples:
            with suppress(FitError):  # such a cohort says nothing of the shape
                refuse_degenerate(_holding(space, shape), sample)
                self._profiles[sample] = _Profile(space, sample, shape)
        summit = climb(lambda x: self._height(x[0]), np.array([shape]), np.array([[0.1]]))
        if summit.regular:
            self._shape, error = float(summit.point[0]), abs(float(summit.steps[0, 0]))
            for fall in _FALLS:
                with suppress(OpenRegion):
                    low, high = (
                        descend(self._height, self._shape, side * error, summit.height, summit.height - fall)
                        for side in (-1, 1)
                    )
                    self._nodes = low + (high - low) * (np.polynomial.chebyshev.chebpts2(_NODES) + 1) / 2
                    self._heights = np.array([self._height(node) for node in self._nodes])
                    if np.isfinite(self._heights).all():
                        return
        name = space.names[1]
        raise FitError(
            f"all the cohorts together have too few failures to give a pooled {name}. "
            f"Fix it from experience (--option {name}=VALUE), or add data."
        )

    def _height(self, shape: float) -> float:
        return sum(profile(shape) for profile in self._profiles.values())

    def fit(self, sample: Sample) -> tuple[Fit, SharedShape]:
        """A cohort's law under the pooled shape, and what the other cohorts say of that shape."""
        fit, own = maximise(_holding(self._space, self._shape), sample), self._profiles.get(sample)
        others: Array = self._heights - ([own(node) for node in self._nodes] if own else 0.0)
        values = tuple(self._space.axes[1].value(node) for node in self._nodes)
        return fit, SharedShape(values=values, log_likelihoods=tuple(others - others.max()))


def _holding(space: Space, shape: float) -> Space:
    axis = space.axes[1]
    return Space(space.law, space.axes[:1], {**space.fixed, axis.name: axis.value(shape)})
