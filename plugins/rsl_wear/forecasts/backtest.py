"""How often parts outlasted the distances that a fit up to some day would have stated for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Data, FitTask, InputError, Mask
from rsl_wear.fitting.estimators import WearPaths
from rsl_wear.forecasts.forecast import wear_residual_life
from rsl_wear.locale import tr
from rsl_wear.readings.columns import stack
from rsl_wear.readings.history import WearHistory, follow_wear, trace_history
from rsl_wear.readings.paths import changes

_Z = 1.645
_FEWEST_FOLLOWED = 20


@dataclass(frozen=True)
class Coverage:
    gamma: float
    parts: int
    """Those that were stated a distance above 0, and were read again."""
    followed: int
    """Of them, those that were watched for all of it."""
    share: float | None
    """That outlasted it, by Kaplan-Meier. None where too few were followed or wore out."""
    low: float | None = None
    high: float | None = None
    """Its 90% interval."""


@np.errstate(all="ignore")  # as the engine runs estimators and decision functions
def backtest(
    estimator: WearPaths, data: Data, task: FitTask, cut: float, gammas: Sequence[float]
) -> list[Coverage]:
    """Fit to the readings up to the day `cut`, counted from 1970, and follow each part from there."""
    if "date" not in data:
        raise InputError(tr("a back-test needs the readings' dates"))
    model = estimator.fit(data.take(data["date"] <= cut), task)
    history = trace_history(stack(data), estimator.wear_range, None, data.place)
    names, run, worn_out = _outcomes(history, data.rows[data["date"] <= cut])
    found = []
    for gamma in gammas:
        stated = (
            wear_residual_life(model, np.full(len(names), gamma), part=names).values if len(names) else run
        )
        asked = stated > 0
        found.append(outlasted(gamma, run[asked] / stated[asked], worn_out[asked]))
    return found


def outlasted(gamma: float, reached: Array, worn_out: Mask) -> Coverage:
    """`reached` is each part's run over its stated distance, when it wore out or was last seen unchanged."""
    followed = int(np.count_nonzero(reached >= 1))
    times, failures = np.unique(reached[worn_out & (reached < 1)], return_counts=True)
    if followed + failures.sum() < _FEWEST_FOLLOWED:
        return Coverage(gamma, len(reached), followed, None)
    at_risk = len(reached) - np.searchsorted(np.sort(reached), times)
    share = float(np.prod(1 - failures / at_risk))
    # Wilson's interval, for the size of sample that gives Greenwood's variance.
    size = float(followed + failures.sum())
    if 0 < share < 1:
        size = (1 - share) / (share * (failures / (at_risk * (at_risk - failures))).sum())
    reach = _Z * np.sqrt(share * (1 - share) * size + _Z**2 / 4)
    low, high = (share * size + _Z**2 / 2 + np.array([-reach, reach])) / (size + _Z**2)
    return Coverage(gamma, len(reached), followed, share, float(low), float(high))


def _outcomes(history: WearHistory, early_rows: np.ndarray) -> tuple[np.ndarray, Array, Mask]:
    """Each part that was read on both sides of the cut, how far it then ran, and whether it wore out.

    It wore out midway to the first reading at the limit that the next does not take back. It is followed no
    further than a logged repair or a jump away from the limit.
    """
    cut_up = follow_wear(history)
    paths = cut_up.paths
    early, changed = np.isin(paths.row, early_rows), cut_up.marked("restored") | cut_up.marked("repaired")
    begins = changes(paths.part) | changed
    ends, past = np.roll(begins, -1), paths.wear >= history.wear_range.allowance
    worn = past & (ends | np.roll(past, -1))
    origin = np.flatnonzero(early & ~np.roll(early, -1) & ~ends)
    stops = np.flatnonzero(~early & (worn | ends))
    stop = stops[np.searchsorted(stops, origin)]
    until = np.where(worn[stop], (paths.usage[stop - 1] + paths.usage[stop]) / 2, paths.usage[stop])
    return np.array(history.names, object)[paths.part[origin]], until - paths.usage[origin], worn[stop]
