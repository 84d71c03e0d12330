"""The choice of a law by Akaike's criterion."""

from typing import NamedTuple

from rsl_engine.plugin import FitError
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.fitting.maximum import Fit, maximise, refuse_degenerate
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.catalogue import OWN_LAWS
from rsl_lifetime.laws.cosine import Cosine
from rsl_lifetime.laws.weibull import Weibull
from rsl_lifetime.locale import tr

RIVAL_AICC_GAP = 4.0
"""A law within this much AICc of the best is a close rival."""
_CANDIDATES = [law for law in OWN_LAWS if law is not Cosine]
"""The criterion does not hold for a law whose support ends at a parameter."""


class Candidate(NamedTuple):
    fit: Fit
    space: ParameterSpace
    aicc: float


def rank_laws(sample: Sample, units: int) -> list[Candidate]:
    """This plugin's laws, best first. Others stay out, lest installing a plugin change a verdict."""
    # Data that cannot show a spread would otherwise leave the one-parameter laws to win unopposed.
    refuse_degenerate(ParameterSpace.of(Weibull, {}), sample)
    if units < 4:
        raise FitError(tr("AICc cannot compare laws on fewer than 4 parts. Name a law, or add data."))
    candidates = []
    for law in _CANDIDATES:
        space = ParameterSpace.of(law, {})
        try:
            fit = maximise(space, sample)
        except FitError:
            continue
        k = len(space.axes)
        aicc = 2 * k - 2 * fit.log_likelihood + 2 * k * (k + 1) / (units - k - 1)
        candidates.append(Candidate(fit, space, aicc))
    if not candidates:
        raise FitError(tr("no law has a finite maximum of the likelihood for these data. Add data."))
    return sorted(candidates, key=lambda candidate: candidate.aicc)
