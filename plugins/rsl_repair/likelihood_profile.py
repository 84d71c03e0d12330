"""The maximum of a profile likelihood over the restored age, and the interval around it."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from rsl_engine.plugin import FitError
from rsl_repair.locale import tr

_SHARES = (*(2.0**power for power in range(-6, 3)), 16.0, 64.0, 1024.0)
"""Restored ages to try, as shares of the longest life in the data."""
_SCAN_DROP = 20
"""A drop of the log-likelihood, beyond that of the interval, after which no second peak is looked for."""
_FLAT = 1e-6
_PRECISION = 1e-8


class ProfileInterval(NamedTuple):
    low: float
    estimate: float
    high: float | None
    """None if it is unlimited."""


def profile_interval(
    log_likelihood: Callable[[float], float], longest: float, drop: float
) -> ProfileInterval:
    """The interval's ends lie `drop` below the maximum. `longest` is the longest life in the data."""
    from scipy.optimize import brentq, minimize_scalar

    def profile(share: float) -> float:
        return log_likelihood(float(share) * longest)

    values = _scan(profile, drop)
    shares, best = list(values), max(values, key=values.__getitem__)
    if values[best] - min(values.values()) < _FLAT:
        raise FitError(
            tr(
                "every restored age fits equally well: under this law a unit does not age. Use a "
                "law that can, such as `weibull`."
            )
        )
    if values[best] - values[shares[-1]] < _FLAT:
        raise FitError(
            tr(
                "the likelihood keeps rising with the restored age, so it has no estimate: "
                "repaired units do not behave like new ones of any age. Look for faults that the "
                "repair brings in, or try another law."
            )
        )
    around = shares[max(shares.index(best) - 1, 0)], shares[shares.index(best) + 1]
    optimum = minimize_scalar(
        lambda x: -profile(x), bounds=around, method="bounded", options={"xatol": _PRECISION}
    )
    if -optimum.fun > values[best] + (_FLAT if best == 0 else 0):
        best = float(optimum.x)
        values[best] = profile(best)

    level, shares = values[best] - drop, sorted(values)
    inside = [position for position, share in enumerate(shares) if values[share] >= level]

    def end(position: int) -> float:
        root = brentq(lambda x: profile(x) - level, shares[position], shares[position + 1], xtol=_PRECISION)
        return float(root) * longest

    low = end(inside[0] - 1) if inside[0] else 0.0
    high = end(inside[-1]) if inside[-1] + 1 < len(shares) else None
    return ProfileInterval(low, best * longest, high)


def _scan(profile: Callable[[float], float], drop: float) -> dict[float, float]:
    """An age at which the law cannot be fitted is left out, so it never narrows the interval."""
    values = {0.0: profile(0.0)}
    for share in _SHARES:
        with suppress(FitError):
            values[share] = profile(share)
            if values[share] < max(values.values()) - drop - _SCAN_DROP:
                break
    if len(values) == 1:
        raise FitError(tr("the law cannot be fitted at any restored age above 0. Try another law."))
    return values
