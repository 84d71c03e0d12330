"""What became of the parts after the cut of a back-test, beside the distances that were stated for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsl_engine.plugin import Array, FollowUp, InputError, Mask, Model
from rsl_wear.evidence import PathsEvidence
from rsl_wear.fitting.lines import LineEstimates, fit_lines
from rsl_wear.forecasts.forecast import wear_residual_life
from rsl_wear.locale import tr
from rsl_wear.readings.columns import Rows
from rsl_wear.readings.history import WearHistory, follow_wear
from rsl_wear.readings.paths import Paths, changes

_NOISES = 2.0
"""Standard deviations of one reading that noise may explain."""
_PLAIN_SLOPE = 5.0
"""Standard errors."""
_RESETS = tr(
    "usage runs backwards in these readings, so a cut by usage would let the fit see later ones. Add"
    " a `date` column, and cut at a day."
)


def follow_up(model: Model, history: WearHistory, early_rows: Rows, gammas: Sequence[float]) -> FollowUp:
    """Each part that was read on both sides of the cut, from its last reading before it.

    It is followed to the first reading at the limit that the next does not take back, and no further than
    a logged repair or a jump away from the limit.
    """
    evidence = model.evidence
    assert isinstance(evidence, PathsEvidence)
    cut_up = follow_wear(replace(history, paths=evidence.curve.straighten(history.paths)))
    paths = cut_up.paths
    early, changed = np.isin(paths.row, early_rows), cut_up.marked("restored") | cut_up.marked("repaired")
    if (early & ~np.roll(early, 1) & ~changes(paths.part)).any():
        raise InputError(_RESETS)
    ends, past = np.roll(changes(paths.part) | changed, -1), paths.wear >= history.wear_range.allowance
    worn = past & (ends | np.roll(past, -1))
    origin = np.flatnonzero(early & ~np.roll(early, -1) & ~ends)
    stops = np.flatnonzero(~early & (worn | ends))
    stop = stops[np.searchsorted(stops, origin)]
    crossing = np.where(worn[stop], _crossing(evidence, paths, stop, ends[stop]), np.inf)
    seen = paths.usage[ends][np.searchsorted(np.flatnonzero(ends), stop)]
    start, until = paths.usage[origin], np.minimum(crossing, seen)
    run = evidence.curve.run(start, np.maximum(until - start, 0.0))

    names = np.array(history.names, object)[paths.part[origin]]
    stated = np.empty((len(gammas), len(names)))
    for at, gamma in enumerate(gammas if len(names) else ()):
        stated[at] = wear_residual_life(model, np.full(len(names), gamma), part=names).values
    known = evidence.parts.lines.take(np.array([evidence.parts.index.get(name, -1) for name in names], int))
    # So near the limit, noise alone would soon put a reading past it.
    stated[:, _level(evidence, known)[0] > history.wear_range.allowance - _NOISES * evidence.noise] = np.nan
    return FollowUp(paths.row[origin], stated, run, crossing <= seen)


def _crossing(evidence: PathsEvidence, paths: Paths, stop: Rows, is_last: Mask) -> Array:
    """The usage at which each part met the limit, given that its reading at `stop` is past it.

    A forecast from many readings is sharper than any one of them, and would be failed by their noise. So
    a part's line, where it is plain, gives the place; but it may move that only by what noise explains.
    Without such a line, a last reading that is only just past the limit proves nothing, and gives infinity.
    """
    allowance, usage, wear = evidence.wear_range.allowance, paths.usage[stop], paths.wear[stop]
    beyond = np.clip(np.nan_to_num((wear - allowance) / (wear - paths.wear[stop - 1])), 0, 1)
    by_readings = usage - beyond * (usage - paths.usage[stop - 1])
    shortened = paths.cut(np.isin(np.arange(len(paths)), stop + 1))
    lines = fit_lines(shortened, evidence.scatter).take(shortened.path[stop])
    level, rate = _level(evidence, lines)
    reach = _NOISES * evidence.noise / rate
    by_line = np.clip(usage - (level - allowance) / rate, by_readings - reach, by_readings + reach)
    by_readings[is_last & (wear < allowance + evidence.noise)] = np.inf
    return np.where(lines.rate * np.sqrt(lines.information) > _PLAIN_SLOPE, by_line, by_readings)


def _level(evidence: PathsEvidence, lines: LineEstimates) -> tuple[Array, Array]:
    """The likely wear at each line's end, and its rate."""
    rate = evidence.rates.cumulants(lines, np.inf)[0][0]
    return lines.base + lines.sensitivity * rate, rate
