"""From readings as a depot keeps them to paths, with an account of all that was set aside or cut."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from rsl_engine.plugin import Array, Exhibit, FitError, Mask, Words
from rsl_wear.locale import tr
from rsl_wear.readings.columns import Rows, WearReadings
from rsl_wear.readings.jumps import JumpThresholds, find_jumps, find_outliers, find_small_recoveries
from rsl_wear.readings.odometer import odometer_shifts
from rsl_wear.readings.paths import Paths, WearRange, changes, steps
from rsl_wear.readings.repairs import place_repairs, renewals

Order = Literal["rows", "usage"]

SET_ASIDE = {
    "no_part": tr("no part is named"),
    "no_reading": tr("no reading"),
    "no_usage": tr("no usage"),
    "negative_usage": tr("usage below zero"),
    "no_date": tr("no date"),
    "repeated": tr("repeats another reading"),
    "stray_usage": tr("usage out of line with its neighbours"),
    "stray_reading": tr("reading out of line with its neighbours"),
    "unknown_age": tr("usage since new is unknown"),
}
CUTS = {
    "repaired": tr("turned or replaced, by the log"),
    "restored": tr("jump away from the limit"),
    "lost": tr("jump towards the limit"),
}
NOTED = {
    "reset": tr("usage ran backwards"),
    "other_repair": tr("a repair that is not called a turning or a replacement"),
    "stray_repair": tr("a repair with no time, or of a part with no readings"),
}
_MOST_LISTED = 1000
_BY_ROWS = tr(
    "The readings have no dates, so the order of the rows was taken for the order of time. Add a `date` "
    "column, or set `order` to `usage` if the rows are merely unsorted."
)
_LOG_NEEDS_DATES = tr(
    "odometers were reset, so usage cannot place the repair log's entries among the readings. Give both "
    "tables a `date` column."
)


@dataclass(frozen=True)
class CleaningEvent:
    """The readings that were set aside, or at which a new path began, for one cause."""

    cause: str
    part: Rows
    row: Rows


@dataclass(frozen=True)
class WearHistory:
    wear_range: WearRange
    names: list[str]
    paths: Paths
    events: tuple[CleaningEvent, ...]
    place: Callable[[int], str]
    rate: float = 0.0
    """A rough rate of wear for the fleet."""
    by_rows: bool = False
    """Only the order of the rows showed that usage ran backwards."""
    shifts: Mapping[str, float] = field(default_factory=dict)
    """For each part whose odometer was reset, its usage in `paths` less what the odometer now shows."""
    repaired_since: tuple[str, ...] = ()
    """The parts that were turned or replaced after their last reading."""

    @property
    def parts(self) -> int:
        return int(np.count_nonzero(self.paths.earliest))

    def names_of(self, chosen: Mask) -> tuple[str, ...]:
        """The part of each chosen path."""
        return tuple(self.names[part] for part in self.paths.part[self.paths.first[chosen]])

    def count(self, cause: str) -> int:
        return sum(len(event.row) for event in self.events if event.cause == cause)

    def marked(self, cause: str) -> Mask:
        """The readings at which a path began for this cause."""
        rows, marked = self.paths.row.max() + 1, np.zeros(len(self.paths), bool)
        for event in self.events:
            if event.cause == cause:
                marked |= np.isin(self.paths.part * rows + self.paths.row, event.part * rows + event.row)
        return marked

    def set_aside(self, cause: str, wrong: Mask) -> "WearHistory":
        return replace(self.noting(cause, wrong), paths=self.paths.keep(~wrong))

    def cut(self, cause: str, before: Mask) -> "WearHistory":
        return replace(self.noting(cause, before), paths=self.paths.cut(before))

    def noting(self, cause: str, where: Mask) -> "WearHistory":
        event = CleaningEvent(cause, self.paths.part[where], self.paths.row[where])
        return replace(self, events=(*self.events, event)) if len(event.row) else self

    def warnings(self) -> list[Words]:
        sentences = (
            (SET_ASIDE, tr("Readings set aside: {list}.")),
            (CUTS, tr("New paths begun: {list}.")),
            (NOTED, tr("Paths carried on across: {list}.")),
        )
        found = [
            sentence.format(list=self._counts_by_cause(causes))
            for causes, sentence in sentences
            if self._any(causes)
        ]
        return [*found, _BY_ROWS] if self.by_rows else found

    def _any(self, causes: dict[str, Words]) -> bool:
        return any(event.cause in causes for event in self.events)

    def _counts_by_cause(self, causes: dict[str, Words]) -> Words:
        counted = [(words, self.count(cause)) for cause, words in causes.items() if self.count(cause)]
        return Words("; ").join(
            Words("{cause} ({count})").format(cause=words, count=n) for words, n in counted
        )

    def exhibits(self) -> list[Exhibit]:
        """The count for each cause, and then the readings one by one."""
        if not self.events:
            return []
        causes = SET_ASIDE | CUTS | NOTED
        actions = (
            dict.fromkeys(SET_ASIDE, tr("set aside"))
            | dict.fromkeys(CUTS, tr("new path"))
            | dict.fromkeys(NOTED, tr("carried on"))
        )
        counts = [
            (cause, words, actions[cause], self.count(cause))
            for cause, words in causes.items()
            if self.count(cause)
        ]
        share = _MOST_LISTED // len(self.events)
        listed = sorted(
            (int(row), int(part), event.cause)
            for event in self.events
            for row, part in zip(event.row[:share], event.part[:share], strict=True)
        )
        cause = tr("Cause")
        return [
            Exhibit(
                "cleaning",
                tr("Readings set aside, and new paths"),
                {
                    "code": tr("Code"),
                    "cause": cause,
                    "action": tr("Action"),
                    "readings": tr("Readings"),
                },
                counts,
                in_trace=False,
            ),
            Exhibit(
                "places",
                tr("Where they are")
                if len(listed) == sum(len(event.row) for event in self.events)
                else tr("Where the first of them are"),
                {"place": tr("Place"), "part": tr("Part"), "cause": cause},
                [(self.place(r), self.names[p] if p >= 0 else None, causes[c]) for r, p, c in listed],
                in_trace=False,
            ),
        ]


def trace_history(
    readings: WearReadings, wear_range: WearRange, order: Order | None, place: Callable[[int], str]
) -> WearHistory:
    """Each part's readings in order, cut at its logged repairs. `follow_wear` then finds the jumps."""
    date = readings.date if order is None else None
    gaps = {
        "no_part": readings.part < 0,
        "no_reading": np.isnan(readings.reading),
        "no_usage": np.isnan(readings.usage),
        "negative_usage": readings.usage < 0,
        "no_date": np.zeros(len(readings.part), bool) if date is None else np.isnan(date),
    }
    usable, events = np.ones(len(readings.part), bool), []
    if readings.repair is not None:
        usable = ~(readings.repair.astype(bool) & gaps["no_reading"])
    for cause, gap in gaps.items():
        if (wrong := gap & usable).any():
            events.append(CleaningEvent(cause, readings.part[wrong], readings.row[wrong]))
            usable &= ~gap
    part, usage, wear = (
        readings.part[usable],
        readings.usage[usable],
        wear_range.wear(readings.reading[usable]),
    )
    if not len(part):
        raise FitError(
            tr("no row has a part, its usage and a reading. Check that the right columns were read.")
        )
    row = readings.row[usable]
    time = date[usable] if date is not None else time_from_rows(part, usage, row, order)
    rank = _sorted(part, usage, wear) if time is None else _sorted(part, time, usage, wear)
    paths = Paths(part[rank], usage[rank], wear[rank], row[rank], changes(part[rank]))
    guessed = order is None and date is None and time is not None
    history = WearHistory(wear_range, readings.names, paths, tuple(events), place, by_rows=guessed)
    history = _follow_odometer(history, None if date is None else _by_row(readings, date))
    if readings.repair is None:
        return history
    if date is not None:
        return _follow_repairs(history, readings, date)
    if history.shifts and readings.first_logged is not None:
        raise FitError(_LOG_NEEDS_DATES)
    # Without dates, the rows give the time only where usage cannot.
    by_rows = readings.row.astype(np.float64) * (1 if time is not None and time.max() >= 0 else -1)
    return _follow_repairs(history, readings, by_rows if history.shifts else readings.usage)


