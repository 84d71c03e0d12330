"""The maximum of the likelihood, or the reason why there is none."""

import math
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError, Words
from rsl_lifetime.data.sample import Sample
from rsl_lifetime.fitting import weibull
from rsl_lifetime.fitting.likelihood import Surface, log_likelihood
from rsl_lifetime.fitting.search import OpenRegion, Summit, descend
from rsl_lifetime.fitting.space import Space
from rsl_lifetime.laws.catalogue import OWN_LAWS
from rsl_lifetime.laws.weibull import Weibull
from rsl_lifetime.locale import tr

_NO_FAILURES = tr(
    "there are no failures, so the likelihood has no finite maximum. Watch the fleet for longer, or fix the "
    "shape from experience, as with --law weibull --option shape=2, which gives a safe bound even so."
)
_ONE_AGE = tr(
    "every failure may have come at the age {age} and no part is known to have outlived it, so the spread of "
    "lives is unknown and the likelihood has no finite maximum. {way}"
)
_NO_MAXIMUM = tr(
    "the likelihood of the {law} law has no finite maximum inside its parameters' range for these data. {way}"
)


class Fit(NamedTuple):
    law: Distribution
    log_likelihood: float


def maximise(space: Space, sample: Sample) -> Fit:
    """With no failures and only the scale free, the law under which one failure was to be expected."""
    if space.law is Weibull and not space.fixed and (solved := weibull.fit_right_censored(sample)):
        return Fit(*solved)
    if not sample.failures and sample.oldest and space.fixed and len(space.axes) == 1:
        surface = Surface(space, sample.merged)
        return _fit_at(surface, expecting(surface, np.empty(0), 1.0))
    refuse_degenerate(space, sample)
    surface, summit = Surface(space, sample.merged), search(space, sample)
    if summit.regular and sample.condensed.exposure.times.size < sample.merged.exposure.times.size:
        summit = surface.peak(summit.point, summit.steps)
    if summit.regular:
        return _fit_at(surface, summit.point)
    if (edge := _edge(surface, summit.point)) is not None:
        return _fit_at(surface, edge)
    raise FitError(_NO_MAXIMUM.format(law=space.law.name, way=_way_forward(space)))


def refuse_degenerate(space: Space, sample: Sample) -> None:
    """Raise for the samples that no law with these free parameters can fit."""
    if not sample.failures:
        raise FitError(_NO_FAILURES)
    times, counts = sample.exposure
    if not counts @ times > 1e-12 * (np.abs(counts) @ times):
        raise FitError(
            "no part was seen to work for any length of time, so the likelihood has no finite maximum. "
            "Add the parts that survived, or inspect earlier."
        )
    earliest = min(sample.failed.times.min(initial=math.inf), sample.intervals.ends.min(initial=math.inf))
    if len(space.axes) > 1 and times.max() <= earliest:
        raise FitError(_ONE_AGE.format(age=f"{earliest:g}", way=_way_forward(space)))


def _way_forward(space: Space) -> Words:
    if len(space.axes) == 1:
        return tr("Try another law, or add data.")
    return tr(
        "Fix a parameter from experience (--option {name}=VALUE), try a simpler law, or add data."
    ).format(name=space.names[-1])


def search(space: Space, sample: Sample) -> Summit:
    """The highest of the climbs from the most likely points of a coarse grid."""
    surface, starts = Surface(space, sample.condensed), space.starts(sample.oldest)
    heights = np.nan_to_num([surface(start) for start in starts], nan=-np.inf, neginf=-np.inf)
    summits = []
    for start in starts[np.argsort(-heights, kind="stable")[: min(4, np.isfinite(heights).sum())]]:
        summits.append(surface.peak(start, surface.steps(start)))
        if summits[-1].regular and space.law in OWN_LAWS:  # their likelihoods have one summit
            break
    if not (summits := [summit for summit in summits if math.isfinite(summit.height)]):
        raise FitError(
            f"no {space.law.name} law was found under which these data are possible. Check the unit and any "
            "fixed parameters, or try another law."
        )
    return max(summits, key=lambda summit: summit.height + 1e-6 * summit.regular)


def expecting(surface: Surface, held: Array, failures: float) -> Array:
    """For a sample without failures: the scale at which this many were to be expected, the rest `held`."""

    def place(scale: float) -> Array:
        return np.array([scale, *held])

    def height(scale: float) -> float:
        return surface(place(scale))

    guesses = surface.space.axes[0].guesses(surface.sample.oldest)
    start = min(guesses, key=lambda scale: np.nan_to_num(abs(np.log(-height(scale))), nan=np.inf))
    step = float(surface.steps(place(start))[0, 0])
    step = step if height(start + step) > height(start) else -step
    # Only a scale moves H the same way at every age, which a bound in one direction relies on.
    law, safer = surface.space.at(place(start)), surface.space.at(place(start + step))
    levels = np.array([1e-6, 0.1, 1.0, 10.0])
    if law and safer and (safer.cumulative_hazard(law.age_at(levels)) < levels).all():
        for safe in start + step * (2.0 ** np.arange(40) - 1):
            if (top := height(safe)) > -failures:
                try:
                    return place(descend(height, safe, -step, top, -failures))
                except OpenRegion:
                    break
    raise FitError(_NO_FAILURES)


def _edge(surface: Surface, point: Array) -> Array | None:
    """A law that ends, such as the cosine, may be likeliest when it ends just at the last failure."""

    def room(x: Array) -> float:
        law = surface.space.at(x)
        return float(np.log(law.support()[1] / surface.sample.oldest)) - 1e-12 if law else math.nan

    if len(point) > 1:
        return None
    step = surface.steps(point)[0] / 1000
    for _ in range(4):
        point = point - step * room(point) / (room(point + step) - room(point))
    inward = step if room(point + step) > 0 else -step
    return point if surface(point) > surface(point + inward) else None


def _fit_at(surface: Surface, point: Array) -> Fit:
    law = surface.space.at(point)
    assert law
    return Fit(law, log_likelihood(law, surface.sample))
