"""The peak of a profile likelihood over the restored age, and the interval around it."""

from collections.abc import Callable
from contextlib import suppress

from rsl_engine.plugin import FitError

_SHARES = (*(2.0**power for power in range(-6, 3)), 16.0, 64.0, 1024.0)
"""Restored ages to try, as shares of the longest life in the data."""
_HOPELESS = 20
"""A fall of the log-likelihood, beyond that of the interval, after which no second peak is looked for."""
_FLAT = 1e-6
_PRECISION = 1e-8


def maximise(
    log_likelihood: Callable[[float], float], longest: float, drop: float
) -> tuple[float, float, float | None]:
    """The low end, the estimate and the high end, None if unlimited. The ends lie `drop` below the peak."""
    from scipy.optimize import brentq, minimize_scalar

    def height(share: float) -> float:
        return log_likelihood(float(share) * longest)

    heights = _scan(height, drop)
    shares, best = list(heights), max(heights, key=heights.__getitem__)
    if heights[best] - min(heights.values()) < _FLAT:
        raise FitError(
            "every restored age fits equally well: under this law a unit does not age. "
            "Use a law that can, such as `weibull`."
        )
    if heights[best] - heights[shares[-1]] < _FLAT:
        raise FitError(
            "the likelihood keeps rising with the restored age, so it has no estimate: repaired units do not "
            "behave like new ones of any age. Look for faults that the repair brings in, or try another law."
        )
    around = shares[max(shares.index(best) - 1, 0)], shares[shares.index(best) + 1]
    peak = minimize_scalar(
        lambda x: -height(x), bounds=around, method="bounded", options={"xatol": _PRECISION}
    )
    if -peak.fun > heights[best] + (_FLAT if best == 0 else 0):
        best = float(peak.x)
        heights[best] = height(best)

    level, shares = heights[best] - drop, sorted(heights)
    inside = [position for position, share in enumerate(shares) if heights[share] >= level]

    def end(position: int) -> float:
        root = brentq(lambda x: height(x) - level, shares[position], shares[position + 1], xtol=_PRECISION)
        return float(root) * longest

    low = end(inside[0] - 1) if inside[0] else 0.0
    return low, best * longest, end(inside[-1]) if inside[-1] + 1 < len(shares) else None


def _scan(height: Callable[[float], float], drop: float) -> dict[float, float]:
    """An age at which the law cannot be fitted is left out, so it never narrows the interval."""
    heights = {0.0: height(0.0)}
    for share in _SHARES:
        with suppress(FitError):
            heights[share] = height(share)
            if heights[share] < max(heights.values()) - drop - _HOPELESS:
                break
    if len(heights) == 1:
        raise FitError("the law cannot be fitted at any restored age above 0. Try another law.")
    return heights
