"""What a model with covariates or frailty keeps: enough for any part's law and its bounds."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat

from rsl_engine.plugin import Array, Covariate, Distribution, Mask, Schema
from rsl_lifetime.data.design import Design
from rsl_lifetime.data.spellings import digits_of, loosely, spelt_twice
from rsl_lifetime.evidence import BoundsCache, Observations
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.catalogue import NamedLaw


class Frailty(Schema):
    """The variance of the units' factors, and for each unit the failures that the law expected of it."""

    variance: NonNegativeFloat
    standard_error: NonNegativeFloat
    expected: tuple[float, ...]
    slopes: tuple[tuple[float, ...], ...]
    """Of ln `expected`: a row for ln stretch, and one for each of the law's free coordinates."""

    @cached_property
    def table(self) -> Array:
        """`expected` over `slopes`, with a last column for a unit that was never seen."""
        return np.pad(np.array([self.expected, *self.slopes]), ((0, 0), (0, 1)))


class FittedRegression(Schema):
    """A part's law is `law`, stretched by exp(`coefficients` · (1, its column of the design))."""

    law: NamedLaw
    fixed: tuple[str, ...]
    coefficients: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    """Of the coefficients, then the law's free coordinates, then any frailty's variance."""
    level: float
    """The mean of H at the failures."""
    completeness: float
    """Twice the mean of F since entry at the failures: 1 without censoring, near 0 where few parts fail."""
    frailty: Frailty | None = None

    @cached_property
    def space(self) -> ParameterSpace:
        return ParameterSpace.around(self.law, self.fixed)

    @cached_property
    def coordinates(self) -> Array:
        return self.space.point(self.law)

    def law_after(self, move: Array) -> Distribution | None:
        return self.space.at(self.coordinates + move)


class Units(Schema):
    """The column that names a unit, and each unit's failures on record."""

    column: str
    names: tuple[str, ...]
    failures: tuple[float, ...]
    watched_until: tuple[float, ...] = ()
    """The greatest age at which each was seen."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def seen(self) -> Array:
        """`failures`, with a last element for a unit that was never seen."""
        return np.append(self.failures, 0.0)

    @cached_property
    def loose_names(self) -> frozenset[str]:
        return frozenset(map(loosely, self.names))

    @cached_property
    def digits(self) -> frozenset[str]:
        return frozenset(map(digits_of, self.loose_names))

    @cached_property
    def split(self) -> Mask:
        """The units whose name the data write in a second way too. The last is one never seen."""
        twice = {name for spellings in spelt_twice(self.names) for name in spellings}
        return np.array([name in twice for name in self.names] + [False])

    def has_one_like(self, name: str) -> bool:
        """As `P-0270` is like `p270`, and either is like `270`. It is not like `Q270`."""
        loose = loosely(name)
        if loose in self.loose_names:
            return True
        number = digits_of(loose)
        return bool(number) and (number in self.digits if number == loose else number in self.loose_names)


class RegressionFits(Observations):
    """Its `sample` has each age as it would be for the typical part, which is the centre of the design."""

    design: Design
    fits: tuple[FittedRegression, ...]
    """The model's own, and then under `law: auto` its close rivals."""
    failures: float
    units: Units | None = None
    extrapolate: bool = False

    def covariates(self) -> Sequence[Covariate]:
        terms = *self.design.terms, *(source.term for source in self.design.sources)
        own = [Covariate(t.expression, t.kind, t.levels + t.unfailed) for t in terms]
        return [*own, Covariate(self.units.column, "text", self.units.names)] if self.units else own

    @cached_property
    def bounds(self) -> dict[float, Any]:
        """The regions set up so far, by confidence."""
        return BoundsCache()

    def needs_version(self) -> int:
        return 2
