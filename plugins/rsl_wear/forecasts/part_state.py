"""All that is known of each part now: its history in the fit, joined to a reading at the bench."""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, History, Mask, Text, Words
from rsl_wear.evidence import PathsEvidence
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.fitting.rates import IMPLAUSIBLE
from rsl_wear.forecasts.past import Past, Reading, run_since, with_history
from rsl_wear.locale import tr
from rsl_wear.readings.columns import Rows

_POSSIBLE_DROP = 0.02
"""The odds of a drop since the last reading, beyond which the part is also judged as if it had one."""

_UNSEEN = tr("the fit has no readings of this part, and none is given")
_MISSPELT = tr(
    "the fit has readings under nearly this name, but not under it; write the name as the readings do"
)
_NO_HISTORY = tr("the fit has no readings of this part, so only this reading and the fleet are used")
_BACKWARDS = tr(
    "usage is less than at this part's last reading; check it, or mark the part as turned or replaced"
)
_TOO_LITTLE = tr(
    "the reading shows far less wear than its history; measure again, or mark the part as turned or replaced"
)
_TOO_MUCH = tr(
    "the reading shows far more wear than its history; measure again, or mark the part as turned or replaced"
)
_UNCONFIRMED = tr(
    "this part's last reading jumped away from the limit, and no later one confirms it; measure again"
)
_BEYOND_NEW = tr("the reading is far beyond that of a new part; measure again")
_TOO_FRESH = tr("the part is too little worn for its usage, so it is given the fleet's rates")
_SPEEDS_UP = tr("wear speeds up in this fleet, so a straight line would overstate the life")
_REPAIRED = tr("this part was turned or replaced after its last reading; measure it again")
_UNAGED = tr("wear in this fleet goes by the usage since new, which is not known for this part")
_RESET = tr(
    "usage is less than at the last reading, but the readings carry on: the odometer is taken as reset"
)
_DROPPED = tr("the part may have had a sudden drop since its last reading, and is judged by the worse case")
_RUN_SINCE = tr("the part has run on unmeasured since this reading, and that run is taken off")
_RUN_UNKNOWN = tr(
    "the odometer was reset after this part's last reading, so its run since is not known; measure it again"
)
_SET_ASIDE = tr("an earlier reading was out of line with those around it, and is set aside")


@dataclass(frozen=True)
class PartState:
    lines: LineEstimates
    known: Mask
    """It has earlier readings."""
    renewed: Mask
    unknown: list[tuple[Mask, Words]]
    """Where there is no answer."""
    remarks: list[tuple[Mask, Words]]
    other: LineEstimates
    doubtful: Mask
    """Where `other` may be the truth instead of `lines`, so that the shorter life counts."""
    unwatched: Array
    """The usage since its last reading, in which it may have had drops."""
    run_since: Array | float = 0.0
    """What it is known to have run after the reading that is judged."""
    earlier: History | None = None
    """Its readings since those in the fit, of which some were `set_aside`."""
    set_aside: Mask | None = None


