"""Maximum likelihood for the Weibull law, from failures and survivors."""

from collections.abc import Mapping, Sequence

import numpy as np

from rsl_engine.plugin import Data, Estimator, Field, FitError, FitTask, Model, OptionError
from rsl_lifetime.laws.weibull import Weibull


class MaximumLikelihood(Estimator):
    """The parameters under which the data are most probable."""

    name = "maximum_likelihood"
    default = True

    def check(self, task: FitTask) -> None:
        super().check(task)
        if task.law != Weibull.name:
            raise OptionError(f"`{self.name}` cannot fit the law `{task.law}`", ("law",), "Use `weibull`.")

    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        return {
            "time": Field(type="number", unit=task.unit, min=0),
            "status": Field(type="text", choices=("failure", "censored")),
            "count": Field(type="integer", min=0, default=1),
            "entry": Field(type="number", unit=task.unit, min=0, max=0, default=0),
        }

    def fit(self, data: Data, task: FitTask) -> Model:
        from scipy.optimize import brentq

        data.refuse((data["status"] == "failure") & (data["time"] == 0), "a failure needs a time above 0")
        units, data = int(data["count"].sum()), data.take((data["time"] > 0) & (data["count"] > 0))
        counts = data["count"]
        failed = counts * (data["status"] == "failure")
        if not failed.any():
            raise FitError("there are no failures, so no law can be fitted. Watch the fleet for longer.")
        longest, failures = data["time"].max(), failed.sum()
        logs = np.log(data["time"] / longest)
        if not failed @ logs:
            raise FitError("every failure is at the last time, so the shape has no finite estimate")

        def score(log_shape: float) -> float:
            weights = counts * np.exp(np.exp(log_shape) * logs)
            return float(np.exp(-log_shape) + failed @ logs / failures - weights @ logs / weights.sum())

        shape = float(np.exp(brentq(score, -40, 60, xtol=1e-15)))
        law = Weibull(scale=longest * (counts @ np.exp(shape * logs) / failures) ** (1 / shape), shape=shape)
        likelihood = failed @ np.log(np.where(failed > 0, law.hazard(data["time"]), 1)) - failures
        return Model(law, task.unit, log_likelihood=float(likelihood), units=units, failures=int(failures))
