"""The method of moments."""

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.estimators.life_data import MatchingEstimator
from rsl_lifetime.fitting.matching import match
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.locale import tr

# H at failure is exponential under every law. Over ln H the trapezoid rule integrates it to rounding.
_STEP = 0.125
_LEVELS = np.exp(np.arange(-36, 6.5, _STEP))
_WEIGHTS = _STEP * _LEVELS * np.exp(-_LEVELS)


class Moments(MatchingEstimator):
    """The law with the sample's mean, its variance (over n) and so on: one moment for each free parameter.

    Args:
        failure_code: Which of 0 and 1 is a failure, in a `status` column of numbers.
        plan: The test plan, where the rows leave out the survivors: NUN, NUT, NUr, NUz, NRT or NRr.
        N: The number of parts on test, under a plan.
        T: The length of the test, under NUT or NRT. A bare number is in the model's unit.
        **fixed: Parameters of the law to hold, such as `shape=2`. A bare scale is in the model's unit.
    """

    name = "moments"

    def estimate(self, space: ParameterSpace, sample: Sample, unit: str) -> Distribution:
        if len(sample.censored.times) or len(sample.entered.times):
            raise FitError(
                tr(
                    "the method of moments needs a complete sample, with every part watched from new "
                    "until it failed. Use maximum_likelihood."
                )
            )
        count, (times, counts) = len(space.axes), sample.failed
        wanted = _moments(times / sample.oldest, counts / sample.failures, count)

        def residuals(law: Distribution) -> Array:
            return np.arcsinh(_moments(law.age_at(_LEVELS) / sample.oldest, _WEIGHTS, count) - wanted)

        law = match(space, sample, residuals, exactly=True)
        terms = _WEIGHTS * np.abs(law.age_at(_LEVELS) / sample.oldest) ** count
        if not terms[-1] < 1e-9 * terms.sum():
            raise FitError(
                tr("the law's tail is too heavy for its moments to settle. Use maximum_likelihood.")
            )
        return law


def _moments(values: Array, weights: Array, count: int) -> Array:
    """The mean, the logarithm of the deviation, and then the standardised moments."""
    mean = weights @ values
    deviation = np.sqrt(weights @ (values - mean) ** 2)
    higher = [weights @ ((values - mean) / deviation) ** power for power in range(3, count + 1)]
    return np.array([mean, np.log(deviation), *higher][:count])