def part_state(
    evidence: PathsEvidence,
    count: int,
    part: Text | None = None,
    usage: Array | None = None,
    reading: Array | None = None,
    renewed: Mask | None = None,
    history: History | None = None,
) -> PartState:
    nobody, zero, record, curve = np.zeros(count, bool), np.zeros(count), evidence.record, evidence.curve
    past, misspelt = Past.in_fit(evidence, count, part), nobody.copy()
    if part is not None and np.count_nonzero(past.known) < count:
        misspelt[~past.known] = evidence.parts.resembles(part[~past.known].tolist())
    marked = nobody if renewed is None else renewed
    wear = zero if reading is None else curve.straight_wear(evidence.wear_range.wear(reading))
    earlier, set_aside, since, repaired_later = None, nobody[:0], zero, nobody
    if history and usage is not None:
        past, taken, set_aside = with_history(evidence, past, history, Reading(usage, wear, marked))
        earlier, (since, repaired_later) = history.take(taken), run_since(history, usage)
    before, known, repaired, unaged, unconfirmed = (
        past.lines,
        past.known,
        past.repaired,
        past.unaged,
        past.unconfirmed,
    )
    no_history, renewed = nobody if part is None else ~known, marked | repaired
    now = before.usage if usage is None else curve.straight_usage(usage + past.shift)
    backwards, reset = known & ~renewed & (now < before.usage * (1 - 1e-12)), nobody
    if record and record.resets and usage is not None and reading is not None:
        backwards, reset = nobody, backwards
        now = np.where(reset, curve.straight_usage(curve.usage(before.usage) + usage), now)
    expected = before.kalman_predict(now, evidence.scatter)
    unknown = [
        (np.full(count, evidence.speeds_up), _SPEEDS_UP),
        (misspelt, _MISSPELT),
        (backwards, _BACKWARDS),
    ]
    if reading is None:
        unknown += [(~known, _UNSEEN), (repaired, _REPAIRED), (unconfirmed, _UNCONFIRMED), (unaged, _UNAGED)]
        unwatched = np.maximum(curve.run(before.usage, now - before.usage), 0.0)
        return PartState(expected, known, nobody, unknown, [], expected, nobody, unwatched)

    chance = evidence.rates.predictive_tail(expected, wear, evidence.noise)
    too_little, too_much = chance > 1 - IMPLAUSIBLE, chance < IMPLAUSIBLE
    left_on = marked & past.marked & ~repaired & ~too_little & ~too_much & (now >= before.usage)
    renewed = renewed & ~left_on
    continues = known & ~renewed
    from_new = ~known & ~renewed & (usage is not None and evidence.start is not None)
    # The fit's last reading, given again, is not a second measurement.
    again = (now <= before.usage * (1 + 1e-12)) & (np.abs(wear - before.wear) < 1e-6 * evidence.noise)
    stale, again = again & repaired, again & continues
    dropped = nobody.copy()
    if record and record.drops:
        rows = np.flatnonzero((continues | from_new) & ~again & (chance < 0.3))
        run = curve.run(before.usage, now - before.usage)
        odds, explained = _drop_since(evidence, expected, wear, run, rows)
        dropped[rows] = odds > _POSSIBLE_DROP
        too_much[rows] &= ~(explained & dropped[rows])

    alone = LineEstimates.from_wear(now, wear, evidence.noise**2)
    restarted = LineEstimates(wear, now, before.rate, before.information, wear, zero, alone.variance)
    updated = expected.kalman_update(wear, evidence.scatter)
    lines = alone.replaced_where(continues | from_new & ~too_little, updated).replaced_where(again, expected)
    lines = lines.replaced_where(renewed, restarted)
    newest = (
        min(evidence.start or 0.0, 0.0)
        - 0.1 * evidence.wear_range.allowance
        - 5 * np.hypot(evidence.noise, evidence.start_sd)
    )
    if curve.shape == "power":
        unaged = unaged | ~(continues | from_new & ~too_little)
    unknown += [
        (stale | repaired_later, _REPAIRED),
        (np.isnan(since), _RUN_UNKNOWN),
        (again & unconfirmed, _UNCONFIRMED),
        (reset & (too_little | too_much), _BACKWARDS),
        (continues & ~again & too_little, _TOO_LITTLE),
        (continues & ~again & too_much, _TOO_MUCH),
        (wear < newest, _BEYOND_NEW),
        (unaged, _UNAGED),
    ]
    remarks = [
        (since > 0, _RUN_SINCE),
        (np.isin(np.arange(count), earlier.row[set_aside]) if earlier else nobody, _SET_ASIDE),
        (from_new & too_little, _TOO_FRESH),
        (no_history, _NO_HISTORY),
        (reset, _RESET),
        (dropped, _DROPPED),
    ]
    doubtful = renewed & (lines.information > 0) | reset | dropped | left_on
    other = restarted.replaced_where(renewed | left_on & ~dropped, alone)
    return PartState(
        lines, known, renewed, unknown, remarks, other, doubtful, zero, since, earlier, set_aside
    )


def _drop_since(
    evidence: PathsEvidence, expected: LineEstimates, wear: Array, run: Array, rows: Rows
) -> tuple[Array, Mask]:
    """The odds that these rows had a drop in their `run`, and whether the fleet has shown one so large."""
    drops, lines = evidence.process.drops, expected.take(rows)
    assert drops
    (mean, spread, _), _ = evidence.rates.cumulants(lines, np.inf)
    excess = wear[rows] - lines.base - mean * lines.sensitivity
    variance = lines.variance + evidence.noise**2 + spread * lines.sensitivity**2
    ratio, explained = np.zeros(len(rows)), np.zeros(len(rows), bool)
    for share, size, more in zip(drops.share, drops.size, drops.variance, strict=True):
        square = (excess - size) ** 2 / (variance + more)
        log_ratio = (excess**2 / variance - square - np.log1p(more / variance)) / 2
        ratio += share * np.exp(np.minimum(log_ratio, 100))
        explained |= square < 9
    return drops.rate * run[rows] * ratio, explained
