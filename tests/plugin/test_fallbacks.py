"""What a law gets from its cumulative hazard alone, against mpmath and closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy.special import log_ndtr

from rsl_engine.plugin import Distribution
from rsl_engine.plugin.quadrature import integrate


class Power(Distribution):
    name = "power"
    scale: float
    shape: float

    def cumulative_hazard(self, age):
        return (age / self.scale) ** self.shape


class Lomax(Distribution):
    name = "lomax"
    shape: float

    def cumulative_hazard(self, age):
        return self.shape * np.log1p(age)


class Uniform(Distribution):
    name = "uniform"

    def support(self):
        return 2.0, 5.0

    def cumulative_hazard(self, age):
        return -np.log1p(-np.clip((age - 2) / 3, 0, 1))


class Bell(Distribution):
    name = "bell"
    mean: float

    def support(self):
        return -math.inf, math.inf

    def cumulative_hazard(self, age):
        return -log_ndtr(self.mean - age)


def close(expected, rel=1e-8):
    return pytest.approx(np.array(expected, float), rel=rel, abs=0)


@pytest.mark.parametrize("scale", [1e-6, 1, 3e9])
@pytest.mark.parametrize("shape", [0.3, 1, 2.2, 40])
def test_a_power_law_in_any_unit(scale, shape):
    law, levels = Power(scale=scale, shape=shape), np.array([1e-12, 1e-3, 1, 50, 1e6])
    ages = scale * levels ** (1 / shape)
    assert law.age_at(levels) == close(ages, 1e-13)
    assert law.hazard(ages) == close(shape * levels / ages)
    for added in (1e-12, 1e-5, 2):
        spans = ages * np.expm1(np.log1p(added / levels) / shape)
        assert law.span_until(ages, np.full(5, added)) == close(spans)
        assert law.added_hazard(ages, spans) == close([added] * 5)
    rest = [scale / shape * mp.gammainc(1 / shape, level) * mp.exp(level) for level in levels]
    assert law.time_alive(ages, np.full(5, np.inf)) == close(rest)
    first = [scale / shape * mp.gammainc(1 / shape, 0, level) for level in levels]
    assert law.time_alive(np.zeros(5), ages) == close(first)
    assert law.mean_life() == close(scale * math.gamma(1 + 1 / shape))


@pytest.mark.parametrize(("shape", "expected"), [(0.5, math.inf), (1, 0.25), (3, 0)])
def test_the_hazard_of_a_new_part(shape, expected):
    assert Power(scale=4, shape=shape).hazard(np.zeros(1))[0] == pytest.approx(expected)


@pytest.mark.parametrize(("shape", "mean"), [(3, 0.5), (1.01, 100), (1, math.inf), (0.5, math.inf)])
def test_a_heavy_tail_is_summed_or_found_to_diverge(shape, mean):
    assert Lomax(shape=shape).mean_life() == pytest.approx(mean, rel=1e-8)


def test_a_support_with_two_ends():
    law, ages = Uniform(), np.array([0, 2, 4, 4.999, 5, 6])
    assert law.age_at(np.array([0, math.log(2), 80, np.inf])) == close([2, 3.5, 5, 5])
    assert law.hazard(ages) == close([0, 1 / 3, 1, 1000, np.inf, np.inf], 1e-6)
    assert law.span_until(ages, np.full(6, math.log(2))) == close([3.5, 1.5, 0.5, 0.0005, 0, 0])
    assert law.time_alive(ages, np.full(6, np.inf)) == close([3.5, 1.5, 0.5, 0.0005, 0, 0])
    assert law.mean_life() == close(3.5)


@pytest.mark.parametrize("mean", [-2, 1, 30, 3000])
def test_a_support_below_zero_and_a_narrow_law(mean):
    law, scores = Bell(mean=mean), np.array([-5.0, 0, 1, 30])
    hazards = np.array([float(mp.npdf(z) / mp.ncdf(-z)) for z in scores])
    assert law.hazard(mean + scores) == close(hazards, 1e-7)
    assert law.time_alive(mean + scores, np.full(4, np.inf)) == close(hazards - scores, 1e-7)
    assert law.mean_life() == close(mean)


def test_a_result_does_not_depend_on_the_batch():
    law, rng = Power(scale=300, shape=2.2), np.random.default_rng(1)
    first, second = rng.lognormal(4, 3, 25), rng.lognormal(0, 5, 25)
    for method in (law.added_hazard, law.span_until, law.time_alive):
        assert list(method(first, second)) == [method(first[[i]], second[[i]])[0] for i in range(25)]


def test_unknown_stays_unknown():
    law, gap, one = Power(scale=1, shape=2), np.array([np.nan]), np.ones(1)
    results = [law.age_at(gap), law.hazard(gap)]
    results += [method(gap, one) for method in (law.added_hazard, law.span_until, law.time_alive)]
    assert np.isnan(results).all()


def test_quadrature_finds_a_sudden_drop():
    edges = np.array([1e-6, 0.3, 0.999])
    areas = integrate(lambda x, rows: 1.0 * (x < edges[rows]), np.zeros(3), np.ones(3), np.full(3, 1e-12))
    assert areas == pytest.approx(edges, abs=1e-10)
