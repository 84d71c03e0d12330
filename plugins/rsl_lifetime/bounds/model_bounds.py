"""A model's bounds at one confidence."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from rsl_engine.plugin import Array, Distribution, Model, OptionError
from rsl_lifetime.bounds.interpolation import InterpolationTable
from rsl_lifetime.bounds.modes import ModesRegion
from rsl_lifetime.bounds.region import RESOLUTIONS, ConfidenceRegion
from rsl_lifetime.evidence import LikelihoodEvidence
from rsl_lifetime.fitting.optimiser import UnboundedRegion
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.competing import CompetingModes
from rsl_lifetime.locale import tr

Bound = Callable[[Array, Array | float], Array]


class Bounds:
    """The worst values over some regions: one, or one for each close rival where the law was chosen."""

    def __init__(self, regions: Sequence[ConfidenceRegion | ModesRegion]) -> None:
        margin = max(region.margin for region in regions)

        def worst(
            pick: np.ufunc, bound: Callable[[ConfidenceRegion | ModesRegion, Array, Array], Array]
        ) -> Bound:
            def direct(x: Array, y: Array | float) -> Array:
                second = np.full_like(x, y)
                return reduce(pick, (bound(region, x, second) for region in regions))

            # One free parameter leaves two laws to try, which costs less than a table.
            return InterpolationTable(direct, margin) if margin else direct

        self.shortest_span = worst(np.minimum, lambda region, age, added: region.shortest_span(age, added))
        self.greatest_added = worst(np.maximum, lambda region, age, span: region.greatest_added(age, span))
        self._earliest_age = worst(np.minimum, lambda region, level, _: region.earliest_age(level))

    def earliest_age(self, level: Array) -> Array:
        return self._earliest_age(level, 1.0)


def require_bounds(model: Model) -> None:
    if not isinstance(model.evidence, LikelihoodEvidence):
        raise OptionError(
            tr(
                "this model can give no confidence bound: it was not fitted to life data by "
                "maximum likelihood"
            ),
            ("confidence",),
            tr("Fit it by `maximum_likelihood`, or leave `confidence` out to decide on the point estimate."),
        )
    laws = model.law.modes.values() if isinstance(model.law, CompetingModes) else [model.law]
    if any(len(ParameterSpace.around(law, model.evidence.fixed).axes) not in RESOLUTIONS for law in laws):
        message = tr("a confidence bound needs a law with at most {most} free parameters").format(
            most=max(RESOLUTIONS)
        )
        raise OptionError(
            message,
            ("confidence",),
            tr("Fix some, or fit a simpler law."),
        )


def bounds_of(model: Model, confidence: float) -> Bounds | None:
    """None where the data do not bound the parameters at this confidence."""
    evidence = model.evidence
    assert isinstance(evidence, LikelihoodEvidence)
    if confidence not in evidence.bounds:
        try:
            regions = [_region(law, evidence, confidence) for law in (model.law, *evidence.rivals)]
            evidence.bounds[confidence] = Bounds(regions)
        except UnboundedRegion:
            evidence.bounds[confidence] = None
    found: Bounds | None = evidence.bounds[confidence]
    return found


def _region(
    law: Distribution, evidence: LikelihoodEvidence, confidence: float
) -> ConfidenceRegion | ModesRegion:
    if isinstance(law, CompetingModes):
        return ModesRegion(list(evidence.likelihoods(law).values()), confidence)
    return ConfidenceRegion.at_confidence(evidence.likelihood(law), law, confidence)
