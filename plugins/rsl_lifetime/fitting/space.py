"""A law's free parameters as coordinates that may take any value."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from rsl_engine.plugin import Array, Distribution, OptionError
from rsl_lifetime.laws.scipy_family import HELD
from rsl_lifetime.locale import tr

_MOST_STARTS = 1000


@dataclass(frozen=True)
class Axis:
    """One parameter. Its coordinate is the logarithm or logit that takes its domain's ends to infinity."""

    name: str
    low: float
    high: float
    power: int | None
    """The power of the model's unit that it carries; None if the law does not say."""

    def coordinate(self, value: float) -> float:
        above = np.log(value - self.low) if self.low > -math.inf else 0.0
        below = np.log(self.high - value) if self.high < math.inf else 0.0
        return value if self.unbounded else float(above - below)

    def value(self, coordinate: float) -> float:
        if self.unbounded:
            return coordinate
        if self.high == math.inf:
            return self.low + math.exp(coordinate)
        if self.low == -math.inf:
            return self.high - math.exp(-coordinate)
        return self.low + (self.high - self.low) / (1 + math.exp(-coordinate))

    @property
    def unbounded(self) -> bool:
        return self.low == -math.inf and self.high == math.inf

    def guesses(self, age: float) -> list[float]:
        """Coordinates worth starting from, for lives of about `age`."""
        if self.low > -math.inf and self.high < math.inf:
            return [-2.0, 0.0, 2.0]
        if self.unbounded:
            if self.power:
                return [factor * age**self.power for factor in (0.0, 0.5, 1.0, 3.0)]
            if self.power is None:
                return [0.1, 1.0, -1.0, math.log(age), math.log(age) + 3, age, 1 / age]
            return [0.1, 1.0, -1.0]
        powers = (0, 1, -1, -2) if self.power is None else (self.power,)
        sizes = [(k * age) ** p if p else min(k, 8.0) for p in powers for k in (0.3, 1.0, 3.0, 100.0)]
        return [math.log(size) * (1 if self.high == math.inf else -1) for size in sizes]


@cache
def axes_of(law: type[Distribution]) -> tuple[Axis, ...]:
    """The law's numeric parameters, with the one that sets its scale first."""
    axes = []
    for name, field in law.model_fields.items():
        if field.annotation is not float:
            if field.is_required():
                hint = tr(
                    "Only a law whose parameters are all real numbers can be. Give this one by `params`."
                )
                raise OptionError(
                    tr("the law `{law}` cannot be fitted").format(law=law.name),
                    ("law",),
                    hint,
                )
            continue
        low = max(_limits(field.metadata, "gt", "ge"), default=-math.inf)
        high = min(_limits(field.metadata, "lt", "le"), default=math.inf)
        power = law.unit_powers.get(name, 0) if law.unit_powers else None
        axes.append(Axis(name, low, high, power))
    return tuple(sorted(axes, key=lambda axis: (not axis.power, axis.name not in ("loc", "scale"))))


def _limits(rules: Iterable[object], *keys: str) -> list[float]:
    return [limit for rule in rules for key in keys if (limit := getattr(rule, key, None)) is not None]


@dataclass(frozen=True)
class ParameterSpace:
    """The laws that a fit chooses among."""

    law: type[Distribution]
    axes: tuple[Axis, ...]
    fixed: Mapping[str, float]

    @classmethod
    def of(cls, law: type[Distribution], fixed: Mapping[str, float]) -> "ParameterSpace":
        held = {name for name, field in law.model_fields.items() if field.json_schema_extra == HELD}
        return cls(law, tuple(axis for axis in axes_of(law) if axis.name not in {*fixed, *held}), fixed)

    @classmethod
    def around(cls, law: Distribution, fixed: Iterable[str] = ()) -> "ParameterSpace":
        """The laws that a fitted one was chosen among."""
        return cls.of(type(law), {name: getattr(law, name) for name in fixed})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    def at(self, point: Array) -> Distribution | None:
        """None where the parameters overflow, or the law refuses them."""
        try:
            free = {axis.name: axis.value(x) for axis, x in zip(self.axes, point.tolist(), strict=True)}
            return self.law(**self.fixed, **free)
        except (ValueError, OverflowError):
            return None

    def point(self, law: Distribution) -> Array:
        return np.array([axis.coordinate(getattr(law, axis.name)) for axis in self.axes])

    def starts(self, age: float) -> Array:
        grid = np.array(list(itertools.product(*(axis.guesses(age) for axis in self.axes))))
        return grid if len(grid) <= _MOST_STARTS else np.random.default_rng(0).choice(grid, _MOST_STARTS)

    def steps(self, point: Array, age: float) -> Array:
        """A modest step along each axis, as the columns of a matrix."""
        sizes = [
            (age**axis.power if axis.power else abs(x) or 1.0) if axis.unbounded else 1.0
            for axis, x in zip(self.axes, point, strict=True)
        ]
        return np.diag(sizes) / 10
