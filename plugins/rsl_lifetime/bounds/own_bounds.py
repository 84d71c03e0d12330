"""Bounds for parts that each have their own law.

A profile likelihood for each of a million parts is out of reach. So the region is rebuilt from the fit's
covariance, in the form that it has for a log-location-scale law: slices along the shape, each an ellipsoid of
coefficients whose size follows the slice's spread of lives. A part's worst stretch in a slice is then one
square root. The region is centred on the estimates less their bias, and widened as Student's t is. The
simulations of benchmarks/bench_small_samples.py check it.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.data.design import combined, squared_length
from rsl_lifetime.fitting.optimiser import UnboundedRegion
from rsl_lifetime.laws.catalogue import OWN_LAWS
from rsl_lifetime.laws.exponential import Exponential
from rsl_lifetime.laws.own import OwnLaw, expected_growth, growth_for
from rsl_lifetime.laws.rayleigh import Rayleigh
from rsl_lifetime.laws.scaling import log_spread
from rsl_lifetime.laws.weibull import Weibull
from rsl_lifetime.part_laws import RegressionLaws
from rsl_lifetime.regression_evidence import FittedRegression

MOST_SHAPES = 3
LEAST_FAILURES, SPARE_FAILURES = 10, 5
"""A bound needs so many failures in all, and so many more than there are parameters."""
_SLICES = 7


class Slice(NamedTuple):
    law: Distribution
    move: Array
    """Of the law's coordinates."""
    shift: float
    """Of every part's ln stretch."""
    lean: Array
    """The move, as the coefficients follow it."""
    radius: float


class SlicedRegion:
    """One fit's region. Raises `UnboundedRegion` where no bound can be vouched for."""

    def __init__(self, fit: FittedRegression, failures: float, confidence: float) -> None:
        self.fit, size, shapes = fit, len(fit.coefficients), len(fit.coordinates)
        if failures < max(LEAST_FAILURES, size + shapes + SPARE_FAILURES):
            raise UnboundedRegion
        covariance = np.array(fit.covariance)[: size + shapes, : size + shapes]
        of_shapes = covariance[size:, size:]
        self.regression = np.linalg.solve(of_shapes, covariance[size:, :size])
        conditional = covariance[:size, :size] - covariance[:size, size:] @ self.regression
        self.factor = _triangular_root(conditional)
        z = NormalDist().inv_cdf(confidence)
        student = 1 + (z * z + 1) / (4 * (failures - size)) if shapes else 1.0
        self.z = z * student / math.cos(math.pi / _SLICES / 2) ** shapes
        errors = np.linalg.cholesky(of_shapes)
        spread_slope, anchor_slope = (
            self._slopes(figure, errors) for figure in (self._log_spread, self._anchor)
        )
        narrowing, lengthening = _overfit(fit, failures)
        centre, shortening = narrowing * of_shapes @ spread_slope, lengthening * math.sqrt(conditional[0, 0])
        wider = spread_slope @ errors / (np.linalg.norm(spread_slope @ errors) or 1.0)
        self.slices = []
        for angles in itertools.product((np.arange(_SLICES) + 0.5) * math.pi / _SLICES, repeat=shapes):
            sines = np.cumprod([1.0, *np.sin(angles)])
            direction = sines[:-1] * np.cos(angles)
            # The narrow end stays where it is: for a part older than the data, that end is the worst.
            move = min(1.0, 1 + direction @ wider) * centre + self.z * errors @ direction
            law = self._law(move)
            widening = math.exp(self._log_spread(law) - self._log_spread(fit.law))
            lean = move * math.sqrt(widening)
            # What follows the coordinates in a straight line is the age at which the failures lie.
            shift = float(anchor_slope @ lean) - (self._anchor(law) - self._anchor(fit.law)) - shortening
            if not math.isfinite(shift + widening):
                raise UnboundedRegion
            self.slices.append(Slice(law, move, shift, lean, self.z * sines[-1] * widening))

    def _law(self, move: Array) -> Distribution:
        if (law := self.fit.law_after(move)) is None:
            raise UnboundedRegion
        return law

    def _log_spread(self, law: Distribution) -> float:
        return float(np.log(log_spread(law)))

    def _anchor(self, law: Distribution) -> float:
        return float(np.log(law.span_until(np.zeros(1), np.array([self.fit.level]))[0]))

    def _slopes(self, figure: Callable[[Distribution], float], errors: Array) -> Array:
        steps = 1e-3 * errors.T
        rises = [(figure(self._law(step)) - figure(self._law(-step))) / 2 for step in steps]
        return np.asarray(np.linalg.solve(steps, np.array(rises)), float)

    def laws(self, parts: RegressionLaws) -> Iterator[OwnLaw]:
        """Those among which each part's worst lies."""
        fit, matrix = self.fit, parts.matrix
        own = parts.log_stretch if fit is parts.evidence.fits[0] else combined(fit.coefficients, matrix)
        error, variance = np.sqrt(squared_length(self.factor, matrix)), self._worst_variance(parts)
        following = [combined(row, matrix) for row in self.regression]
        # Under this plugin's laws a shorter stretch is worse at every age. Under others it may not be.
        sides = (-1,) if type(fit.law) in OWN_LAWS else (-1, 1)
        for each, side in itertools.product(self.slices, sides):
            shift = side * each.radius * error + each.shift
            for lean, slope in zip(each.lean, following, strict=True):
                shift += lean * slope
            yield parts.moved(fit, each.law, own, shift, each.move, variance)

    def _worst_variance(self, parts: RegressionLaws) -> Array | None:
        """The more units differ, the worse for one that failed more than expected; for others, the less."""
        if (frailty := self.fit.frailty) is None:
            return None
        (seen, table), reach = parts.history(self.fit), self.z * frailty.standard_error
        high = frailty.variance + reach + reach**2 / (2 * (frailty.variance + frailty.standard_error))
        return np.where(seen > table[0], high, max(frailty.variance - reach, 0.0))


