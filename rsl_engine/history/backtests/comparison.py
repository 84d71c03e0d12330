"""Sets the failures that a model expected within a window against those that came."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from rsl_engine.base.columns import Array, Rows, Values
from rsl_engine.base.errors import FitError
from rsl_engine.base.units import convert
from rsl_engine.base.words import Words
from rsl_engine.history.backtests import groups
from rsl_engine.history.backtests.groups import Grouping
from rsl_engine.history.backtests.results import Comparison
from rsl_engine.history.backtests.window import Window
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.plugin.distributions import Distribution
from rsl_engine.plugin.models import Finding, Model, PartLaws
from rsl_engine.plugin.registry import Registry

_TAIL = 0.05
"""On each side of the interval."""
_ENOUGH = 5
"""With fewer failures, both expected and observed, agreement shows nothing."""
_TOO_WIDE = 3
"""Nor does it within an interval that reaches so many times the expected."""


class Comparisons(NamedTuple):
    total: Comparison
    groups: list[Comparison]
    cohorts: dict[int, Comparison]
    """By position among the data's cohorts."""
    rough: bool
    """Some fit could not say how much doubt it has, and that was taken from its number of failures."""


def compare(
    window: Window,
    models: Sequence[Model | None],
    registry: Registry,
    columns: Mapping[str, pl.Series],
    *,
    fitted: bool = True,
) -> Comparisons:
    """`models` has one for each cohort of the window's data. Without `fitted`, they are taken as exact."""
    lives, ages = window.lives, window.ages
    risks, horizon = np.zeros(len(ages)), convert(window.end - window.cut, "days", lives.unit)
    for at, rows in rows_by_index(lives.cohort[window.units]):
        if model := models[at]:
            laws = lives.part_laws(model, window.units[rows])
            risks[rows] = _added_hazard(model.law, ages[rows], np.full(len(rows), horizon), registry, laws)
    groupings = [
        groups.whole(window),
        *groups.by_history(window),
        groups.by_risk(window, risks),
        groups.by_age(window),
        *(groups.by_column(window, name, cells) for name, cells in columns.items()),
    ]
    found = compare_groups(window, groupings, models, registry, fitted=fitted)
    newcomers = window.newcomers(lives.modelled(models))
    if len(newcomers.units):
        later = compare_groups(newcomers, [groups.entered_later(newcomers)], models, registry, fitted=fitted)
        found.groups.insert(sum(group.by == "history" for group in found.groups), later.total)
    return found


def compare_groups(
    window: Window,
    groupings: Sequence[Grouping],
    models: Sequence[Model | None],
    registry: Registry,
    *,
    fitted: bool,
) -> Comparisons:
    """The first of the `groupings` is the whole. Every row of the window has a model."""
    lives, (ages, spans) = window.lives, window.watched()
    labels, counts = [grouping.labels[window.owner] for grouping in groupings], lives.count[window.rows]
    earlier_failures = np.bincount(lives.cohort, lives.count * (lives.failed & (lives.last <= window.cut)))
    means, variances = np.zeros((2, sum(len(grouping.groups) for grouping in groupings)))
    cohort_means, cohort_variances, rough = np.zeros(len(models)), np.zeros(len(models)), False

    def sums(added: Array, rows: Rows) -> Array:
        return _sums(groupings, [each[rows] for each in labels], added)

    def figures(law: Distribution, rows: Rows, laws: PartLaws | None = None) -> Array:
        return sums(counts[rows] * _added_hazard(law, ages[rows], spans[rows], registry, laws), rows)

    for at, rows in rows_by_index(lives.cohort[window.rows]):
        model = models[at]
        assert model
        laws = lives.part_laws(model, window.rows[rows])
        expected = figures(model.law, rows, laws)
        variance: Array | None = np.zeros(len(expected))
        if fitted and laws:
            with np.errstate(all="ignore"):
                variance = laws.variance_of(partial(sums, rows=rows), ages[rows], spans[rows], counts[rows])
        elif fitted:
            with np.errstate(all="ignore"):
                variance = (
                    model.evidence.variance_of(partial(figures, rows=rows), model.law)
                    if model.evidence
                    else None
                )
        if variance is None or not np.isfinite(variance).all():
            rough, variance = True, expected**2 / max(earlier_failures[at], 1.0)
        means, variances = means + expected, variances + variance
        cohort_means[at], cohort_variances[at] = expected[0], variance[0]
    at_risk = _sums(groupings, [grouping.labels for grouping in groupings], window.counts)
    names = [(name, title, g.by, g.title) for g in groupings for name, title in g.groups.items()]
    total, *others = _judged(names, at_risk, means, variances, _sums(groupings, labels, window.failures))
    by_cohort = _judged(
        names[:1] * len(models),
        np.bincount(lives.cohort[window.units], window.counts, len(models)),
        cohort_means,
        cohort_variances,
        np.bincount(lives.cohort[window.rows], window.failures, len(models)),
    )
    cohorts = {at: found for at, found in enumerate(by_cohort) if found.at_risk}
    return Comparisons(total, [group for group in others if group.at_risk], cohorts, rough)


