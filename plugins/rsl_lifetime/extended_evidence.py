"""What a fit of a threshold, a limited population or a mixture keeps."""

from rsl_engine.plugin import Distribution
from rsl_lifetime.evidence import LikelihoodEvidence
from rsl_lifetime.fitting.extended import Extended, ExtendedSpace, components
from rsl_lifetime.fitting.likelihood import LikelihoodFunction
from rsl_lifetime.fitting.space import ParameterSpace


class ExtendedEvidence(LikelihoodEvidence):
    """Its one rival is the plain law, where the data cannot tell the two apart."""

    plain_log_likelihood: float

    def likelihood(self, law: Distribution) -> LikelihoodFunction:
        if not isinstance(law, Extended):
            return super().likelihood(law)
        base, sample = ParameterSpace.around(components(law)[0], self.fixed), self.sample.condensed
        return LikelihoodFunction(ExtendedSpace.over(type(law), base, sample), sample)

    def needs_version(self) -> int:
        return 2