def _by_row(readings: WearReadings, values: Array) -> Array:
    by_row = np.empty(readings.row.max() + 1)
    by_row[readings.row] = values
    return by_row


def _follow_repairs(history: WearHistory, readings: WearReadings, time: Array) -> WearHistory:
    assert readings.repair is not None
    logged = np.flatnonzero(readings.repair.astype(bool))
    part, row, renews = readings.part[logged], readings.row[logged], renewals(readings.repair[logged])
    placed = renews & ~np.isnan(time[logged]) & np.isin(part, history.paths.part)
    unused = {"other_repair": ~renews, "stray_repair": renews & ~np.isin(row, row[placed])}
    events = [CleaningEvent(cause, part[rows], row[rows]) for cause, rows in unused.items() if rows.any()]
    history = replace(history, events=(*history.events, *events))
    if not placed.any():
        return history
    times = _by_row(readings, time)[history.paths.row]
    begins, since = place_repairs(history.paths, times, part[placed], time[logged][placed], row[placed])
    return replace(history.cut("repaired", begins), repaired_since=tuple(history.names[p] for p in since))


def _sorted(*keys: Rows | Array) -> Rows:
    import polars as pl

    frame = pl.DataFrame({str(number): key for number, key in enumerate(keys)})
    return (
        frame.select(pl.arg_sort_by(frame.columns, maintain_order=True))
        .to_series()
        .to_numpy()
        .astype(np.intp)
    )


