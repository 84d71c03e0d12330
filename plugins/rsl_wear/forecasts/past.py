"""What is known of each part before the reading that is judged: its path in the fit, and readings since.

Those come from a ledger or a file as they were typed. One that contradicts the part's past is settled by the
reading after it: it is set aside if that agrees with the past, and believed otherwise.
"""

from dataclasses import dataclass, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from rsl_engine.plugin import Array, History, Mask, Text
from rsl_wear.evidence import PathsEvidence
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.fitting.rates import IMPLAUSIBLE
from rsl_wear.readings.columns import Rows

_UNUSUAL = 0.01
"""A reading with a smaller chance than this, on either side, vouches for nothing."""
_FAST = 1.0
"""A renewed part keeps its old rate only if that is so many standard deviations above the fleet's median."""


@dataclass(frozen=True)
class Past:
    """One part an element."""

    lines: LineEstimates
    """At its last reading; a new part's if it has none."""
    known: Mask
    shift: Array
    """Its usage in `lines` less what the odometer shows."""
    repaired: Mask
    """It was turned or replaced after its last reading."""
    unaged: Mask
    unconfirmed: Mask
    marked: Mask
    """Its last reading was marked as renewed, and the mark may have been left on since."""

    @classmethod
    def in_fit(cls, evidence: PathsEvidence, count: int, part: Text | None) -> "Past":
        places, record, zero = evidence.parts.index, evidence.record, np.zeros(count)
        found = repeat(-1) if part is None else map(places.get, part.tolist(), repeat(-1))
        index = np.fromiter(found, int, count)
        known, nobody = index >= 0, np.zeros(count, bool)

        def among(names: tuple[str, ...]) -> Mask:
            if not names:
                return nobody
            # The last element is for the index -1, of a part that is not in the fit.
            listed = np.zeros(len(evidence.shifts), bool)
            listed[[places.get(name, -1) for name in names]] = True
            return known & listed.take(index)

        lines = evidence.parts.lines.take(index)
        if np.count_nonzero(known) < count:
            new = LineEstimates.from_wear(zero, zero + (evidence.start or 0.0), evidence.start_sd**2)
            lines = lines.replaced_where(~known, new)
        repaired, unaged = (
            (among(record.repaired_since), among(record.unaged)) if record else (nobody, nobody)
        )
        return cls(
            lines, known, evidence.shifts[index], repaired, unaged, among(evidence.unconfirmed), nobody
        )

    def _arrays(self) -> list[np.ndarray]:
        return [*vars(self.lines).values(), *list(vars(self).values())[1:]]

    @classmethod
    def _of(cls, arrays: list[np.ndarray]) -> "Past":
        return cls(LineEstimates(*arrays[:-6]), *arrays[-6:])

    def take(self, rows: Rows | Mask) -> "Past":
        return self._of([array[rows] for array in self._arrays()])

    def with_rows(self, rows: Rows | Mask, others: "Past") -> "Past":
        arrays = [array.copy() for array in self._arrays()]
        for ours, theirs in zip(arrays, others._arrays(), strict=True):
            ours[rows] = theirs
        return self._of(arrays)

    def replaced_where(self, where: Mask, other: "Past") -> "Past":
        return self.with_rows(where, other.take(where))


class Reading(NamedTuple):
    """One for each of some parts. `wear` is on the curve's straight scale."""

    usage: Array
    wear: Array
    renewed: Mask

    def take(self, rows: Rows | Mask) -> "Reading":
        return Reading(self.usage[rows], self.wear[rows], self.renewed[rows])


def with_history(
    evidence: PathsEvidence, past: Past, history: History, now: Reading
) -> tuple[Past, Rows, Mask]:
    """The longer past; the elements of `history` that were new, and which of those were set aside."""
    wear = evidence.curve.straight_wear(evidence.wear_range.wear(history.reading))
    measured = ~np.isnan(history.usage + wear) & (history.usage >= 0)
    kept = np.flatnonzero(~history.later & (measured | history.renewed))
    row, measured = history.row[kept], measured[kept]
    earlier = Reading(history.usage, wear, history.renewed).take(kept)
    fresh = ~_in_fit(evidence, past, row, earlier, now)
    following = _following(row, earlier, now)
    # A second measurement at one usage corrects the first, unless a repair came between.
    fresh &= ~measured | (following.usage != earlier.usage) | following.renewed & ~earlier.renewed
    kept, row, measured, earlier = kept[fresh], row[fresh], measured[fresh], earlier.take(fresh)

    following, set_aside = _following(row, earlier, now), np.zeros(len(row), bool)
    rank = np.arange(len(row)) - np.searchsorted(row, row)
    order = np.argsort(rank, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(rank[order])) + 1):
        if len(repairs := row[at[~measured[at]]]):
            past = replace(past, repaired=past.repaired | np.isin(np.arange(len(past.known)), repairs))
        if len(at := at[measured[at]]):
            after, set_aside[at] = _take_in(
                evidence, past.take(row[at]), earlier.take(at), following.take(at)
            )
            past = past.with_rows(row[at], after)
    return past, kept, set_aside


def _following(row: Rows, earlier: Reading, now: Reading) -> Reading:
    """The next reading of each one's part."""
    is_last = np.diff(row, append=-1) != 0
    pairs = zip(earlier, now, strict=True)
    return Reading(*(np.where(is_last, own[row], np.roll(others, -1)) for others, own in pairs))


