"""Runs a policy's steps again on parts that have grown older, to find when its rules will reject them.

Time runs from 0, today, to 1, the end of the horizon.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import TRUE, UNDECIDED, Array, Mask, Rows, Values
from rsl_engine.language.program import AS_OF, Program
from rsl_engine.language.steps import spread

_SCANS = 12
"""Rules need not be monotone in age, so the horizon is tried at so many points before any is narrowed."""
_HALVINGS, _HALVINGS_FOR_MANY = 26, 12
"""Of a step: how closely the moment of a rejection is found."""
_AT_ONCE = 1e-6
"""Of the horizon: a rule that fires so soon fires at the start."""
_BLOCK = 1 << 16


def run_again(
    program: Program, columns: Sequence[Any], changed: Mapping[int, Values], wanted: Sequence[int]
) -> list[Values]:
    """The `wanted` columns once some have `changed`. Figures that come from other rows stay as they are."""
    found = {**dict(enumerate(columns)), **changed}
    with np.errstate(all="ignore"):
        for slot in steps_to_redo(program, changed, wanted):
            result = program.operations[slot](*(found[arg] for arg in program.steps[slot].args))
            found[slot] = result[0] if isinstance(result, tuple) else result
    return [found[slot] for slot in wanted]


def steps_to_redo(program: Program, changed: Collection[int], wanted: Sequence[int]) -> list[int]:
    moved = set(changed)
    for slot in sorted(program.operations):
        if not moved.isdisjoint(program.steps[slot].args):
            moved.add(slot)
    needed, pending = set(), list(wanted)
    while pending:
        if (slot := pending.pop()) in moved and slot not in needed and slot not in changed:
            needed.add(slot)
            pending += program.steps[slot].args
    return sorted(needed)


@dataclass(frozen=True)
class Ageing:
    """Some slots begin at `starts`, and grow evenly by `growths` over the horizon. The rest are as today."""

    program: Program
    today: Sequence[Any]
    size: int
    starts: Mapping[int, Values]
    growths: Mapping[int, Array]
    rules: Sequence[int]
    """The slots of the conditions that reject."""

    def truths(self, rows: Rows, time: Array) -> Values:
        """Each rule's truth for these rows at their `time`, a rule to a row of the result."""
        changed = {slot: of_rows(start, rows) for slot, start in self.starts.items()}
        for slot, growth in self.growths.items():
            changed[slot] = changed[slot] + of_rows(growth, rows) * time
        if AS_OF in changed:
            changed[AS_OF] = nearest_day(changed[AS_OF])
        columns: list[Any] = [None] * len(self.today)
        for slot in self.held:
            columns[slot] = of_rows(self.today[slot], rows)
        found = run_again(self.program, columns, changed, self.rules)
        return np.array([spread(column, len(rows)) for column in found], np.int8).reshape(-1, len(rows))

    @cached_property
    def _used(self) -> set[int]:
        redone = steps_to_redo(self.program, self.starts, self.rules)
        return {*self.rules, *(arg for slot in redone for arg in self.program.steps[slot].args)} - {*redone}

    @cached_property
    def held(self) -> list[int]:
        """The slots that the rules need, and that keep their values of today."""
        return sorted(self._used - set(self.starts))

    def rejection_times(self, steps: int, *, skip_at_start: bool = False) -> "Rejections":
        """With `skip_at_start`, a rule that fires at once is taken not to be about this part at all."""
        firsts, index = self._distinct()
        times, doubtful = np.full(len(firsts), np.inf), np.zeros(len(firsts), bool)
        skipped = np.zeros((len(self.rules), len(firsts)), bool)
        ticks = steps << (_HALVINGS if len(firsts) <= _BLOCK else _HALVINGS_FOR_MANY)
        for start in range(0, len(firsts) if self.rules else 0, _BLOCK):
            block = slice(start, start + _BLOCK)
            if skip_at_start:
                skipped[:, block] = self.truths(firsts[block], np.array([_AT_ONCE])) == TRUE
            times[block], doubtful[block] = self._search(firsts[block], ~skipped[:, block], ticks)
        return Rejections(times[index], doubtful[index], skipped[:, index])

    def _search(self, rows: Rows, counted: Mask, ticks: int) -> tuple[Array, Mask]:
        """The moments are whole numbers of ticks, so that the end of each step is one of them exactly."""
        low, high, doubtful = np.zeros(len(rows)), np.full(len(rows), np.inf), np.zeros(len(rows), bool)

        def try_at(at: Rows, tick: Array) -> None:
            truths = self.truths(rows[at], tick / ticks)
            fired = ((truths == TRUE) & counted[:, at]).any(axis=0)
            doubtful[at] |= ~fired & (truths == UNDECIDED).any(axis=0)
            low[at], high[at] = np.where(fired, low[at], tick), np.where(fired, tick, high[at])

        scans = _SCANS if self._used & set(self.growths) else 1
        for tick in np.linspace(0, ticks, scans + 1).round()[1:]:
            if len(at := np.flatnonzero(high == np.inf)):
                try_at(at, np.array([tick]))
        while len(at := np.flatnonzero((high < np.inf) & (high - low > 1))):
            try_at(at, (low[at] + high[at]) // 2)
        return high / ticks, doubtful

    def _distinct(self) -> tuple[Rows, Rows]:
        """One row of each kind that the rules can tell apart, and each row's kind."""
        columns = [self.today[slot] for slot in self.held]
        for given in (self.starts, self.growths):
            columns += [column for slot, column in given.items() if slot in self._used]
        varied = {
            str(at): pl.Series(column.tolist(), dtype=pl.String) if column.dtype == object else column
            for at, column in enumerate(columns)
            if len(column) > 1
        }
        hashes = pl.DataFrame(varied).hash_rows().to_numpy() if varied else np.zeros(self.size)
        return np.unique(hashes, return_index=True, return_inverse=True)[1:]


@dataclass(frozen=True)
class Rejections:
    times: Array
    """When each part is first rejected; infinite if not within the horizon."""
    doubtful: Mask
    """Before that, some rule could not be decided."""
    skipped: Mask
    """For each rule, the parts for which it was left out."""


def nearest_day(days: Any) -> Any:
    """Halves go down: two years of 365.25 days are 730 days."""
    return np.floor(days + 0.499)


def of_rows(column: Values, rows: Rows) -> Values:
    return column if len(column) == 1 else column[rows]
