"""Each row's terms of a regression's log-likelihood, with their derivatives.

The variables are the row's ln stretch, and then the law's free coordinates. A row adds its `event` term, and
takes off its `exposure`: the growth of H while it was watched.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.data.rows import LifeRows
from rsl_lifetime.laws.weibull import Weibull


class Expansion(NamedTuple):
    """For each row a value, its first derivatives, and its second ones by (i, j) with i <= j."""

    value: Array
    first: list[Array]
    second: dict[tuple[int, int], Array]


def row_values(law: Distribution, rows: LifeRows, log_stretch: Array) -> Array:
    """The event terms and the exposures, as two rows."""
    own, result = rows.shrunk(np.exp(log_stretch)), np.zeros((2, len(log_stretch)))
    event, exposure = result
    event[own.failed] = np.log(law.hazard(own.time[own.failed])) - log_stretch[own.failed]
    if (between := own.between).any():
        start, end = own.time[between], own.upper[between]
        added = np.where(start > 0, law.added_hazard(start, end - start), law.cumulative_hazard(end))
        event[between] = np.log(-np.expm1(-added))
    for ages, sign in ((own.time, 1), (own.entry, -1)):
        if (aged := ages > 0).any():
            exposure[aged] += sign * law.cumulative_hazard(ages[aged])
    return np.asarray(result * rows.counts)


def by_differences(values_at: Callable[[Array], Array], steps: Array) -> tuple[Expansion, Expansion]:
    """`values_at` gives `row_values` after a move of the variables."""
    moves, here = np.diag(steps), values_at(np.zeros(len(steps)))
    ahead, back = ([values_at(side * move) - here for move in moves] for side in (1, -1))
    first = [(a - b) / (2 * step) for a, b, step in zip(ahead, back, steps, strict=True)]
    second = {(i, i): (ahead[i] + back[i]) / steps[i] ** 2 for i in range(len(steps))}
    for i, j in combinations(range(len(steps)), 2):
        both = values_at(moves[i] + moves[j]) + values_at(-moves[i] - moves[j]) - 2 * here
        second[i, j] = (both - ahead[i] - back[i] - ahead[j] - back[j]) / (2 * steps[i] * steps[j])
    event, exposure = (
        Expansion(here[k], [each[k] for each in first], {key: each[k] for key, each in second.items()})
        for k in (0, 1)
    )
    return event, exposure


class WeibullTerms:
    """The closed forms, in ln stretch and ln shape, for rows without intervals."""

    def __init__(self, rows: LifeRows) -> None:
        self._log_time = np.log(np.where(rows.time > 0, rows.time, 1.0))
        self._lived, self._failures = rows.counts * (rows.time > 0), rows.counts * rows.failed
        self._entry = None
        if (late := rows.entry > 0).any():
            self._entry = np.log(np.where(late, rows.entry, 1.0)), rows.counts * late

    def __call__(self, law: Weibull, log_stretch: Array) -> tuple[Expansion, Expansion]:
        shape, log_scale, failures = law.shape, log_stretch + np.log(law.scale), self._failures

        def moments(log_age: Array, weights: Array) -> tuple[Array, list[Array]]:
            log_level = shape * (log_age - log_scale)
            level = weights * np.exp(log_level * (weights > 0))
            once = level * log_level
            return log_level, [level, once, once * log_level]

        log_level, sums = moments(self._log_time, self._lived)
        if self._entry:
            for total, before in zip(sums, moments(*self._entry)[1], strict=True):
                total -= before
        level, once, twice = sums
        slope, at_failure = -shape * failures, failures * log_level
        event = Expansion(
            at_failure + failures * (np.log(shape) - self._log_time),
            [slope, failures + at_failure],
            {(0, 0): np.zeros(1), (0, 1): slope, (1, 1): at_failure},
        )
        curvatures = {(0, 0): shape**2 * level, (0, 1): -shape * (level + once), (1, 1): once + twice}
        return event, Expansion(level, [-shape * level, once], curvatures)
