"""The graphical method."""

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.diagnostics.curve import kaplan_meier
from rsl_lifetime.estimators.life_data import MatchingEstimator
from rsl_lifetime.fitting.matching import match
from rsl_lifetime.fitting.space import Space

_MOST_FAILURES = 10_000_000


class RankRegression(MatchingEstimator):
    """Least squares of time on rank: of ln t, or of t itself for a law that extends below 0."""

    name = "rank_regression"

    def estimate(self, space: Space, sample: Sample, unit: str) -> Distribution:
        if len(sample.entered.times):
            raise FitError("ranks have no meaning under late entry. Use maximum_likelihood or partitions.")
        if sample.failures > _MOST_FAILURES:
            raise FitError(f"at most {_MOST_FAILURES:,} failures can be ranked. Use maximum_likelihood.")
        times, shares = median_ranks(sample)
        levels = -np.log1p(-shares)

        def misses(law: Distribution) -> Array:
            ages = law.age_at(levels)
            return (ages - times) / sample.oldest if law.support()[0] < 0 else np.log(ages / times)

        return match(space, sample, misses, exactly=False)


def median_ranks(sample: Sample) -> tuple[Array, Array]:
    """Each failure's age and the share failed by then: Johnson's adjusted rank in Benard's formula."""
    times, at_risk, failures = kaplan_meier(sample)
    units, repeats = sample.failures + sample.censored.counts.sum(), failures.astype(np.intp)
    tied_before = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    remaining = np.repeat(at_risk, repeats) - tied_before
    ranks = -(units + 1) * np.expm1(-np.cumsum(np.log1p(1 / remaining)))
    return np.repeat(times, repeats), (ranks - 0.3) / (units + 0.4)
