"""The contract of a life distribution."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from rsl_engine.base.columns import Array
from rsl_engine.base.fields import Schema
from rsl_engine.base.words import Words
from rsl_engine.plugin import fallbacks


class Distribution(Schema):
    """A law of life: its parameters, as pydantic fields, and its cumulative hazard H(t) = -ln S(t).

    Every other method has a numerical fallback; override it where there is a closed form. Methods work
    element by element on float arrays of one shape, and an element's result never depends on the others.
    Callers silence numpy's floating-point warnings.

    Attributes:
        name: What policies call it, under `law`.

    >>> import numpy as np
    >>> class Rayleigh(Distribution):
    ...     name = "my_rayleigh"
    ...     sigma: float
    ...     def cumulative_hazard(self, age):
    ...         return age**2 / (2 * self.sigma**2)
    >>> Rayleigh(sigma=10).age_at(np.array([2.0])).round(6)
    array([20.])
    """

    name: ClassVar[str]
    title: ClassVar[Words | None] = None
    """The name in explanations, where it differs from `name`."""
    unit_powers: ClassVar[Mapping[str, int]] = {}
    """The parameters that carry the model's unit: 1 for a scale, -1 for a rate."""

    examples: ClassVar[Sequence[Mapping[str, Any]]] = ()
    """`params` for the conformance suite, where it cannot make them up. Any model's name is a stock model."""

    @abstractmethod
    def cumulative_hazard(self, age: Array) -> Array:
        """H(age): it never falls, and is infinite from the end of the support on."""

    def support(self) -> tuple[float, float]:
        """The ages between which failure can happen."""
        return 0.0, math.inf

    def age_at(self, cumulative_hazard: Array) -> Array:
        """The age at which H reaches `cumulative_hazard`: its inverse."""
        return fallbacks.age_at(self, cumulative_hazard)

    def hazard(self, age: Array) -> Array:
        """h(age), the derivative of H."""
        return fallbacks.hazard(self, age)

    def added_hazard(self, age: Array, span: Array) -> Array:
        """H(age + span) - H(age), without cancellation when the span is short."""
        return fallbacks.added_hazard(self, age, span)

    def span_until(self, age: Array, added_hazard: Array) -> Array:
        """The span over which H grows by `added_hazard` from `age`; 0 past the end of the support."""
        return fallbacks.span_until(self, age, added_hazard)

    def time_alive(self, age: Array, span: Array) -> Array:
        """The integral of S from `age` to `age + span`, over S(age). The span may be infinite."""
        return fallbacks.time_alive(self, age, span)

    def mean_life(self) -> float:
        """The mean of the law; infinite where the tail is too heavy to have one."""
        return fallbacks.mean_life(self)

    @classmethod
    def build(cls, params: Mapping[str, Any], unit: str, models: Callable[[str], Any]) -> Self:
        """Make the law from a policy's `params`, whose scalars are all text, for ages in `unit`.

        Override it in a law that is made of other models: `models(name)` gives a `Model` of the policy, in
        its own unit, or raises `OptionError` for an unknown name or a cycle.
        """
        return cls.model_validate(params)


@dataclass(frozen=True)
class DistributionFamily:
    """Many laws under one prefix, made on demand: `law: NAME.member`.

    Attributes:
        name: The prefix.
    """

    name: str
    member: Callable[[str], type[Distribution]]
    """Gives the law for the part after the dot, or raises `OptionError`."""
    examples: Sequence[str] = ()
    """Members for the conformance suite to try."""