def _overfit(fit: FittedRegression, failures: float) -> tuple[float, float]:
    """How far a fit narrows ln spread, in its variances; and lengthens ln life, in its standard errors.

    Both grow with the number of coefficients. The form is that of the first-order biases of normal and
    exponential regression, without censoring and under heavy censoring. The constants are set by simulation.
    """
    size, complete = len(fit.coefficients), fit.completeness
    extreme_value = isinstance(fit.law, Weibull | Exponential | Rayleigh)
    share = complete**2 if extreme_value else complete**0.7
    narrowing = (1 + complete) / 2 + share * size * failures / (failures - size)
    skew = 0.7 - 1.5 * complete if extreme_value else 0.6 * (1 - complete)
    return narrowing, skew * size / (2 * math.sqrt(failures))


def _triangular_root(covariance: Array) -> Array:
    """A matrix R, with half its elements 0, for which R' R is the covariance."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    return np.asarray(np.linalg.qr((eigenvectors * np.sqrt(np.maximum(eigenvalues, 0.0))).T, mode="r"))


class OwnBounds:
    """The worst values, for each of some parts, over the regions of a fit and of its close rivals."""

    def __init__(self, regions: list[SlicedRegion], parts: RegressionLaws) -> None:
        self._regions, self._parts = regions, parts

    def _worst(self, pick: np.ufunc, figure: Callable[[OwnLaw], Array]) -> Array:
        worst = figure(self._parts.law)
        for law in (law for region in self._regions for law in region.laws(self._parts)):
            pick(worst, figure(law), out=worst)
        return worst

    def shortest_span(self, age: Array, added: Array | float) -> Array:
        each = np.full_like(age, added)
        return self._worst(np.minimum, lambda law: law.span_until(age, each))

    def greatest_added(self, age: Array, span: Array | float) -> Array:
        each = np.full_like(age, span)
        return self._worst(np.maximum, lambda law: law.added_hazard(age, each))

    def greatest_expected(self, age: Array, span: Array | float) -> Array:
        each = np.full_like(age, span)
        return self._worst(np.maximum, lambda law: expected_growth(law, age, each))

    def earliest_age(self, level: Array) -> Array:
        return self._worst(np.minimum, lambda law: np.maximum(law.age_at(growth_for(law, level)), 0.0))
