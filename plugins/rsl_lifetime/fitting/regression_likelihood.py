"""The log-likelihood of an accelerated failure time model, with or without a gamma frailty for each unit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.data.rows import LifeRows
from rsl_lifetime.fitting.row_terms import Expansion, WeibullTerms, by_differences, row_values
from rsl_lifetime.fitting.space import ParameterSpace
from rsl_lifetime.laws.scaling import log_spread
from rsl_lifetime.laws.weibull import Weibull

_DIFFERENCE_STEP = 3e-4
_BLOCK = 6144
"""Rows at a time, so that their arrays stay in the processor's cache."""


class Quadratic(NamedTuple):
    """The log-likelihood at a point, its gradient, and minus its Hessian."""

    value: float
    gradient: Array
    information: Array


@dataclass(frozen=True)
class RegressionLikelihood:
    """A point holds the coefficients, the coordinates of `space`, and with `units` ln of the variance."""

    space: ParameterSpace
    rows: LifeRows
    matrix: Array
    """A row for each coefficient."""
    units: NDArray[np.intp] | None = None
    """Each row's unit, from 0."""

    def law(self, point: Array) -> Distribution | None:
        return self.space.at(self._coordinates(point))

    def steps(self, point: Array) -> Array:
        """A natural size of a change in ln stretch, and in each of the law's coordinates."""
        law = self.law(point)
        own = 10 * np.diag(self.space.steps(self._coordinates(point), self._age))
        return np.array([log_spread(law) if law else math.nan, *own])

    def terms(self, point: Array) -> tuple[Expansion, Expansion] | None:
        """Each row's event term and exposure; None where there is no such law."""
        if (law := self.law(point)) is None:
            return None
        log_stretch = point[: len(self.matrix)] @ self.matrix
        if self._weibull and isinstance(law, Weibull):
            return self._weibull(law, log_stretch)

        def values_at(move: Array) -> Array:
            near = self.space.at(self._coordinates(point) + move[1:])
            unknown = np.full((2, len(log_stretch)), np.nan)
            return row_values(near, self.rows, log_stretch + move[0]) if near else unknown

        return by_differences(values_at, _DIFFERENCE_STEP * self.steps(point))

    def __call__(self, point: Array) -> Quadratic | None:
        """None where it cannot be computed."""
        if self.units is None and len(self.rows.time) > _BLOCK:
            parts = [part for block in self._blocks if (part := block(point))]
            return Quadratic(*map(sum, zip(*parts, strict=True))) if len(parts) == len(self._blocks) else None  # type: ignore[arg-type]
        if (terms := self.terms(point)) is None:
            return None
        if self.units is None:
            found = self._summed(*terms, None)
        else:
            found = self._with_frailty(*terms, float(np.exp(-point[-1])))
        return found if all(np.isfinite(part).all() for part in found) else None

    def by_unit(self, values: Array) -> Array:
        assert self.units is not None
        return np.asarray(np.bincount(self.units, values), float)

    def _coordinates(self, point: Array) -> Array:
        return point[len(self.matrix) : len(self.matrix) + len(self.space.axes)]

    @cached_property
    def _blocks(self) -> list["RegressionLikelihood"]:
        spans = (slice(start, start + _BLOCK) for start in range(0, len(self.rows.time), _BLOCK))
        return [RegressionLikelihood(self.space, self.rows.take(at), self.matrix[:, at]) for at in spans]

    @cached_property
    def _age(self) -> float:
        return float(np.fmax(self.rows.time, self.rows.upper).max()) or 1.0

    @cached_property
    def _weibull(self) -> WeibullTerms | None:
        closed = self.space.law is Weibull and self.space.names == ("shape",) and not self.rows.between.any()
        return WeibullTerms(self.rows) if closed else None

    def _summed(self, event: Expansion, exposure: Expansion, weights: Array | None) -> Quadratic:
        def net(gain: Array, loss: Array) -> Array:
            return gain - (loss if weights is None else weights * loss)

        matrix, size = self.matrix, len(self.matrix)
        first = [net(*pair) for pair in zip(event.first, exposure.first, strict=True)]
        gradient = np.array([*matrix @ first[0], *(each.sum() for each in first[1:])])
        hessian = np.zeros((len(gradient), len(gradient)))
        for (i, j), gain in event.second.items():
            second, at = net(gain, exposure.second[i, j]), size + j - 1
            if j == 0:
                hessian[:size, :size] = (matrix * second) @ matrix.T
            elif i == 0:
                hessian[:size, at] = hessian[at, :size] = matrix @ second
            else:
                hessian[size + i - 1, at] = hessian[at, size + i - 1] = second.sum()
        return Quadratic(float(event.value.sum() - exposure.value.sum()), gradient, -hessian)

    def _with_frailty(self, event: Expansion, exposure: Expansion, k: float) -> Quadratic:
        """A unit adds Σ ln h + ln Γ(k + n) - ln Γ(k) - n ln k - (k + n) ln(1 + E / k)."""
        seen, expected = self.by_unit(self.rows.failures), self.by_unit(exposure.value)
        factor, shrink = (k + seen) / (k + expected), np.log1p(expected / k)
        rest = self._summed(event, exposure, factor[self.units])
        slopes = np.array(
            [self.by_unit(each) for each in (*self.matrix * exposure.first[0], *exposure.first[1:])]
        )
        gammas, digammas, trigammas = _gamma_sums(seen, k)
        value = event.value.sum() + gammas - (k + seen) @ shrink
        # These are derivatives in ln k, which is minus the point's last coordinate.
        once = digammas + k * np.sum(1 - factor - shrink)
        twice = once + trigammas + k * np.sum(expected / (k + expected) - k * (1 - factor) / (k + expected))
        information = np.zeros((len(slopes) + 1, len(slopes) + 1))
        information[:-1, :-1] = rest.information - (slopes * (factor / (k + expected))) @ slopes.T
        information[:-1, -1] = information[-1, :-1] = -k * slopes @ ((1 - factor) / (k + expected))
        information[-1, -1] = -twice
        return Quadratic(float(value), np.append(rest.gradient, -once), information)


def _gamma_sums(seen: Array, k: float) -> tuple[float, float, float]:
    """Over the units: ln Γ(k + n) - ln Γ(k) - n ln k; k (ψ(k + n) - ψ(k)); and k² (ψ'(k + n) - ψ'(k))."""
    if seen.max() <= 1e5:  # sums over j < n keep their digits for a large k
        units = np.cumsum(np.bincount(seen.astype(np.intp))[::-1])[::-1][1:]
        ratios = np.arange(len(units)) / k
        return (
            float(np.sum(units * np.log1p(ratios))),
            np.sum(units / (1 + ratios)),
            -np.sum(units / (1 + ratios) ** 2),
        )
    from scipy.special import gammaln, polygamma

    return (
        np.sum(gammaln(k + seen) - gammaln(k) - seen * np.log(k)),
        k * np.sum(polygamma(0, k + seen) - polygamma(0, k)),
        k * k * np.sum(polygamma(1, k + seen) - polygamma(1, k)),
    )
