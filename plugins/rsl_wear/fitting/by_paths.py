"""Each part has its own line, drawn from the fleet's distribution of lines."""

from dataclasses import replace

import numpy as np

from rsl_engine.plugin import Exhibit, FitError, FitTask, Mask, Model, Quantity
from rsl_wear.evidence import KnownParts, PathsEvidence, sample_paths
from rsl_wear.fitting.diagnostics import bend, general_warnings, require_trend
from rsl_wear.fitting.fleet import Fleet, fit_fleet
from rsl_wear.fitting.lines import Lines, Scatter, fit_lines, fit_scatter, spare_readings
from rsl_wear.fitting.rates import IMPLAUSIBLE, Rates
from rsl_wear.locale import tr
from rsl_wear.readings.history import History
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
_ADRIFT = tr(
    "Usage does not seem to count from a new part at the nominal size. The fleet's life is given from "
    "nominal, and a single reading is judged without its usage."
)


def fit_by_paths(history: History, task: FitTask, *, odometer: bool) -> Model:
    """With `odometer`, usage is known not to count from a new part."""
    paths, spare = history.paths, spare_readings(history.paths)
    if min(moving := int(paths.moving.sum()), spare) < _FEWEST:
        raise FitError(
            f"too few readings to tell wear from noise: {moving} paths have two or more, and {spare} "
            f"readings are left beyond those; at least {_FEWEST} of each are needed. Measure the same parts "
            "again, or use `wear_by_level`, which takes single readings."
        )
    scatter = fit_scatter(paths, 1e-5 * history.span.allowance)
    lines, origins = fit_lines(paths, scatter), _origins(paths, scatter)
    flat = int(np.sum(paths.moving & (lines.rate <= 0)))
    fleet, stalled = _fit_slopes(history, origins, scatter)
    anchored = None if odometer else _anchor(history, origins, lines, stalled, fleet, scatter)
    if anchored:
        fleet, from_new = anchored
        lines = fit_lines(paths, scatter, fleet.start, np.where(from_new, fleet.likely_start_sd**2, np.inf))
    lines = lines.unless(stalled, Lines.begun(lines.usage, lines.wear, scatter.noise**2))
    factor = bend(paths)
    evidence = _evidence(history, fleet, lines, scatter, anchored=bool(anchored), speeds_up=(factor or 0) > 1)

    warnings = general_warnings(history, factor) + [_ADRIFT] * (not anchored and not odometer)
    if stalled.any():
        warnings.append(_STALLED.format(count=int(stalled.sum()), part=history.names_of(stalled)[0]))
    if min(moving, spare) < _FEW:
        warnings.append(_THIN.format(paths=moving, spare=spare))
    elif fleet.square_error > fleet.rates.spread**2 / 2:
        warnings.append(_BRIEF)
    law = task.catalogue.law("lognormal").model_validate(_life(fleet, scatter, history.span.allowance))
    exhibits = (_exhibit(history, evidence, task.unit, flat), *history.exhibits())
    return Model(law, task.unit, evidence, units=history.parts, warnings=tuple(warnings), exhibits=exhibits)


def _life(fleet: Fleet, scatter: Scatter, allowance: float) -> dict[str, float]:
    """A life is the allowance over the rate. The start and the wander widen it as errors in the allowance."""
    allowance -= max(fleet.start, 0.0)
    median = allowance / fleet.rates.median
    blur = (fleet.start_sd**2 + scatter.wander * median) / allowance**2
    return {"mu": np.log(median), "sigma": np.sqrt(fleet.likely_rates.spread**2 + np.log1p(blur))}


def _fit_slopes(history: History, origins: Lines, scatter: Scatter) -> tuple[Fleet, Mask]:
    """The fleet from the paths' slopes alone, and the stalled paths, which are left out of it."""
    moving = history.paths.moving
    typical = _typical_rate(origins.take(moving), history)
    # Taken at their word, readings that stand still would promise a life many times the fleet's.
    doubt = 3 / np.sqrt(origins.information)
    stalled = moving & (origins.rate + doubt < typical / np.where(origins.rate < doubt, 2, 10))
    wearing = moving & ~stalled
    if np.count_nonzero(wearing) < _FEWEST:
        raise FitError(f"fewer than {_FEWEST} paths show a trend towards the limit. Watch more parts.")
    guess = Fleet(Rates(typical, 0.3), 0.0, history.span.allowance / 50)
    fleet = fit_fleet(origins.take(wearing), np.zeros(wearing.sum(), bool), guess, scatter)
    if fleet.rates.spread > 2.5:
        raise FitError(
            "the parts' rates of wear differ too widely to be those of one fleet. Split it into cohorts with "
            "`by`, or check that all usage is in one unit."
        )
    return replace(fleet, start=0.0, start_sd=0.0), stalled


