"""A date given as a year or a month. The verdict stands only if every day of it gives the same one.

Neither hazards nor rules need be monotone in a date, so every day is tried, not only the two ends.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from math import prod

import numpy as np

from rsl_engine.base.columns import FALSE, Array, Mask, Rows
from rsl_engine.language.steps import StepResults, spread
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.tables.cells.column import Column, Fault
from rsl_engine.tables.cells.dates import read_period

_MOST_TRIALS = 366 * 366
"""For one part, and in one batch. A part with more combinations of days stays undetermined."""

Run = Callable[[Mapping[str, Column], int], StepResults]
Ranges = dict[str, range]
"""The days that each of a part's fields may mean."""


def has_ranges(inputs: Mapping[str, Column], names: Collection[str]) -> bool:
    return any((faults := inputs[name].faults) is not None and _is_range(faults).any() for name in names)


def _is_range(faults: np.ndarray) -> Mask:
    return faults >= Fault.NO_DAY


def run_on_ranges(
    compiled: CompiledPolicy,
    run: Run,
    deciding: Collection[str],
    dates: Collection[str],
    inputs: Mapping[str, Column],
    size: int,
    as_of: float,
) -> StepResults:
    """A range whose days agree stands for the first of them. Any other is unknown, since the day matters.

    Only `dates` are tried. A range that a group depends on stays unknown, for its own part too.
    """
    ranges = _ranges(compiled, {name: inputs[name] for name in dates})
    days = {name: inputs[name].values.copy() for name in {name for own in ranges.values() for name in own}}
    faults = {name: np.array(inputs[name].faults) for name in days}
    arrays = {name: Column(column.values, column.faults, ()) for name, column in inputs.items()}
    for groups in _batches(_alike(ranges, [arrays[name] for name in deciding]), ranges):
        parts = [(rows[0], ranges[rows[0]]) for rows in groups]
        for rows, first in zip(groups, _first_days(compiled, run, arrays, parts, as_of), strict=True):
            for name in ranges[rows[0]]:
                days[name][rows] = np.nan if first is None else first[name]
                faults[name][rows] = Fault.DAY_MATTERS if first is None else Fault.ANY_DAY
    settled = {name: Column(days[name], faults[name], inputs[name].raw) for name in days}
    known = {
        name: Column(days[name], np.where(codes == Fault.ANY_DAY, 0, codes).astype(np.uint8), ())
        for name, codes in faults.items()
    }
    results = run({**inputs, **known}, size)
    results.inputs = {**results.inputs, **settled}
    return results


def _ranges(compiled: CompiledPolicy, inputs: Mapping[str, Column]) -> dict[int, Ranges]:
    """By row. They are read from the cells as given, which a ledger keeps too."""
    found: dict[int, Ranges] = {}
    for name, column in inputs.items():
        if column.faults is None or compiled.fields[name].kind != "date":
            continue
        for row in np.flatnonzero(_is_range(column.faults)).tolist():
            if days := read_period(column.held(row)):
                found.setdefault(row, {})[name] = days
    return found


def _alike(ranges: Mapping[int, Ranges], deciding: list[Column]) -> list[list[int]]:
    """The rows that no rule can tell apart, which need be tried only once."""
    rows = list(ranges)
    cells = [map(repr, column.values[rows].tolist()) for column in deciding]
    faults = [column.faults[rows].tolist() for column in deciding if column.faults is not None]
    groups: dict[object, list[int]] = {}
    for row, *key in zip(rows, *cells, *faults, strict=True):
        groups.setdefault((*key, *ranges[row].items()), []).append(row)
    return list(groups.values())


def _trials(ranges: Ranges) -> int:
    count = prod(map(len, ranges.values()))
    return count if count <= _MOST_TRIALS else 0


def _batches(groups: list[list[int]], ranges: Mapping[int, Ranges]) -> Iterator[list[list[int]]]:
    batch: list[list[int]] = []
    trials = 0
    for rows in groups:
        batch.append(rows)
        if (trials := trials + _trials(ranges[rows[0]])) >= _MOST_TRIALS:
            yield batch
            batch, trials = [], 0
    if batch:
        yield batch


def _first_days(
    compiled: CompiledPolicy,
    run: Run,
    inputs: Mapping[str, Column],
    parts: list[tuple[int, Ranges]],
    as_of: float,
) -> Iterator[dict[str, float] | None]:
    """For each part, the first days of its ranges; or None if its verdict depends on the days."""
    counts = [_trials(ranges) for _, ranges in parts]
    rows: Rows = np.repeat([row for row, _ in parts], counts)
    spans = [slice(end - count, end) for end, count in zip(np.cumsum(counts).tolist(), counts, strict=True)]
    values = {name: column.values[rows] for name, column in inputs.items()}
    faults = {name: None if column.faults is None else column.faults[rows] for name, column in inputs.items()}
    tried = {name: np.zeros(len(rows), bool) for _, ranges in parts for name in ranges}
    for (_, ranges), span in zip(parts, spans, strict=True):
        if span.stop > span.start:
            for name, days in zip(ranges, np.meshgrid(*ranges.values()), strict=True):
                values[name][span], tried[name][span] = days.ravel(), True
    allowed = np.ones(len(rows), bool)
    for name, own in tried.items():
        faults[name] = np.where(own, 0, np.asarray(faults[name])).astype(np.uint8)
        allowed &= ~own | _within_limits(compiled, name, values[name])
    results = run({name: Column(values[name], faults[name], ()) for name in inputs}, len(rows))
    verdicts = np.array([compiled.all_verdicts.index(outcome.verdict) for outcome in compiled.outcomes])
    verdicts = verdicts[compiled.choose_outcomes(results)]
    # A part of this year was not made on the days still to come, if the policy's checks say so.
    possible = np.ones(len(rows), bool)
    for step in (step for step in compiled.steps if step.op == "check" and step.name in tried):
        failed = spread(results.columns[step.args[1]], len(rows)) == FALSE
        possible &= ~(tried[str(step.name)] & failed & (values[str(step.name)] > as_of))
    for (_, ranges), span in zip(parts, spans, strict=True):
        trials = span.start + np.flatnonzero(possible[span] | ~possible[span].any())
        agree = len(trials) and allowed[trials].all() and (verdicts[trials] == verdicts[trials[0]]).all()
        yield {name: values[name][trials[0]] for name in ranges} if agree else None


def _within_limits(compiled: CompiledPolicy, name: str, days: Array) -> Mask:
    field = compiled.fields[name]
    low, high = (-np.inf if field.low is None else field.low), (np.inf if field.high is None else field.high)
    within: Mask = (days >= low) & (days <= high)
    return within & np.isin(days, field.allowed) if field.choices else within
