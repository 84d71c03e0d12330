import numpy as np
import pytest

from rsl_engine.base.rounding import DOWN, NEAREST, UP, round_significant


@pytest.mark.parametrize("direction", [DOWN, NEAREST, UP])
@pytest.mark.parametrize("digits", [1, 3, 11])
def test_one_figure_is_rounded_as_it_is_in_a_column(direction, digits):
    random, powers = np.random.default_rng(2), 10.0 ** np.arange(-12, 13)
    spread = random.normal(size=200) * 10.0 ** random.integers(-220, 220, 200)
    values = np.concatenate([spread, powers, np.nextafter(powers, 0), [0, 0.125, 2.5, np.inf, np.nan]])
    column = round_significant(values, digits, direction)
    np.testing.assert_array_equal([round_significant(v, digits, direction) for v in values.tolist()], column)
    alone = [round_significant(np.array([v]), np.array([float(digits)]), direction)[0] for v in values]
    np.testing.assert_array_equal(alone, column)
