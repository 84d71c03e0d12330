"""Rounding of estimates for people to read. Only text is rounded: no verdict or JSON number rests on it."""

from typing import Any

import numpy as np

from rsl_engine.base.columns import Array

DOWN, NEAREST, UP = -1, 0, 1
ESTIMATE_DIGITS = 3
_POWERS = np.array([float(f"1e{power}") for power in range(310)])
"""The last is infinite."""
_NOISE = 1e-12
"""23.999999999999996 is 24, and is not rounded down to 23.9."""


def round_significant(values: Any, digits: Any, direction: int) -> Array:
    """To so many significant digits, within the whole part too.

    >>> float(round_significant(516831.0, 3, DOWN)), float(round_significant(0.19431, 3, UP))
    (516000.0, 0.195)
    """
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
        # Whole powers of ten are exact as floats, and their inverses are not.
        above, below = _power_of_ten(decimals), _power_of_ten(-decimals)
        scaled = values * above / below
        if direction == NEAREST:
            whole = np.rint(scaled)
        else:
            whole = direction * np.ceil(direction * scaled - np.abs(scaled) * _NOISE)
        rounded = whole * below / above
        return np.where(np.isfinite(rounded), rounded, values)


def _power_of_ten(exponents: Any) -> Any:
    """1 for a negative exponent. A table is five times quicker than `**`."""
    return _POWERS.take(np.fmin(np.maximum(exponents, 0), len(_POWERS) - 1).astype(np.intp))
