"""Adds the places up, for the fleet and for each group.

The parts in service are each counted exactly. What their replacements add, and the variances, come from a
sample that is spread evenly over the parts by risk. A fleet of some thousands is its own sample.
"""

import math
from dataclasses import dataclass

import numpy as np

from rsl_engine.base.columns import Array, Mask, Rows, Values, unknown
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.planning.forecasts.fleet import Fleet
from rsl_engine.planning.forecasts.places import Places
from rsl_engine.planning.forecasts.question import Question
from rsl_engine.planning.forecasts.rejections import Limits
from rsl_engine.planning.forecasts.renewals import Counts

_AT_ONCE = 1 << 18
"""Places times moments in one block."""
_WORK = 2_500_000
"""Places times cells in a whole sample."""
_LEAST_CELLS, _MOST_CELLS = 120, 8000
_SETTLED = 5e-4
"""The change in the count, on halving the cells, under which the grid is fine enough."""


@dataclass(frozen=True)
class Tally:
    """Sums by group. A part that cannot be forecast counts as an average part of its group, or of all."""

    strata: Rows
    """Twice each row's group, and one more where it is rejected today."""
    known: Array
    """The parts that can be forecast, in each stratum."""
    unknown: Array
    """The others, in each group."""

    def sums(self, rows: Rows, weights: Array, figures: Array) -> Array:
        """The last axis of `figures`, which is that of the `rows`, becomes that of the strata."""
        strata, size = self.strata[rows], len(self.known)
        found = [np.bincount(strata, each * weights, size) for each in figures.reshape(-1, len(rows))]
        return np.reshape(found, (*figures.shape[:-1], size))

    def counted(self, sums: Array) -> Array:
        """From the strata to the fleet and then each group, for the parts that can be forecast."""
        return with_total(sums[..., ::2] + sums[..., 1::2])

    def imputed(self, sums: Array) -> Array:
        """The same, for the others."""
        side = 0 if self.known[::2].any() else 1
        serving, parts = sums[..., side::2], self.known[side::2]
        overall = serving.sum(axis=-1, keepdims=True) / max(parts.sum(), 1)
        return with_total(self.unknown * np.where(parts > 0, serving / np.maximum(parts, 1), overall))

    def whole(self, sums: Array) -> Array:
        return self.counted(sums) + self.imputed(sums)


def with_total(groups: Values) -> Array:
    return np.concatenate([groups.sum(axis=-1, keepdims=True), groups], axis=-1)


@dataclass(frozen=True)
class Totals:
    tally: Tally
    cohorts: list[Places]
    known: Mask
    """The rows that could be forecast."""
    sums: Array
    """`Counts`, each by step and stratum."""
    first_failures: Array
    """By step and stratum: those that need no renewal equation."""
    risks: Array
    """Each row's share in that, by the end of the horizon."""
    cells: int
    is_settled: bool

    def sample(self, places: Places, size: int, least: int) -> tuple[Places, Array]:
        """Some of a cohort's places with their weights, of `size` in the fleet and `least` in a stratum."""
        return _sample(places, self.tally.strata, self.risks, size / max(self.known.sum(), 1), least)


