"""Maximum likelihood."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeVar

from pydantic import PositiveInt

from rsl_engine.plugin import Data, Field, FitError, FitTask, Model, OptionError
from rsl_lifetime.data.columns import MODE
from rsl_lifetime.data.reading import Lives
from rsl_lifetime.diagnostics.report import Report
from rsl_lifetime.estimators.life_data import AUTO, LifeDataEstimator
from rsl_lifetime.evidence import Likelihood
from rsl_lifetime.fitting.maximum import Fit, maximise
from rsl_lifetime.fitting.pooling import Pool
from rsl_lifetime.fitting.selection import CLOSE, rank_laws
from rsl_lifetime.fitting.space import Space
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
    """The parameters under which the data are most probable."""

    name = "maximum_likelihood"
    default = True
    evidence = Likelihood

    modes: bool = False
    """Fit each failure mode of the column `mode` apart, and join them in series."""
    share_shape_below: PositiveInt | None = None
    """A cohort with fewer failures than this takes the shape that fits all cohorts best."""

    def check(self, task: FitTask) -> None:
        if task.law == AUTO:
            self.test_plan(task)
            for name in ("modes", "share_shape_below", *(self.model_extra or {})):
                if name in (self.model_extra or {}) or getattr(self, name):
                    raise OptionError(f"`{name}` cannot go with `law: auto`", (name,), "Name the law.")
            return
        super().check(task)
        if self.share_shape_below and (self.modes or len(self.space(task).axes) != 2):
            message = "`share_shape_below` needs one law with two free parameters, a scale and a shape"
            raise OptionError(message, ("share_shape_below",), "Leave it out, or use a law such as weibull.")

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
        def pool() -> Pool | FitError:
            assert space
            return _attempt(Pool, space, [lives.sample for lives in all_lives])

        def report(lives: Lives) -> Report:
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

        reports = (_attempt(report, lives) for lives in all_lives)
        return [each if isinstance(each, FitError) else each.model() for each in reports]


def _attempt(work: Callable[..., Result], *arguments: object) -> Result | FitError:
    try:
        return work(*arguments)
    except FitError as refusal:
        return refusal


def _evidence(lives: Lives, space: Space, **more: object) -> Likelihood:
    sample = lives.sample
    return Likelihood.model_validate(
        {"sample": sample, "oldest": sample.oldest, "fixed": tuple(space.fixed), **more}
    )


def _by_one_law(space: Space, lives: Lives, unit: str) -> Report:
    return Report(maximise(space, lives.sample), unit, lives, _evidence(lives, space), len(space.axes))


def _by_pooled_shape(space: Space, lives: Lives, unit: str, pool: Pool, least: int) -> Report:
    (fit, shared), name = pool.fit(lives.sample), space.names[1]
    remark = _SHARED.format(least=least, name=name, value=getattr(fit.law, name))
    return Report(fit, unit, lives, _evidence(lives, space, shared=shared), 1, (remark,))


def _by_modes(space: Space, lives: Lives, unit: str) -> Report:
    fits = {}
    for name, sample in lives.modes.items():
        try:
            fits[name] = maximise(space, sample)
        except FitError as refusal:
            raise FitError(f"for the mode {name}, {refusal}") from None
    law = CompetingModes(modes={name: fit.law for name, fit in fits.items()})
    joined = Fit(law, sum(fit.log_likelihood for fit in fits.values()))
    return Report(
        joined, unit, lives, _evidence(lives, space, modes=lives.modes), len(fits) * len(space.axes)
    )


def _by_best_law(lives: Lives, unit: str) -> Report:
    best, *others = candidates = rank_laws(lives.sample, lives.units)
    rivals = tuple(other.fit.law for other in others if other.aicc <= best.aicc + CLOSE)
    remarks = (_RIVALS.format(names=", ".join(law.name for law in rivals)),) if rivals else ()
    evidence = _evidence(lives, best.space, rivals=rivals)
    return Report(best.fit, unit, lives, evidence, len(best.space.axes), remarks, candidates)
