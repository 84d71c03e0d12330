"""Each part has its own line, drawn from the fleet's distribution of lines."""

from dataclasses import replace

import numpy as np

from rsl_engine.plugin import Exhibit, FitError, FitTask, Mask, Model, Quantity
from rsl_wear.evidence import KnownParts, PathsEvidence, sample_paths
from rsl_wear.fitting.diagnostics import general_warnings, late_rate_ratio, require_trend
from rsl_wear.fitting.lines import LineEstimates, Scatter, fit_lines, fit_scatter, spare_readings
from rsl_wear.fitting.population import Population, fit_population
from rsl_wear.fitting.rates import IMPLAUSIBLE, RateDistribution
from rsl_wear.locale import tr
from rsl_wear.readings.history import WearHistory
from rsl_wear.readings.paths import Paths, steps

_FEWEST, _FEW = 3, 10
_OUTLYING = 4.0
"""Standard deviations."""

_THIN = tr(
    "Only {paths} paths, with {spare} readings beyond the two that a line needs: the spread of rates and the "
    "scatter of readings are poorly known."
)
_BRIEF = tr(
    "The paths are too short for their scatter to show how much the rates of wear differ between parts, so "
    "the lives are rough. Watch the parts for longer."
)
_STALLED = tr(
    "Paths that show no wear at all, beyond what noise explains: {count}, such as that of {part}. They are "
    "given the fleet's rates. Check that their readings were not copied forward."
)
_NOT_FROM_NEW = tr(
    "Usage does not seem to count from a new part at the nominal size. The fleet's life is given from "
    "nominal, and a single reading is judged without its usage."
)


def fit_by_paths(history: WearHistory, task: FitTask, *, odometer: bool) -> Model:
    """With `odometer`, usage is known not to count from a new part."""
    paths, spare = history.paths, spare_readings(history.paths)
    if min(moving := int(paths.moving.sum()), spare) < _FEWEST:
        raise FitError(
            tr(
                "too few readings to tell wear from noise: {paths} paths have two or more, and "
                "{spare} readings are left beyond those; at least {fewest} of each are needed. "
                "Measure the same parts again, or use `wear_by_level`, which takes single readings."
            ).format(paths=moving, spare=spare, fewest=_FEWEST)
        )
    scatter = fit_scatter(paths, 1e-5 * history.wear_range.allowance)
    lines, origins = fit_lines(paths, scatter), _origins(paths, scatter)
    flat = int(np.sum(paths.moving & (lines.rate <= 0)))
    population, stalled = _fit_slopes(history, origins, scatter)
    anchored = None if odometer else _fit_from_new(history, origins, lines, stalled, population, scatter)
    if anchored:
        population, from_new = anchored
        lines = fit_lines(
            paths, scatter, population.start, np.where(from_new, population.predictive_start_sd**2, np.inf)
        )
    lines = lines.replaced_where(stalled, LineEstimates.from_wear(lines.usage, lines.wear, scatter.noise**2))
    factor = late_rate_ratio(paths)
    evidence = _evidence(
        history, population, lines, scatter, anchored=bool(anchored), speeds_up=(factor or 0) > 1
    )

    warnings = general_warnings(history, factor)
    if not anchored and not odometer:
        warnings.append(_NOT_FROM_NEW)
    if stalled.any():
        warnings.append(_STALLED.format(count=int(stalled.sum()), part=history.names_of(stalled)[0]))
    if min(moving, spare) < _FEW:
        warnings.append(_THIN.format(paths=moving, spare=spare))
    elif population.square_error > population.rates.spread**2 / 2:
        warnings.append(_BRIEF)
    law = task.catalogue.law("lognormal").model_validate(
        _life(population, scatter, history.wear_range.allowance)
    )
    exhibits = (_exhibit(history, evidence, task.unit, flat), *history.exhibits())
    return Model(law, task.unit, evidence, units=history.parts, warnings=tuple(warnings), exhibits=exhibits)


def _life(population: Population, scatter: Scatter, allowance: float) -> dict[str, float]:
    """A life is the allowance over the rate. The start and the wander widen it as errors in the allowance."""
    allowance -= max(population.start, 0.0)
    median = allowance / population.rates.median
    relative_variance = (population.start_sd**2 + scatter.wander * median) / allowance**2
    return {
        "mu": np.log(median),
        "sigma": np.sqrt(population.predictive_rates.spread**2 + np.log1p(relative_variance)),
    }


def _fit_slopes(history: WearHistory, origins: LineEstimates, scatter: Scatter) -> tuple[Population, Mask]:
    """The fleet from the paths' slopes alone, and the stalled paths, which are left out of it."""
    moving = history.paths.moving
    typical = _typical_rate(origins.take(moving), history)
    # Taken at their word, readings that stand still would promise a life many times the fleet's.
    margin = 3 / np.sqrt(origins.information)
    stalled = moving & (origins.rate + margin < typical / np.where(origins.rate < margin, 2, 10))
    wearing = moving & ~stalled
    if np.count_nonzero(wearing) < _FEWEST:
        raise FitError(
            tr("fewer than {fewest} paths show a trend towards the limit. Watch more parts.").format(
                fewest=_FEWEST
            )
        )
    guess = Population(RateDistribution(typical, 0.3), 0.0, history.wear_range.allowance / 50)
    population = fit_population(origins.take(wearing), np.zeros(wearing.sum(), bool), guess, scatter)
    if population.rates.spread > 2.5:
        raise FitError(
            tr(
                "the parts' rates of wear differ too widely to be those of one fleet. Split it "
                "into cohorts with `by`, or check that all usage is in one unit."
            )
        )
    return replace(population, start=0.0, start_sd=0.0), stalled


