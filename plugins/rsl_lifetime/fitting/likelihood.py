"""The log-likelihood of a sample under any law."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.fitting import weibull
from rsl_lifetime.fitting.optimiser import Optimum, find_crossing, newton_maximise
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.weibull import Weibull


def log_likelihood(law: Distribution, sample: Sample) -> float:
    """Σ ln h over failures, less Σ H over the ages watched, plus Σ ln P(failing in its interval)."""
    total = -sample.exposure.counts @ law.cumulative_hazard(sample.exposure.times)
    if len(sample.failed.times):
        total += sample.failed.counts @ np.log(law.hazard(sample.failed.times))
    starts, ends, counts = sample.intervals
    if len(counts):
        added = np.where(starts > 0, law.added_hazard(starts, ends - starts), law.cumulative_hazard(ends))
        total += counts @ np.log(-np.expm1(-added))
    if math.isfinite(total):
        return float(total)
    start, end = law.support()
    return -math.inf if start > 0 or end <= sample.oldest else math.nan


@dataclass(frozen=True)
class LikelihoodFunction:
    """The log-likelihood over a space of laws."""

    space: ParameterSpace
    sample: Sample
    others: Callable[[float], float] | None = None
    """What other cohorts add to it, as a function of the last coordinate."""

    def __call__(self, point: Array) -> float:
        law = self.space.at(point)
        own = math.nan if law is None else log_likelihood(law, self.sample)
        return own + self.others(point[-1]) if self.others else own

    def steps(self, point: Array) -> Array:
        return self.space.steps(point, self.sample.oldest)

    def maximise(self, point: Array, steps: Array) -> Optimum:
        """The maximum over as many leading coordinates as there are `steps`, with the others held."""
        free = len(steps)
        if free == 1 and (shape := self._weibull_shape(point)):
            point = np.array([weibull.log_scale(self.sample, shape), *point[1:]])
            error = 1 / np.array([[shape * math.sqrt(self.sample.failures)]])
            return Optimum(point, self(point), error, regular=True)
        held = point[free:]
        optimum = newton_maximise(lambda x: self(np.concatenate([x, held])), point[:free], steps)
        return optimum._replace(point=np.concatenate([optimum.point, held]))

    def scale_limits(self, optimum: Optimum, level: float) -> Array:
        """The two points along the first coordinate where the log-likelihood has fallen to `level`."""
        centre, held, drop = float(optimum.point[0]), optimum.point[1:], optimum.log_likelihood - level
        if shape := self._weibull_shape(optimum.point):
            ends = [centre + move for move in weibull.scale_limits(self.sample.failures, shape, drop)]
        else:
            half_width = math.sqrt(2 * drop) * abs(float(optimum.steps[0, 0]))
            ends = [
                find_crossing(
                    lambda x: self(np.array([x, *held])), centre, step, optimum.log_likelihood, level
                )
                for step in (-half_width, half_width)
            ]
        return np.array([[end, *held] for end in ends])

    def _weibull_shape(self, point: Array) -> float | None:
        """None unless the closed forms for the scale apply."""
        if self.space.law is Weibull and self.space.axes[0].name == "scale" and weibull.is_exact(self.sample):
            return self.space.fixed.get("shape") or float(np.exp(point[1]))
        return None
