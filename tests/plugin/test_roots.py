import numpy as np
import pytest
from scipy.optimize import brentq

from rsl_engine.plugin import find_roots
from rsl_engine.plugin.quadrature import integrate

SHAPES = {
    "smooth": lambda x, root: np.expm1(x - root),
    "flat at the root": lambda x, root: (x - root) ** 3,
    "a step": lambda x, root: np.where(x < root, 1.0, -1.0),
    "infinite far off": lambda x, root: np.where(x > 9.5, np.inf, np.log(x / root)),
}


def solve(shape, roots, rows):
    def function(x, rows):
        return shape(x, roots[rows])

    low, high = np.full(len(rows), 1e-3), np.full(len(rows), 10.0)
    return find_roots(function, rows, (low, high), (function(low, rows), function(high, rows)))


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_roots_are_brents_and_the_same_alone_as_in_a_batch(shape):
    roots = np.random.default_rng(1).uniform(0.01, 9, 40)
    together = solve(shape, roots, np.arange(40))
    expected = [brentq(lambda x, r=r: float(shape(x, r)), 1e-3, 9.4, xtol=1e-15, maxiter=500) for r in roots]
    np.testing.assert_allclose(together.x, expected, rtol=1e-12)
    assert (together.value * np.sign(together.other_value) <= 0).all()
    alone = np.hstack([solve(shape, roots, np.array([row])) for row in range(40)])
    np.testing.assert_array_equal(alone, together)


@pytest.mark.parametrize("rows", [[0], [0, 0]])
@pytest.mark.parametrize(
    "shape", [lambda x, root: x + root, lambda x, root: np.where(abs(x - root) < 1, np.nan, x - root)]
)
def test_no_root_is_made_up_without_a_change_of_sign_or_across_nan(shape, rows):
    assert np.isnan(solve(shape, np.array([5.0]), np.array(rows)).x).all()


def test_an_integral_is_the_same_among_few_as_among_many():
    ends = np.linspace(0.1, 3, 400)
    few, many = (
        integrate(lambda x, _: np.exp(-x), np.zeros(n), ends[:n], np.full(n, 1e-12)) for n in (3, 400)
    )
    np.testing.assert_array_equal(few, many[:3])
    np.testing.assert_allclose(many, -np.expm1(-ends), rtol=1e-12)