def time_from_rows(part: Rows, usage: Array, row: Rows, order: Order | None) -> Array | None:
    """Without dates, a reset shows only in a log that is plainly kept in order, oldest or newest first."""
    if order is not None:
        return row.astype(float) if order == "rows" else None
    rank = _sorted(part, row)
    moves = steps(usage[rank])[~changes(part[rank])]
    forward, backward = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
    lead, total = abs(forward - backward), forward + backward
    if not forward or not backward or lead < max(total / 2, 3 * np.sqrt(total)):
        return None
    return (row if forward > backward else -row).astype(np.float64)


def _follow_odometer(history: WearHistory, date_by_row: Array | None) -> WearHistory:
    paths = history.paths
    history = history.set_aside("repeated", ~(paths.begins | changes(paths.usage) | changes(paths.wear)))
    paths = history.paths
    before, after = np.roll(paths.usage, 1), np.roll(paths.usage, -1)
    between = ~paths.begins & ~np.roll(paths.begins, -1) & (before <= after)
    history = history.set_aside("stray_usage", between & ((paths.usage < before) | (paths.usage > after)))
    paths = history.paths
    resets = ~paths.begins & (steps(paths.usage) < 0)
    if not resets.any():
        return history
    shifts = odometer_shifts(paths, resets, None if date_by_row is None else date_by_row[paths.row])
    latest = {
        history.names[paths.part[last]]: float(shifts[last]) for last in paths.last[shifts[paths.last] > 0]
    }
    return replace(
        history.noting("reset", resets), paths=replace(paths, usage=paths.usage + shifts), shifts=latest
    )


def follow_wear(history: WearHistory) -> WearHistory:
    """Set stray readings aside, and cut the paths at the jumps that stand out."""
    thresholds = JumpThresholds.of(history.paths, history.wear_range.allowance)
    history = history.set_aside("stray_reading", find_outliers(history.paths, thresholds))
    for window in (1, 2, 4):
        paths = history.paths
        if (jumps := find_jumps(paths, thresholds, window)).any():
            lost = steps(paths.wear) > thresholds.fleet_rate * steps(paths.usage)
            history = history.cut("lost", jumps & lost).cut("restored", jumps & ~lost)
    return replace(
        history.cut("restored", find_small_recoveries(history.paths, thresholds)), rate=thresholds.fleet_rate
    )