def _in_fit(evidence: PathsEvidence, past: Past, row: Rows, earlier: Reading, now: Reading) -> Mask:
    """The readings that the fit has had: all up to its last one, or else those of no greater usage."""
    last = evidence.curve.usage(past.lines.usage) - past.shift
    margin = 1e-9 * (np.abs(last) + past.shift)

    def is_last(reading: Reading, rows: Rows | slice) -> Mask:
        same_wear = np.abs(reading.wear - past.lines.wear[rows]) < 1e-6 * evidence.noise
        return past.known[rows] & same_wear & (np.abs(reading.usage - last[rows]) <= margin[rows])

    places, ends = np.arange(len(row)), np.full((2, len(last)), -1)
    older = (past.known & (now.usage >= last - margin))[row] & (earlier.usage <= (last + margin)[row])
    for end, found in zip(ends, (is_last(earlier, row), older), strict=True):
        np.maximum.at(end, row[found], places[found])
    # After the fit's last reading, a smaller usage is a reset. Any other is taken to have come before it.
    unmatched = np.where(ends[0] >= 0, ends[0], ends[1])
    again = is_last(now, slice(None))[row] & (ends[0][row] < 0) & ~(earlier.usage > (last + margin)[row])
    had: Mask = (places <= unmatched[row]) | again
    return had


class _Expected(NamedTuple):
    lines: LineEstimates
    shift: Array
    backwards: Mask
    chance: Array
    """Of a reading with more wear. NaN where the past says nothing of it."""

    @property
    def usual(self) -> Mask:
        return (self.chance > _UNUSUAL) & (self.chance < 1 - _UNUSUAL)


def _expected(evidence: PathsEvidence, past: Past, reading: Reading) -> _Expected:
    """Usage that runs backwards is taken for a reset."""
    curve, usage = evidence.curve, np.nan_to_num(reading.usage)
    backwards = past.known & (curve.straight_usage(usage + past.shift) < past.lines.usage * (1 - 1e-12))
    shift = np.where(backwards, curve.usage(past.lines.usage), past.shift)
    lines = past.lines.kalman_predict(curve.straight_usage(usage + shift), evidence.scatter)
    chance = evidence.rates.predictive_tail(lines, np.nan_to_num(reading.wear), evidence.noise)
    tells = (past.known | (evidence.start is not None)) & ~np.isnan(reading.usage + reading.wear)
    return _Expected(lines, shift, backwards, np.where(tells, chance, np.nan))


def _take_in(evidence: PathsEvidence, past: Past, reading: Reading, following: Reading) -> tuple[Past, Mask]:
    """The past with one more reading of each part, and where that was set aside instead."""
    expected, record, nobody = _expected(evidence, past, reading), evidence.record, np.zeros_like(past.known)
    too_little, too_much = expected.chance > 1 - IMPLAUSIBLE, expected.chance < IMPLAUSIBLE
    agrees = ~too_little & ~too_much & ~np.isnan(expected.chance)
    renewed = past.repaired | reading.renewed & ~(past.marked & agrees & ~expected.backwards)
    updated = expected.lines.kalman_update(reading.wear, evidence.scatter)
    continued = Past(updated, ~nobody, expected.shift, nobody, past.unaged, nobody, reading.renewed)
    restarted = _restarted(evidence, past, reading)
    unexplained = expected.backwards & ~(agrees & bool(record and record.resets))
    restarts = renewed | too_little | unexplained | np.isnan(expected.chance)
    set_aside = nobody.copy()
    if (at := (too_little | too_much | expected.backwards) & ~renewed).any():
        witness = following.take(at)
        without, with_it, anew = (
            _expected(evidence, each.take(at), witness) for each in (past, continued, restarted)
        )
        tells = ~witness.renewed
        stands = np.where(too_much[at], without.usual & tells, ~(without.chance > 1 - IMPLAUSIBLE) | ~tells)
        set_aside[at] = stands & ~without.backwards
        # Far more wear than was due is a faster rate, unless the next reading shows that it was one step.
        dropped = bool(record and record.drops) & anew.usual & ~with_it.usual
        restarts[at] |= too_much[at] & tells & ((with_it.chance > 1 - _UNUSUAL) | dropped)
    return continued.replaced_where(restarts, restarted).replaced_where(set_aside, past), set_aside


def _restarted(evidence: PathsEvidence, past: Past, reading: Reading) -> Past:
    usage, nobody = evidence.curve.straight_usage(reading.usage + past.shift), np.zeros_like(past.known)
    alone = LineEstimates.from_wear(usage, reading.wear, evidence.noise**2)
    rate = evidence.rates.cumulants(past.lines, np.inf)[0][0]
    fast = rate > evidence.median_rate * np.exp(_FAST * evidence.rate_spread)
    lines = alone.replaced_where(
        fast, replace(alone, rate=past.lines.rate, information=past.lines.information)
    )
    unaged = np.full(len(usage), evidence.curve.shape == "power")
    return Past(lines, ~nobody, past.shift, nobody, unaged, nobody, reading.renewed)


def run_since(history: History, usage: Array) -> tuple[Array, Mask]:
    """How far each part has run since its reading, NaN across a reset; and whether it was repaired since."""
    later, run = history.take(history.later), np.zeros(len(usage))
    runs = later.usage - usage[later.row]
    np.fmax.at(run, later.row, runs)
    run[later.row[runs < 0]] = np.nan
    return run, np.isin(np.arange(len(usage)), later.row[later.renewed])
