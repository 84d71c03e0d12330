"""How much the counts may be off because the model was fitted to limited data."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from rsl_engine.base.columns import Array
from rsl_engine.models.composite import elements_of, with_element
from rsl_engine.planning.forecasts.places import Growth, Places, growth_under
from rsl_engine.planning.forecasts.totals import Totals, with_total
from rsl_engine.plugin.distributions import Distribution
from rsl_engine.plugin.models import Model

DoubtKind = Literal["fit", "rough", "none"]
_SAMPLE = 300
_STEP = 1e-3
"""Of ln H, over which a slope is taken."""
Sample = tuple[Places, Array]


class Doubt(NamedTuple):
    variances: Array
    """Of failures so far, failures within the step, and demand so far; by step; for the fleet and groups."""
    kind: DoubtKind
    """`rough` where some fit could not say, and its number of failures served; `none` for a given model."""


def find_doubt(totals: Totals, steps: int) -> Doubt:
    """Cohorts that share an element of a block diagram share its error too."""
    samples = [totals.sample(places, _SAMPLE, 6) for places in totals.cohorts]
    tally, kinds = totals.tally, set[DoubtKind]()
    cells = steps * max(totals.cells // steps // 2, 1)
    variances = np.zeros((3, steps, len(tally.unknown) + 1))

    def figures(some: Sequence[Sample], growth: Callable[[Places], Growth]) -> Array:
        total = np.zeros(variances.shape)
        for places, weights in some:
            counts = places.counts(growth(places), cells)
            failures = counts.failures
            each = np.array([failures, np.diff(failures, axis=0, prepend=0), failures + counts.rejections])
            total += tally.whole(tally.sums(places.rows, weights, each))
        return total.ravel()

    def under_law(element: Model, some: Sequence[Sample], law: Distribution) -> Array:
        return figures(
            some, lambda places: partial(growth_under, with_element(places.model, element, law).law)
        )

    def under_growth(sample: Sample, growth: Growth) -> Array:
        return figures([sample], lambda _: growth)

    def add(variance: Array | None, some: Sequence[Sample], failures: int | None) -> None:
        """Without a variance, the hazard is taken to be known as well as a rate from so many failures."""
        if variance is None or not np.isfinite(variance).all():
            plain, higher = figures(some, lambda places: places.growth), figures(some, _raised)
            variance = ((higher - plain) / _STEP) ** 2 / max(failures or 0, 1)
            kinds.add("rough")
        kinds.add("fit")
        variances[...] += variance.reshape(variances.shape)

    users: dict[int, tuple[Model, list[Sample]]] = {}
    with np.errstate(all="ignore"):
        for sample in samples:
            fitted = [each for each in elements_of(sample[0].model) if _is_fitted(each)]
            if laws := sample[0].laws:
                least = min((each.failures or 0 for each in fitted), default=0)
                add(laws.fit_variance_of(partial(under_growth, sample)), [sample], least)
                continue
            for element in fitted:
                users.setdefault(id(element), (element, []))[1].append(sample)
        for element, some in users.values():
            evidence, of_law = element.evidence, partial(under_law, element, some)
            add(
                evidence.variance_of(of_law, element.law) if evidence else None, some, _evidence_size(element)
            )
    if not kinds:
        return Doubt(variances, "none")
    # The sample gives the doubt as a share of the failures, which are known better from all the parts.
    sampled = figures(samples, lambda places: places.growth).reshape(variances.shape)[0]
    ratio = np.clip(tally.whole(totals.sums[0]) / np.maximum(sampled, 1e-300), 0.2, 5.0)
    return Doubt(variances * ratio**2 + _shared_frailty(totals), "rough" if "rough" in kinds else "fit")


def _is_fitted(model: Model) -> bool:
    return any(
        each is not None for each in (model.evidence, model.failures, model.units, model.log_likelihood)
    )


def _evidence_size(model: Model) -> int | None:
    """A fit to wear readings may have seen no failure, and rests on the parts that were measured."""
    return model.units if model.failures is None else model.failures


def _raised(places: Places) -> Growth:
    return lambda ages, spans: places.growth(ages, spans) * (1 + _STEP)


def _shared_frailty(totals: Totals) -> Array:
    """Parts of one unit, such as one plant's, share its frailty. This is what their covariances add."""
    added: Array | float = 0.0
    for places in totals.cohorts:
        if (
            places.take(slice(1)).dispersion is None
            or not places.laws
            or not (found := places.laws.frailties())
        ):
            continue
        counts, units = places.fleet.counts[places.rows], found[0][: len(places.rows)]
        shared = (units >= 0) & (np.bincount(units + 1, counts)[units + 1] > 1)
        if not shared.any():
            continue
        some, counts, units = places.take(shared), counts[shared], units[shared]
        assert some.dispersion is not None
        failures = some.first_counts(some.growth).failures
        spreads = np.sqrt(some.dispersion[0]) * np.array([failures, np.diff(failures, axis=0, prepend=0)])
        groups, size = some.fleet.groups[some.rows], len(totals.tally.unknown)
        pairs, index = np.unique(units * size + groups, return_inverse=True)
        each = np.empty((*spreads.shape[:2], size + 1))
        for at in np.ndindex(spreads.shape[:2]):
            weighted = counts * spreads[at]
            within = np.bincount(pairs % size, np.bincount(index, weighted) ** 2, size)
            together = np.append((np.bincount(units, weighted) ** 2).sum(), within)
            each[at] = together - with_total(np.bincount(groups, weighted * spreads[at], size))
        added = added + each[[0, 1, 0]]
    first, whole = totals.tally.whole(totals.first_failures), totals.tally.whole(totals.sums[0])
    return np.asarray(added * np.where(first > 0, whole / np.maximum(first, 1e-300), 1.0) ** 2)