def _evidence(
    history: History, fleet: Fleet, lines: Lines, scatter: Scatter, *, anchored: bool, speeds_up: bool
) -> PathsEvidence:
    span, latest = history.span, history.paths.latest
    columns = {name: column[latest].tolist() for name, column in vars(lines).items()}
    return PathsEvidence(
        nominal=span.nominal,
        limit=span.limit,
        reading_unit=span.unit,
        sample=sample_paths(history),
        median_rate=fleet.rates.median,
        rate_spread=fleet.likely_rates.spread,
        noise=scatter.noise,
        wander=scatter.wander,
        start=fleet.start if anchored else None,
        start_sd=fleet.likely_start_sd,
        speeds_up=speeds_up,
        unconfirmed=history.names_of(latest & _lone_recoveries(history.paths, scatter)),
        parts=KnownParts(name=history.names_of(latest), **columns),
    )


def _typical_rate(lines: Lines, history: History) -> float:
    """The mean rate, with weights capped so that one long path does not speak for the fleet."""
    weight = np.minimum(lines.information, np.quantile(lines.information, 0.75))
    weight /= weight.sum()
    rate = float(weight @ lines.rate)
    require_trend(rate, float(np.sqrt(weight**2 @ (1 / lines.information))), history.span)
    return rate


def _lone_recoveries(paths: Paths, scatter: Scatter) -> Mask:
    """The paths of one reading that shows clearly less wear than its part's reading before."""
    recovered = steps(paths.wear)[paths.first] < -_OUTLYING * scatter.noise
    lone: Mask = ~paths.earliest & (paths.first == paths.last) & recovered
    return lone


def _origins(paths: Paths, scatter: Scatter) -> Lines:
    """Each path extended back to usage 0."""
    lines = fit_lines(paths.backwards(), scatter).take(slice(None, None, -1))
    return replace(
        lines, lever=lines.lever - lines.usage, variance=lines.variance + scatter.wander * lines.usage
    )


def _anchor(
    history: History, origins: Lines, ends: Lines, stalled: Mask, free: Fleet, scatter: Scatter
) -> tuple[Fleet, Mask] | None:
    """Fit again with each part's first path starting from new, and say which paths do.

    Wear over usage then tells of a rate as well as the slope does. None where the data speak against it.
    """
    allowance = history.span.allowance
    if history.count("restored") > history.parts / 10:
        return None
    from_new = history.paths.earliest & ~stalled
    fleet = replace(free, start=0.0, start_sd=allowance / 50)
    for last_round in (False, True):
        used = ~stalled & ((origins.information > 0) | from_new & (ends.usage > 0))
        if np.count_nonzero(used & from_new) < _FEWEST:
            return None
        fleet = fit_fleet(
            origins.take(used), from_new[used], replace(fleet, start_sd=allowance / 50), scatter
        )
        agrees = from_new & _starts_new(fleet, origins, ends, scatter)
        if last_round or (agrees == from_new).all():
            break
        from_new = agrees
    slower = np.log(free.rates.median / fleet.rates.median) > 3 * free.median_error
    if slower or abs(fleet.start) > 0.2 * allowance or fleet.likely_start_sd > 0.15 * allowance:
        return None
    return fleet, agrees


def _starts_new(fleet: Fleet, origins: Lines, ends: Lines, scatter: Scatter) -> Mask:
    """A long path shows its own start. A short one cannot, but may be too little worn for its usage."""
    miss = origins.base + origins.lever * origins.rate - fleet.start
    variance = origins.variance + fleet.likely_start_sd**2 + origins.lever**2 / origins.information
    zero = np.zeros(len(miss))
    expected = Lines.begun(zero, zero + fleet.start, fleet.likely_start_sd**2).run_to(ends.usage, scatter)
    too_fresh = fleet.likely_rates.chance_of_more(expected, ends.wear, scatter.noise) > 1 - IMPLAUSIBLE
    return ~(too_fresh | (miss**2 > _OUTLYING**2 * variance))


def _exhibit(history: History, evidence: PathsEvidence, unit: str, flat: int) -> Exhibit:
    life = history.span.allowance / evidence.median_rate
    start = None if evidence.start is None else evidence.nominal + history.span.direction * evidence.start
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
