"""Maximum likelihood."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeVar

from pydantic import PositiveInt

from rsl_engine.plugin import Data, Field, FitError, FitTask, Model, OptionError
from rsl_lifetime.data.columns import MODE
from rsl_lifetime.data.reading import LifeData
from rsl_lifetime.diagnostics.diagnosed_fit import DiagnosedFit
from rsl_lifetime.estimators.life_data import AUTO, LifeDataEstimator
from rsl_lifetime.evidence import LikelihoodEvidence
from rsl_lifetime.fitting.maximum import Fit, maximise
from rsl_lifetime.fitting.pooling import PooledShape
from rsl_lifetime.fitting.selection import RIVAL_AICC_GAP, rank_laws
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.competing import CompetingModes
from rsl_lifetime.locale import tr

Result = TypeVar("Result")

_SHARED = tr(
    "This cohort has fewer than {least} failures, so it shares the pooled {name} of all cohorts, {value}. "
    "Its bounds allow for the doubt in that figure, but not for the cohort having another."
)
_RIVALS = tr(
    "Other laws fit about as well ({names}), and may disagree in the tail. "
    "A confidence bound is the worst under any of them."
)


class MaximumLikelihood(LifeDataEstimator):
    """The parameters under which the data are most probable.

    Args:
        modes: Fit each failure mode of the column `mode` apart, and join them in series.
        share_shape_below: A cohort with fewer failures than this takes the shape that fits all cohorts best.
        failure_code: Which of 0 and 1 is a failure, in a `status` column of numbers.
        plan: The test plan, where the rows leave out the survivors: NUN, NUT, NUr, NUz, NRT or NRr.
        N: The number of parts on test, under a plan.
        T: The length of the test, under NUT or NRT. A bare number is in the model's unit.
        **fixed: Parameters of the law to hold, such as `shape=2`. A bare scale is in the model's unit.
    """

    name = "maximum_likelihood"
    default = True
    evidence = LikelihoodEvidence

    modes: bool = False
    """Fit each failure mode of the column `mode` apart, and join them in series."""
    share_shape_below: PositiveInt | None = None
    """A cohort with fewer failures than this takes the shape that fits all cohorts best."""

    def check(self, task: FitTask) -> None:
        if task.law == AUTO:
            self.test_plan(task)
            for name in ("modes", "share_shape_below", *(self.model_extra or {})):
                if name in (self.model_extra or {}) or getattr(self, name):
                    raise OptionError(
                        tr("`{name}` cannot go with `law: auto`").format(name=name),
                        (name,),
                        tr("Name the law."),
                    )
            return
        super().check(task)
        if self.share_shape_below and (self.modes or len(self.space(task).axes) != 2):
            message = tr("`share_shape_below` needs one law with two free parameters, a scale and a shape")
            raise OptionError(
                message,
                ("share_shape_below",),
                tr("Leave it out, or use a law such as weibull."),
            )

    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        return {**super().columns(task, headers), **({"mode": MODE} if self.modes else {})}

    def fit(self, data: Data, task: FitTask) -> Model:
        if isinstance(result := self.fit_cohorts([data], task)[0], FitError):
            raise result
        return result

    def fit_cohorts(self, cohorts: Sequence[Data], task: FitTask) -> Sequence[Model | FitError]:
        all_lives = self.read(cohorts, task, by_mode=self.modes)
        space = None if task.law == AUTO else self.space(task)

        @cache
        def pool() -> PooledShape | FitError:
            assert space
            return _attempt(PooledShape, space, [lives.sample for lives in all_lives])

        def fit_one(lives: LifeData) -> DiagnosedFit:
            if space is None:
                return _by_best_law(lives, task.unit)
            if (
                self.share_shape_below
                and len(all_lives) > 1
                and lives.sample.failures < self.share_shape_below
            ):
                if isinstance(pooled := pool(), FitError):
                    raise pooled
                return _by_pooled_shape(space, lives, task.unit, pooled, self.share_shape_below)
            return (_by_modes if len(lives.modes) > 1 else _by_one_law)(space, lives, task.unit)

        fits = (_attempt(fit_one, lives) for lives in all_lives)
        return [each if isinstance(each, FitError) else each.model() for each in fits]


def _attempt(work: Callable[..., Result], *arguments: object) -> Result | FitError:
    try:
        return work(*arguments)
    except FitError as refusal:
        return refusal


def _evidence(lives: LifeData, space: ParameterSpace, **more: object) -> LikelihoodEvidence:
    sample = lives.sample
    return LikelihoodEvidence.model_validate(
        {"sample": sample, "oldest": sample.oldest, "fixed": tuple(space.fixed), **more}
    )


def _by_one_law(space: ParameterSpace, lives: LifeData, unit: str) -> DiagnosedFit:
    return DiagnosedFit(maximise(space, lives.sample), unit, lives, _evidence(lives, space), len(space.axes))


def _by_pooled_shape(
    space: ParameterSpace, lives: LifeData, unit: str, pool: PooledShape, least: int
) -> DiagnosedFit:
    (fit, shared), name = pool.fit(lives.sample), space.names[1]
    remark = _SHARED.format(least=least, name=name, value=getattr(fit.law, name))
    return DiagnosedFit(fit, unit, lives, _evidence(lives, space, shared=shared), 1, (remark,))


def _by_modes(space: ParameterSpace, lives: LifeData, unit: str) -> DiagnosedFit:
    fits = {}
    for name, sample in lives.modes.items():
        try:
            fits[name] = maximise(space, sample)
        except FitError as refusal:
            raise FitError(tr("for the mode {mode}, {refusal}").format(mode=name, refusal=refusal)) from None
    law = CompetingModes(modes={name: fit.law for name, fit in fits.items()})
    joined = Fit(law, sum(fit.log_likelihood for fit in fits.values()))
    return DiagnosedFit(
        joined, unit, lives, _evidence(lives, space, modes=lives.modes), len(fits) * len(space.axes)
    )


def _by_best_law(lives: LifeData, unit: str) -> DiagnosedFit:
    best, *others = candidates = rank_laws(lives.sample, lives.units)
    rivals = tuple(other.fit.law for other in others if other.aicc <= best.aicc + RIVAL_AICC_GAP)
    remarks = (_RIVALS.format(names=", ".join(law.name for law in rivals)),) if rivals else ()
    evidence = _evidence(lives, best.space, rivals=rivals)
    return DiagnosedFit(best.fit, unit, lives, evidence, len(best.space.axes), remarks, candidates)