def add_up(fleet: Fleet, question: Question, limits: Limits) -> Totals:
    size, groups, steps = len(fleet.age), len(fleet.group_names), question.steps
    # Where nothing is replaced, a part that is rejected today leaves nothing to forecast.
    present = (fleet.counts > 0) & ~(limits.now & (question.after_failure == "stop"))
    strata, known, risks = 2 * fleet.groups + limits.now, np.zeros(size, bool), np.zeros(size)
    tally = Tally(strata, np.zeros(2 * groups), np.zeros(groups))
    sums, cohorts = np.zeros((len(Counts._fields), steps, 2 * groups)), []
    for places in _cohorts(fleet, question, limits, present):
        for block in _blocks(len(places.rows), steps):
            some = places.take(block)
            if some.laws and not some.laws.known.all():
                some = some.take(np.flatnonzero(some.laws.known.reshape(2, -1).all(axis=0)))
            if len(some.rows):
                with np.errstate(invalid="ignore"):
                    counts = np.array(some.first_counts(some.growth))
                if question.after_failure == "renewed":
                    counts[1] += np.maximum(counts[2] - 1, 0)
                good = np.isfinite(counts).all(axis=(0, 1))
                rows, counts = some.rows[good], counts if good.all() else counts[..., good]
                known[rows], risks[rows] = True, counts[0, -1]
                sums += tally.sums(rows, fleet.counts[rows], counts) if len(rows) else 0
        if known[places.rows].any():
            cohorts.append(places.take(known[places.rows]))
    tally = Tally(
        strata,
        np.bincount(strata, fleet.counts * known, 2 * groups).astype(float),
        np.bincount(fleet.groups, fleet.counts * (present & ~known), groups).astype(float),
    )
    first, cells, is_settled = sums[0].copy(), steps, True
    if question.after_failure == "renewed" and cohorts:
        cells, is_settled = _grid([_sample(c, 0 * strata, risks, 60 / known.sum(), 2)[0] for c in cohorts])
        fine = cells
        if (limits.new[known] <= 1).any():  # the variances are blurred near the moment of a rejection
            fine *= max(1, min(2000, _WORK // 10 // int(known.sum())) // cells)
        for places in cohorts:
            sample, weights = _sample(places, strata, risks, _WORK / fine / known.sum(), 16)
            for block in _blocks(len(weights), fine):
                some = sample.take(block)
                sums += tally.sums(some.rows, weights[block], _replacements(some, fine))
    return Totals(tally, cohorts, known, sums, first, risks, cells, is_settled)


def _replacements(places: Places, cells: int) -> Array:
    """What they add to `first_counts`. The later of the certain rejections are left out: they are known."""
    first = places.first_counts(places.growth)
    added = np.array(places.counts(places.growth, cells)) - np.array(first)
    added[1] -= np.maximum(first.certain - 1, 0)
    return np.asarray(added)


def _cohorts(fleet: Fleet, question: Question, limits: Limits, present: Mask) -> list[Places]:
    evaluator, name = fleet.evaluator, question.model
    cohorts = fleet.column(evaluator.compiled.cohort_slots[name])
    usable = present & ~np.isnan(cohorts) & ~np.isnan(fleet.usage) & (limits.now | ~np.isnan(fleet.age))
    for slot in evaluator.covariate_slots[name]:
        usable &= ~unknown(fleet.column(slot))
    rows = np.flatnonzero(usable)
    return [
        Places(fleet, question, limits, model, rows[at])
        for cohort, at in rows_by_index(cohorts[rows].astype(np.intp))
        if (model := evaluator.models[name].cohorts[cohort].model)
    ]


def _blocks(places: int, moments: int) -> list[slice]:
    size = max(_AT_ONCE // moments, 1)
    return [slice(start, start + size) for start in range(0, places, size)]


def _grid(pilots: list[Places]) -> tuple[int, bool]:
    """How many cells the renewal equation needs, and whether so many were enough."""

    def failures(cells: int) -> float:
        return sum(float(places.counts(places.growth, cells).failures[-1].sum()) for places in pilots)

    steps = pilots[0].question.steps
    cells = steps * math.ceil(_LEAST_CELLS / steps)
    shortest = min(float(places.new_limit.min()) for places in pilots)
    while cells * shortest < 8 and 2 * cells <= _MOST_CELLS:
        cells *= 2
    coarse = failures(cells)
    while 2 * cells <= _MOST_CELLS:
        if abs((fine := failures(2 * cells)) - coarse) <= _SETTLED * fine:
            return cells, True
        cells, coarse = 2 * cells, fine
    return cells, abs(failures(cells // 2) - coarse) <= 0.01 * coarse and cells * shortest >= 2


def _sample(places: Places, strata: Rows, risks: Array, share: float, least: int) -> tuple[Places, Array]:
    """Systematic sampling from each stratum in order of risk, where a risky part is likelier to be taken."""
    counts = places.fleet.counts
    if share >= 1:
        return places, counts[places.rows]
    chosen, weights = [], []
    for _, at in rows_by_index(strata[places.rows]):
        rows, size = places.rows[at], max(least, round(share * len(at)))
        if len(rows) <= size:
            chosen.append(rows)
            weights.append(counts[rows])
            continue
        # Parts that are alike in when they go, and in how hard they are used, stand together.
        usage, times = places.fleet.usage[rows], (places.new_limit[at], places.limit[at])
        bins = math.ceil(size ** (1 / 3))
        order = np.zeros(len(rows))
        for key in (*(np.minimum(each, 1.1) / 1.2 for each in times), usage / (1.01 * usage.max() + 1e-300)):
            order = order * bins + np.floor(key * bins)
        rows = rows[np.argsort(order + risks[rows] / (1.01 * risks[rows].max() + 1e-300))]
        sizes = risks[rows] + risks[rows].mean() + 1e-300
        reach = np.cumsum(sizes * counts[rows])
        picks = np.searchsorted(reach, (np.arange(size) + 0.5) / size * reach[-1])
        picks, times_picked = np.unique(picks, return_counts=True)
        chosen.append(rows[picks])
        weight = times_picked / sizes[picks]
        weights.append(weight * (counts[rows].sum() / weight.sum()))
    rows = np.concatenate(chosen)
    return Places(places.fleet, places.question, places.limits, places.model, rows), np.concatenate(weights)
