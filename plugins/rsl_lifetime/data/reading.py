"""Checks the rows of life data and sorts them into a sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rsl_engine.plugin import Array, Data, InputError, Mask, Words
from rsl_lifetime.data.assets import Assets, read_assets
from rsl_lifetime.data.columns import CENSORED, FAILURE, INTERVAL, LEFT, STATUS_COLUMNS
from rsl_lifetime.data.sample import NO_INTERVALS, NOBODY, Intervals, Sample, Tally
from rsl_lifetime.locale import tr

_CODES = tr(
    "The status is a number: {failure} is read as a failure and {sound} as a survivor. "
    "If it is the other way round, set the option failure_code={sound}."
)
_NO_STATUS = (
    "the data do not say which parts failed. Add a column `status` (failure or censored), `failed` or "
    "`censored`, or name the test plan: the option plan=NUN says that every part failed, and plan=NUT "
    "with N and T that the others survived to T."
)


@dataclass(frozen=True)
class Lives:
    """A cohort's data as read. `modes` has a sample for each failure mode, if they were asked for."""

    sample: Sample
    units: int
    warnings: tuple[Words, ...] = ()
    modes: Mapping[str, Sample] = field(default_factory=dict)
    assets: Assets | None = None
    """Whose each row is, where the data say. `units` counts rows, of which an asset may have many."""


@dataclass(frozen=True)
class Outcomes:
    """Which rows are failures at a known age, and which are failures before or between inspections."""

    failed: Mask
    censored: Mask
    left: Mask | None = None
    interval: Mask | None = None
    warnings: tuple[Words, ...] = ()


def has_status(data: Data) -> bool:
    return any(name in data for name in STATUS_COLUMNS)


def read_outcomes(data: Data, failure_code: int) -> Outcomes:
    found = {name: _outcomes(data, name, failure_code) for name in STATUS_COLUMNS if name in data}
    if not found:
        raise InputError(_NO_STATUS)
    (first, outcomes), *others = found.items()
    for name, other in others:
        cause = f"`{first}` and `{name}` disagree on whether the part failed. Mend one, or remove a column"
        data.refuse(outcomes.censored != other.censored, cause)
    return outcomes


def _outcomes(data: Data, name: str, failure_code: int) -> Outcomes:
    words, missing = data[name], f"{name} is missing. Say whether the part failed"
    if name != "status":
        data.refuse(words == 0, missing)
        return Outcomes(words > 0, words < 0) if name == "failed" else Outcomes(words < 0, words > 0)
    failed, censored = words == FAILURE, words == CENSORED
    if np.count_nonzero(failed) + np.count_nonzero(censored) == len(words):
        return Outcomes(failed, censored)
    left, interval = words == LEFT, words == INTERVAL
    coded_failed, coded_sound = words == str(failure_code), words == str(1 - failure_code)
    coded = coded_failed | coded_sound
    data.refuse(~(failed | censored | left | interval | coded), missing)
    warnings = (_CODES.format(failure=failure_code, sound=1 - failure_code),) if coded.any() else ()
    return Outcomes(failed | coded_failed, censored | coded_sound, left, interval, warnings)


def read_lives(data: Data, outcomes: Outcomes, *, by_mode: bool = False) -> Lives:
    time, counts, entry = data["time"], data["count"], data["entry"]
    failed, censored = outcomes.failed, outcomes.censored
    if not time.all():
        cause = (
            "a failure needs a time above 0. If it was found at the first inspection, give that age as `left`"
        )
        data.refuse(failed & (time == 0), cause)
        censored = censored & (time > 0)
    if not counts.all():
        failed, censored = failed & (counts > 0), censored & (counts > 0)
    entered = NOBODY
    if np.count_nonzero(entry):
        data.refuse(entry > time, "entry is after time. Entry is the age at which watching began")
        entered = _tally(entry, counts, (entry > 0) & (counts > 0))
    intervals = _intervals(data, outcomes, counts)
    sample = Sample(_tally(time, counts, failed), _tally(time, counts, censored), intervals, entered)
    modes = _modes(data, outcomes, counts, sample) if by_mode else {}
    assets = read_assets(data, failed) if "asset" in data else None
    return Lives(sample, round(counts.sum()), outcomes.warnings, modes, assets)


def _tally(times: Array, counts: Array, rows: Mask) -> Tally:
    index = rows.nonzero()[0]
    return Tally(times.take(index), counts.take(index))


def _intervals(data: Data, outcomes: Outcomes, counts: Array) -> Intervals:
    time, left, interval = data["time"], outcomes.left, outcomes.interval
    if "time_upper" in data:
        stray = data["time_upper"] > time
        cause = "time_upper is given, but the status is not `interval`. Mend one of them"
        data.refuse(stray if interval is None else stray & ~interval, cause)
    if left is None or interval is None or not (left.any() or interval.any()):
        return NO_INTERVALS
    upper = data["time_upper"] if "time_upper" in data else np.full(len(data), np.nan)
    data.refuse(interval & ~(upper > time), "an `interval` row needs a time_upper above its time")
    starts, ends = np.where(left, data["entry"], time), np.where(left, time, upper)
    data.refuse(left & (ends <= starts), "a `left` row needs a time above 0 and above its entry")
    rows = (left | interval) & (counts > 0)
    return Intervals(starts[rows], ends[rows], counts[rows])


def _modes(data: Data, outcomes: Outcomes, counts: Array, sample: Sample) -> dict[str, Sample]:
    """To each mode, a failure by another is a survivor."""
    if "mode" not in data:
        raise InputError("the option `modes` needs a column `mode`, with the mode of each failure")
    cause = "modes can be told apart only where the age at failure is known. Fit without the option `modes`"
    data.refuse(~outcomes.failed & ~outcomes.censored, cause)
    failed, time, mode = outcomes.failed & (counts > 0), data["time"], data["mode"]
    data.refuse(failed & ~mode.astype(bool), "mode is missing. Name it, if only as `other`")
    return {
        name: replace(
            sample,
            failed=_tally(time, counts, failed & (mode == name)),
            censored=sample.censored.joined(_tally(time, counts, failed & (mode != name))),
        )
        for name in sorted(set(mode[failed]))
    }