def _evidence(
    history: WearHistory,
    population: Population,
    lines: LineEstimates,
    scatter: Scatter,
    *,
    anchored: bool,
    speeds_up: bool,
) -> PathsEvidence:
    wear_range, latest = history.wear_range, history.paths.latest
    return PathsEvidence(
        nominal=wear_range.nominal,
        limit=wear_range.limit,
        reading_unit=wear_range.unit,
        sample=sample_paths(history),
        median_rate=population.rates.median,
        rate_spread=population.predictive_rates.spread,
        noise=scatter.noise,
        wander=scatter.wander,
        start=population.start if anchored else None,
        start_sd=population.predictive_start_sd,
        speeds_up=speeds_up,
        unconfirmed=history.names_of(latest & _lone_recoveries(history.paths, scatter)),
        parts=KnownParts.of(history.names_of(latest), lines.take(latest)),
    )


def _typical_rate(lines: LineEstimates, history: WearHistory) -> float:
    """The mean rate, with weights capped so that one long path does not speak for the fleet."""
    weight = np.minimum(lines.information, np.quantile(lines.information, 0.75))
    weight /= weight.sum()
    rate = float(weight @ lines.rate)
    require_trend(rate, float(np.sqrt(weight**2 @ (1 / lines.information))), history.wear_range)
    return rate


def _lone_recoveries(paths: Paths, scatter: Scatter) -> Mask:
    """The paths of one reading that shows clearly less wear than its part's reading before."""
    recovered = steps(paths.wear)[paths.first] < -_OUTLYING * scatter.noise
    lone: Mask = ~paths.earliest & (paths.first == paths.last) & recovered
    return lone


def _origins(paths: Paths, scatter: Scatter) -> LineEstimates:
    """Each path extended back to usage 0."""
    lines = fit_lines(paths.backwards(), scatter).take(slice(None, None, -1))
    return replace(
        lines,
        sensitivity=lines.sensitivity - lines.usage,
        variance=lines.variance + scatter.wander * lines.usage,
    )


def _fit_from_new(
    history: WearHistory,
    origins: LineEstimates,
    ends: LineEstimates,
    stalled: Mask,
    free: Population,
    scatter: Scatter,
) -> tuple[Population, Mask] | None:
    """Fit again with each part's first path starting from new, and say which paths do.

    Wear over usage then tells of a rate as well as the slope does. None where the data speak against it.
    """
    allowance = history.wear_range.allowance
    if history.count("restored") > history.parts / 10:
        return None
    from_new = history.paths.earliest & ~stalled
    population = replace(free, start=0.0, start_sd=allowance / 50)
    for last_round in (False, True):
        used = ~stalled & ((origins.information > 0) | from_new & (ends.usage > 0))
        if np.count_nonzero(used & from_new) < _FEWEST:
            return None
        population = fit_population(
            origins.take(used), from_new[used], replace(population, start_sd=allowance / 50), scatter
        )
        agrees = from_new & _starts_new(population, origins, ends, scatter)
        if last_round or (agrees == from_new).all():
            break
        from_new = agrees
    slower = np.log(free.rates.median / population.rates.median) > 3 * free.median_error
    if slower or abs(population.start) > 0.2 * allowance or population.predictive_start_sd > 0.15 * allowance:
        return None
    return population, agrees


def _starts_new(
    population: Population, origins: LineEstimates, ends: LineEstimates, scatter: Scatter
) -> Mask:
    """A long path shows its own start. A short one cannot, but may be too little worn for its usage."""
    residual = origins.base + origins.sensitivity * origins.rate - population.start
    variance = (
        origins.variance + population.predictive_start_sd**2 + origins.sensitivity**2 / origins.information
    )
    zero = np.zeros(len(residual))
    expected = LineEstimates.from_wear(
        zero, zero + population.start, population.predictive_start_sd**2
    ).kalman_predict(ends.usage, scatter)
    too_fresh = (
        population.predictive_rates.predictive_tail(expected, ends.wear, scatter.noise) > 1 - IMPLAUSIBLE
    )
    return ~(too_fresh | (residual**2 > _OUTLYING**2 * variance))


def _exhibit(history: WearHistory, evidence: PathsEvidence, unit: str, flat: int) -> Exhibit:
    life = history.wear_range.allowance / evidence.median_rate
    start = (
        None if evidence.start is None else evidence.nominal + history.wear_range.direction * evidence.start
    )
    facts = {
        "readings": (tr("Readings"), len(history.paths)),
        "paths": (tr("Paths"), len(history.paths.first)),
        "flat": (tr("Flat or reversed"), flat),
        "median_rate": (tr("Median rate"), evidence.median_rate),
        "rate_spread": (tr("Sd of ln rate"), evidence.rate_spread),
        "noise": (tr("Noise"), evidence.noise),
        "wander": (tr("Wander in a life"), float(np.sqrt(evidence.wander * life))),
        "start": (tr("Start"), start),
    }
    return Exhibit(
        "fleet",
        tr("The fleet's lines (rates per {one})").format(one=Quantity(1.0, unit)),
        {key: heading for key, (heading, _) in facts.items()},
        [[value for _, value in facts.values()]],
    )
