"""Every continuous distribution of `scipy.stats`, as `law: scipy.NAME`."""

import math
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, PositiveFloat, create_model, model_validator

from rsl_engine.plugin import Array, Distribution, DistributionFamily, OptionError, suggest
from rsl_lifetime.locale import tr

HELD = {"held": True}
"""Marks a parameter that a fit leaves at its default."""
_FAR = 16.0
"""Past this cumulative hazard many of scipy's survival functions lose their digits, and then underflow."""


class ScipyLaw(Distribution):
    """The parameters are scipy's own: its shapes, `loc` and `scale`."""

    source: ClassVar[Any]
    shapes: ClassVar[tuple[str, ...]]
    unit_powers = {"loc": 1, "scale": 1}

    loc: float = 0.0
    scale: PositiveFloat = 1.0

    @property
    def _shapes(self) -> list[float]:
        return [getattr(self, name) for name in self.shapes]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if math.isnan(self.support()[0]):
            hint = tr("See the documentation of scipy.stats.{name}.").format(name=self.source.name)
            raise OptionError(
                tr("`{law}` is not defined for these {shapes}").format(
                    law=self.name, shapes=", ".join(self.shapes)
                ),
                (),
                hint,
            )
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.name.removeprefix("scipy."), self.model_dump())

    def support(self) -> tuple[float, float]:
        start, end = self.source.support(*self._shapes)
        return self.loc + self.scale * float(start), self.loc + self.scale * float(end)

    def cumulative_hazard(self, age: Array) -> Array:
        x = np.asarray((age - self.loc) / self.scale)
        failed = np.asarray(self.source.cdf(x, *self._shapes))
        level = np.asarray(-np.log1p(-failed))
        if (late := ~(failed < 0.5)).any():
            level[late] = -self.source.logsf(x[late], *self._shapes)
        if (far := self._far(x, level)).any():
            tail = np.log(self._tail_hazard(x[far])) - self.source.logpdf(x[far], *self._shapes)
            level[far] = np.where(tail > _FAR - 1, tail, level[far])
        return level

    def age_at(self, cumulative_hazard: Array) -> Array:
        level = np.asarray(cumulative_hazard)
        x = np.full(level.shape, np.nan)
        early, late = level < 1, (level >= 1) & (level < _FAR)
        x[early] = self.source.ppf(-np.expm1(-level[early]), *self._shapes)
        x[late] = self.source.isf(np.exp(-level[late]), *self._shapes)
        age = np.asarray(self.loc + self.scale * x)
        if (rough := ~(np.abs(self.cumulative_hazard(age) - level) <= 1e-11 * level)).any():
            age[rough] = super().age_at(level[rough])
        return age

    def hazard(self, age: Array) -> Array:
        x, level = np.asarray((age - self.loc) / self.scale), self.cumulative_hazard(age)
        rate = np.where(level == np.inf, np.inf, np.exp(self.source.logpdf(x, *self._shapes) + level))
        if (far := self._far(x, level)).any():
            tail = self._tail_hazard(x[far])
            rate[far] = np.where(tail > 0, tail, rate[far])
        return rate / self.scale

    def mean_life(self) -> float:
        if self.support()[0] > -math.inf:
            return super().mean_life()
        # A heavy tail below zero may leave the mean undefined, which integration would not notice.
        mean = self.loc + self.scale * float(self.source.mean(*self._shapes))
        return mean if math.isfinite(mean) else math.nan

    def _far(self, x: Array, level: Array) -> Any:
        return np.asarray(~(level <= _FAR) & (x > 0) & (x < np.inf) & (self.support()[1] == math.inf))

    def _tail_hazard(self, x: Array) -> Array:
        """f / S, with S by Gauss-Laguerre quadrature of the density over ln x."""

        def log_mass(step: Any) -> Any:
            return self.source.logpdf(x * np.exp(step), *self._shapes) + step

        here = log_mass(0.0)
        decay = (log_mass(-1e-5) - log_mass(1e-5)) / 2e-5
        nodes, weights = _laguerre()
        terms = weights[:, None] * np.exp(log_mass(nodes[:, None] / decay) - here + nodes[:, None])
        # So far out that the logarithms cancel, the density falls as an exponential to the last digit.
        return np.asarray(decay / x / np.where(here < -1e8, 1.0, sum(np.nan_to_num(terms))))


@cache
def _laguerre() -> tuple[Array, Array]:
    return np.polynomial.laguerre.laggauss(24)


@cache
def scipy_law(name: str) -> type[Distribution]:
    from scipy import stats

    known = {key: law for key, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    if name not in known:
        message = tr("scipy.stats has no continuous distribution `{name}`").format(name=name)
        raise OptionError(message, ("law",), suggest(f"scipy.{name}", [f"scipy.{key}" for key in known]))
    source: Any = known[name]
    shapes = tuple((source.shapes or "").replace(",", " ").split())
    fields: dict[str, Any] = dict.fromkeys(shapes, (float, ...))
    for shape in getattr(source, "_shape_info", list)():
        low, high = map(float, shape.domain)
        limits: Any = {"ge": low if low > -1e300 else None, "le": high if high < 1e300 else None}
        if 0 < low < 1e-300:
            limits.update(ge=None, gt=0)
        fields[shape.name] = float, Field(**limits)
    # A free threshold makes the likelihood of most laws unbounded.
    if math.isfinite(source.a):
        fields["loc"] = float, Field(0.0, json_schema_extra=dict(HELD))
    law = create_model(f"scipy.{name}", __base__=ScipyLaw, **fields)
    law.name, law.source, law.shapes = f"scipy.{name}", source, shapes
    return law


def _rebuild(name: str, params: dict[str, float]) -> Distribution:
    return scipy_law(name)(**params)


SCIPY = DistributionFamily("scipy", scipy_law, examples=("invgauss", "gumbel_l", "burr12"))
