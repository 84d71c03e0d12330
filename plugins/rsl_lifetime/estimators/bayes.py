"""Bayesian estimation, for few failures and some knowledge of the parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsl_engine.plugin import (
    Data,
    Distribution,
    Example,
    Exhibit,
    FitError,
    FitTask,
    Model,
    OptionError,
    Quantity,
    Words,
    suggest,
)
from rsl_lifetime.diagnostics.diagnosed_fit import DiagnosedFit
from rsl_lifetime.diagnostics.exhibits import WITH_PRIOR, WITHOUT_PRIOR
from rsl_lifetime.estimators.life_data import LifeDataEstimator, in_unit
from rsl_lifetime.fitting.likelihood import LikelihoodFunction, log_likelihood
from rsl_lifetime.fitting.maximum import Fit, maximise, refuse_immortal
from rsl_lifetime.fitting.posterior import Posterior, Priors
from rsl_lifetime.fitting.space import Axis
from rsl_lifetime.locale import tr
from rsl_lifetime.posterior_evidence import PosteriorEvidence

_PREFIX = "prior_"
_CONFLICT = 3.0
"""So much less likely than the best, in ln L, the estimate is at odds with the data."""

_NO_PRIOR = tr("`bayes` needs a prior")
_HOW = tr("Give a parameter's limits, as in prior_{name}=1.5..3.")
_NOT_FREE = tr("`{name}` is not a free parameter of `{law}`")
_NOT_A_RANGE = tr("`{option}` must be LOW..HIGH, with LOW under HIGH and both inside the parameter's range")
_TOO_MANY = tr("`bayes` takes a law with at most 2 free parameters")
_UNWATCHED = tr("no part was watched for any length of time")
_UNTESTED = tr(
    "The data alone give no estimate, so they cannot test the prior. The result and its bounds rest on the "
    "limits that were given."
)
_AT_ODDS = tr(
    "The data are at odds with the prior: without it they are {ratio} times as likely. Check the prior."
)
_TITLE = tr("The prior, and how far it moved the result; bounds are quantiles of the posterior")
_UNIFORM = tr("uniform from {low} to {high}")
_LIFE = tr("99% residual life at {age}")


class Bayes(LifeDataEstimator):
    """The posterior medians, given limits for some parameters. Bounds are quantiles of the posterior.

    Args:
        failure_code, plan, N, T: As for `maximum_likelihood`.
        **priors: `prior_NAME=LOW..HIGH` takes a parameter as uniform between these limits.
        **fixed: Parameters of the law to hold.
    """

    name = "bayes"
    evidence = PosteriorEvidence

    @classmethod
    def example(cls) -> Example:
        data: dict[str, Sequence[Any]] = {
            "time": [31, 44, 52, 58, 70, 85],
            "status": ["failure"] * 5 + ["censored"],
        }
        return Example(data, "months", "weibull", {"prior_shape": "1.5..3"})

    @property
    def fixed_options(self) -> Mapping[str, Any]:
        return {name: value for name, value in super().fixed_options.items() if not name.startswith(_PREFIX)}

    def check(self, task: FitTask) -> None:
        super().check(task)
        if len(self.space(task).axes) > 2:
            raise OptionError(_TOO_MANY, ("law",), tr("Fix some, or fit a simpler law."))
        if not self.priors(task):
            raise OptionError(_NO_PRIOR, (), _HOW.format(name=self.space(task).names[-1]))

    def priors(self, task: FitTask) -> dict[str, tuple[float, float]]:
        axes, found = {axis.name: axis for axis in self.space(task).axes}, {}
        for option, given in (self.model_extra or {}).items():
            if (name := option.removeprefix(_PREFIX)) == option:
                continue
            if name not in axes:
                raise OptionError(_NOT_FREE.format(name=name, law=task.law), (option,), suggest(name, axes))
            found[name] = _limits(given, axes[name], task.unit, option)
        return found

    def fit_cohorts(self, cohorts: Sequence[Data], task: FitTask) -> Sequence[Model | FitError]:
        self.read(cohorts, task)  # refuses a plan that does not suit cohorts
        return super().fit_cohorts(cohorts, task)

    def fit(self, data: Data, task: FitTask) -> Model:
        (lives,), space, priors = self.read([data], task), self.space(task), self.priors(task)
        if not (sample := lives.sample).oldest:
            raise FitError(_UNWATCHED)
        posterior, likeliest = Posterior(LikelihoodFunction(space, sample.condensed), priors), None
        law = posterior.median_law()
        refuse_immortal(law)
        with suppress(FitError):
            likeliest = maximise(space, sample) if sample.failures else None
        evidence = PosteriorEvidence(
            sample=sample,
            oldest=sample.oldest,
            fixed=tuple(space.fixed),
            priors=priors,
            without_priors=likeliest.law if likeliest else None,
        )
        evidence.bounds[0], fit = posterior, Fit(law, log_likelihood(law, sample.merged))
        influence = _Influence(fit, likeliest, space.names, priors, Quantity(sample.oldest, task.unit))
        return DiagnosedFit(fit, task.unit, lives, evidence, len(space.axes), findings=influence).model()


def _limits(given: Any, axis: Axis, unit: str, option: str) -> tuple[float, float]:
    """A unit after the upper limit alone, as in `2..5 years`, is that of both."""
    ends = list(given) if isinstance(given, list | tuple) else str(given).split("..")
    if len(ends) == 2:
        if (
            len(last := str(ends[1]).split()) == 2
            and len(str(ends[0]).split()) == 1
            and not last[1].isdigit()
        ):
            ends[0] = f"{ends[0]} {last[1]}"
        own = {1: unit, -1: f"1/{unit}"}.get(axis.power or 0)
        low, high = (in_unit(end, own, option) for end in ends)
        if axis.low < low < high < axis.high:
            return low, high
    raise OptionError(_NOT_A_RANGE.format(option=option), (option,), _HOW.format(name=axis.name))


@dataclass(frozen=True)
class _Influence:
    fit: Fit
    likeliest: Fit | None
    names: Sequence[str]
    priors: Priors
    oldest: Quantity

    def warnings(self) -> Iterator[Words]:
        if not self.likeliest:
            yield _UNTESTED
        if self.likeliest and (loss := self.likeliest.log_likelihood - self.fit.log_likelihood) > _CONFLICT:
            yield _AT_ODDS.format(ratio=float(f"{math.exp(min(loss, 700)):.2g}"))

    def exhibits(self) -> Iterator[Exhibit]:
        def figures(law: Distribution) -> list[float | None]:
            life = law.span_until(np.array([self.oldest.value]), np.array([-math.log(0.99)]))
            return [*(getattr(law, name) for name in self.names), float(life[0])]

        limits = {name: _UNIFORM.format(low=low, high=high) for name, (low, high) in self.priors.items()}
        without = figures(self.likeliest.law) if self.likeliest else [None] * (len(self.names) + 1)
        labels: list[str | Words] = [*self.names, _LIFE.format(age=self.oldest)]
        rows = zip(labels, [*map(limits.get, self.names), None], without, figures(self.fit.law), strict=True)
        columns = {"figure": tr("parameter"), "prior": tr("prior")}
        yield Exhibit(
            "prior", _TITLE, {**columns, "without_prior": WITHOUT_PRIOR, "with_prior": WITH_PRIOR}, list(rows)
        )
