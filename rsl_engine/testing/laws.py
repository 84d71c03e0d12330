"""What every life distribution must satisfy."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import PrivateAttr

from rsl_engine.base.columns import Array
from rsl_engine.plugin.distributions import Distribution

_LEVELS = np.array([1e-6, 1e-3, 0.05, 0.3, 1.0, 2.5, 6.0])
_FAR_LEVELS = np.array([30.0, 100.0, 600.0])
_AGREES = 1e-6


class _OnlyH(Distribution):
    """Another law without its fast paths."""

    name = "generic"
    _law: Distribution = PrivateAttr()

    def cumulative_hazard(self, age: Array) -> Array:
        return self._law.cumulative_hazard(age)

    def support(self) -> tuple[float, float]:
        return self._law.support()


def law_faults(law: Distribution) -> Iterator[str]:
    if faults := list(_shape_faults(law)):
        yield from faults
        return
    generic = _OnlyH()
    generic._law = law
    ages = generic.age_at(_LEVELS)
    if not np.allclose(law.cumulative_hazard(ages), _LEVELS, rtol=_AGREES, atol=0):
        yield f"H does not rise steadily through the values from {_LEVELS[0]:g} to {_LEVELS[-1]:g}"
        return
    spans = np.abs(ages - ages[::-1]) / 3 + np.ptp(ages) / 1000
    calls: dict[str, tuple[Array, ...]] = {
        "cumulative_hazard": (ages,),
        "age_at": (_LEVELS,),
        "hazard": (ages,),
        "added_hazard": (ages, spans),
        "span_until": (ages, _LEVELS[::-1]),
        "time_alive": (ages, np.where(_LEVELS == 1, np.inf, spans)),
        "mean_life": (),
    }
    for name, arguments in calls.items():
        yield from _method_faults(law, generic, name, arguments)
    yield from _tail_faults(law, generic)


def _shape_faults(law: Distribution) -> Iterator[str]:
    start, end = law.support()
    steps = 2.0 ** np.arange(-40, 40, 0.25)
    ages = np.append(start, start + steps) if math.isfinite(start) else np.concatenate([-steps[::-1], steps])
    ages = np.concatenate([ages[ages < end], [end, end + abs(end)] if math.isfinite(end) else []])
    levels = np.asarray(law.cumulative_hazard(ages))
    if levels.shape != ages.shape:
        yield f"H gives shape {levels.shape} for {len(ages)} ages"
    elif np.isnan(levels).any():
        yield f"H is NaN at age {ages[np.isnan(levels)][0]:.6g}; if the law ends there, say so in `support`"
    elif levels[0] != 0 if math.isfinite(start) else levels[0] > 1e-6:
        yield f"H does not start at 0: it is {levels[0]:.6g} at age {ages[0]:.6g}"
    elif (falls := levels[1:] < levels[:-1] * (1 - 1e-12)).any():
        yield f"H falls after age {ages[:-1][falls][0]:.6g}"
    elif math.isfinite(end) and levels[-1] != np.inf:
        yield f"H is not infinite past the end of the support, {end:.6g}"


def _method_faults(
    law: Distribution, generic: Distribution, name: str, arguments: tuple[Array, ...]
) -> Iterator[str]:
    method = getattr(law, name)
    actual, expected = np.asarray(method(*arguments)), np.asarray(getattr(generic, name)(*arguments))
    # Where a law extends below 0, an age near 0 has no digits of its own.
    floor = 1e-12 * np.ptp(expected) if name == "age_at" and law.support()[0] < 0 else 0.0
    if actual.shape != expected.shape:
        yield f"`{name}` gives shape {actual.shape} instead of {expected.shape}"
    elif (wrong := ~np.isclose(actual, expected, rtol=_AGREES, atol=floor)).any():
        at = ", ".join(f"{argument[wrong][0]:.6g}" for argument in arguments)
        yield f"`{name}({at})` is {actual[wrong][0]:.9g}, but from H alone it is {expected[wrong][0]:.9g}"
    elif arguments:
        for form in (np.atleast_1d, np.asarray):
            alone: Any = [np.ravel(method(*map(form, row)))[0] for row in zip(*arguments, strict=True)]
            if not np.allclose(alone, actual, rtol=1e-12, atol=0):
                yield f"`{name}` gives one result for a value alone and another for it in an array"
                return


def _tail_faults(law: Distribution, generic: Distribution) -> Iterator[str]:
    """Survival underflows long before H does, so a law written through S fails here."""
    ages, end = generic.age_at(_FAR_LEVELS), law.support()[1]
    inside = ages < (end - 1e-6 * abs(end) if math.isfinite(end) else 1e150)
    ages, levels = ages[inside], _FAR_LEVELS[inside]
    results = {
        "hazard": law.hazard(ages),
        "age_at": law.age_at(levels),
        "span_until": law.span_until(ages, levels / 1000),
    }
    if not np.allclose(law.cumulative_hazard(ages), levels, rtol=_AGREES, atol=0):
        yield "H is not finite and smooth far in the tail; compute it directly, not as -log(S)"
    for name, values in results.items():
        if not (np.isfinite(values) & (values > 0)).all():
            yield f"`{name}` is not finite and above 0 far in the tail"