def _added_hazard(
    law: Distribution, ages: Array, spans: Array, registry: Registry, own: PartLaws | None
) -> Array:
    with np.errstate(all="ignore"), registry.blaming("law", law.name):
        added = np.where(spans > 0, (own.expected_failures if own else law.added_hazard)(ages, spans), 0.0)
    if np.isnan(added).any():
        raise FitError(f"the {law.name} law gives no risk at the age {ages[np.isnan(added)][0]:g}")
    return added


def _sums(groupings: Sequence[Grouping], labels: Sequence[Rows], weights: Array) -> Array:
    """For every group of every grouping, in order."""
    pairs = zip(groupings, labels, strict=True)
    return np.concatenate([np.bincount(label, weights, len(grouping.groups)) for grouping, label in pairs])


def _judged(
    names: Sequence[tuple[str, Words, str, Words]],
    at_risk: Values,
    expected: Array,
    variance: Array,
    observed: Values,
) -> list[Comparison]:
    """`names` has each group's name and title, and those of its grouping."""
    low, high, chance = prediction_interval(expected, variance, observed)
    found = []
    for at, (name, title, by, heading) in enumerate(names):
        parts, least, most, seen = (round(float(column[at])) for column in (at_risk, low, high, observed))
        mean = float(expected[at])
        finding = _finding(mean, least, most, seen)
        found.append(
            Comparison(name, title, by, heading, parts, mean, least, most, seen, finding, float(chance[at]))
        )
    return found


def prediction_interval(expected: Array, variance: Array, observed: Array) -> tuple[Array, Array, Array]:
    """The 5% and 95% points of the count, and the chance of `observed` or more.

    The count is Poisson about a mean that is in doubt, and so negative binomial. The mean is gamma with this
    `variance` and half a failure added to its shape, which is Jeffreys's posterior for a constant rate.
    """
    from scipy.special import betainc

    # A law that ends expects without limit of a part that outlives it.
    mean = np.clip(expected, 1e-12, 1e9)
    scale = np.clip(np.nan_to_num(variance, posinf=0.0) / mean, 1e-7 * mean, 1e9)
    shape, share = mean / scale + 0.5, 1 / (1 + scale)

    def quantile(level: float) -> Array:
        below, reached = np.full_like(mean, -1.0), np.ceil(shape * scale + 6 * np.sqrt(shape * scale / share))
        while (open_ := reached - below > 1).any():
            middle = np.where(open_, np.floor((below + reached) / 2), reached)
            enough = betainc(shape, middle + 1, share) >= level
            below, reached = np.where(enough, below, middle), np.where(enough, middle, reached)
        return np.asarray(reached)

    chance = np.where(observed > 0, betainc(np.maximum(observed, 1), shape, scale * share), 1.0)
    return quantile(_TAIL), quantile(1 - _TAIL), chance


def _finding(expected: float, low: float, high: float, observed: float) -> Finding:
    if observed > high:
        return "understates"
    if observed < low:
        return "overstates"
    return "too_few" if max(expected, observed) < _ENOUGH or high > _TOO_WIDE * expected else "holds"
