"""What a Bayesian fit keeps: its data and its priors, from which the posterior is made again."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.evidence import BoundsCache, Observations
from rsl_lifetime.fitting.likelihood import LikelihoodFunction
from rsl_lifetime.fitting.posterior import PROBITS, Posterior
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.catalogue import NamedLaw


class PosteriorEvidence(Observations):
    fixed: tuple[str, ...]
    priors: dict[str, tuple[float, float]]
    without_priors: NamedLaw | None
    """The law of greatest likelihood, if there is one."""

    @cached_property
    def bounds(self) -> dict[float, Any]:
        """The bounds set up so far, by confidence; and under 0 the posterior."""
        return BoundsCache()

    def posterior(self, law: Distribution) -> Posterior:
        if 0 not in self.bounds:
            likelihood = LikelihoodFunction(ParameterSpace.around(law, self.fixed), self.sample.condensed)
            self.bounds[0] = Posterior(likelihood, self.priors)
        found: Posterior = self.bounds[0]
        return found

    def variance_of(self, figures: Callable[[Distribution], Array], law: Distribution) -> Array:
        posterior, within = self.posterior(law), np.exp(-(PROBITS[::2] ** 2) / 2)
        values = np.array([figures(each) for row in posterior.laws for each in row[::2]])
        weights = np.outer(posterior.weights, within / within.sum()).ravel()
        return np.asarray(weights @ (values - weights @ values) ** 2)

    def needs_version(self) -> int:
        return 2
