"""Arithmetic on floats that gives what decimals give on paper.

A float holds a reading such as 32.3 to half a unit in its last place, so a sum or a product of two is within
a few such units of the true decimal result. Where a decimal of up to 14 digits lies that close, it is taken.
Any other result is left as it is, so no error grows beyond that of the operands themselves.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from rsl_engine.base.columns import Array

RELATIVE_TOLERANCE = 2e-15
"""Numbers this close, relatively, are equal: a conversion of units must not tip a comparison."""
_WIDEST_MARGIN = 0.25
"""However large they are, different integers are never equal."""
_ROUNDING_ERROR = 4.5e-16
_PIECE = 1 << 13
_DECIMALS = np.clip(14 - np.floor((np.arange(4096) % 2048 - 1022) * np.log10(2)), 0, 22)
_SCALES = np.array([float(10 ** int(decimals)) for decimals in _DECIMALS])
"""By a float's sign and exponent, the power of ten that makes its first 14 or 15 digits whole."""


def _in_pieces(function: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    """Its many temporary arrays then stay in the processor's cache, which halves its time."""

    @wraps(function)
    def piecewise(left: Array, right: Array) -> Array:
        if (size := max(len(left), len(right))) <= _PIECE:
            return function(left, right)
        result = np.empty(size)
        for rows in (slice(start, start + _PIECE) for start in range(0, size, _PIECE)):
            result[rows] = function(*(side if len(side) == 1 else side[rows] for side in (left, right)))
        return result

    return piecewise


def margin(values: Any) -> Any:
    """How far from each value another may lie and still be equal to it."""
    return np.minimum(np.abs(values) * RELATIVE_TOLERANCE, _WIDEST_MARGIN)


def as_decimal(result: Array, size: Array | None = None) -> Array:
    """`size` is that of the largest number which went into each result, if not the result's own."""
    size = np.abs(result) if size is None else size
    scale = _SCALES.take(size.view(np.int64) >> 52)
    decimal = np.rint(result * scale) / scale
    return np.where(np.abs(decimal - result) <= size * _ROUNDING_ERROR, decimal, result)


@_in_pieces
def add(left: Array, right: Array) -> Array:
    """Numbers that compare equal differ by exactly 0."""
    result, size = left + right, np.maximum(np.abs(left), np.abs(right))
    result[np.abs(result) < margin(size)] = 0.0
    return as_decimal(result, size)


@_in_pieces
def subtract(left: Array, right: Array) -> Array:
    return add(left, -right)


@_in_pieces
def multiply(left: Array, right: Array) -> Array:
    return as_decimal(left * right)


@_in_pieces
def divide(left: Array, right: Array) -> Array:
    return as_decimal(np.where(right == 0, np.nan, left / right))


def floor_divide(left: Array, right: Array) -> Array:
    quotient = np.where(right == 0, np.nan, left / right)
    whole = np.rint(quotient)
    excess = (left - whole * right) * np.sign(right)
    return np.where(excess < -margin(left), whole - 1, whole)


def remainder(left: Array, right: Array) -> Array:
    return subtract(left, multiply(right, floor_divide(left, right)))
