"""Back-tests a model on the last part of the history that it was fitted to."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsl_engine.base.columns import to_date
from rsl_engine.base.errors import FitError, InputError
from rsl_engine.base.words import tr
from rsl_engine.history.backtests.backtest import try_cut
from rsl_engine.history.backtests.comparison import Comparisons, compare_groups
from rsl_engine.history.backtests.dated import (
    DatedLives,
    dated_lives,
    refuse_blank_entries,
)
from rsl_engine.history.backtests.groups import whole
from rsl_engine.history.backtests.results import Comparison, comparison_table, plainly_understated, sentence
from rsl_engine.history.backtests.window import Window
from rsl_engine.history.logs.columns import month_ends
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.fitting import Fitter, split_cohorts
from rsl_engine.plugin.models import Model, TrackRecord
from rsl_engine.plugin.registry import Registry
from rsl_engine.tables.reader import Table

_HELD_OUT = 0.2
"""The share of the watching that is foretold."""
_LEAST_FAILURES = 10
"""Before the cut."""
_UNTESTED = tr("The model has no back-test: {cause}")
_WARNING = tr("{sentence} Its verdicts may pass bad parts: see `rsl backtest`.")
_TITLE = tr("Track record: a back-test from {cut} to {until}")
_NO_LATE_ENTRY = tr(
    "{table} has parts that came under watch late, but the estimator `{estimator}` reads no `entry`, and "
    "would count their earlier life as free of failures. Use another estimator."
)
_THIS_COHORT, _ALL_COHORTS = tr("this cohort"), tr("all cohorts")


def fit_dated(fitter: Fitter, table: Table) -> LifeModel:
    """The fit to dated life data, with its track record if they allow one."""
    keys, parts = split_cohorts(table, list(fitter.by))
    refuse_blank_entries(table)
    if "entry" not in fitter.fields(table.frame.columns) and table.columns["entry"].values.any():
        raise InputError(_NO_LATE_ENTRY.format(table=table.name, estimator=fitter.estimator.name))
    # Their other columns were carried along on purpose, and are no cause for a warning.
    model = replace(fitter.fit(table, keys, parts), notices=table.warnings)
    try:
        return with_track_record(model, dated_lives(table, fitter.task.unit, keys, parts), fitter)
    except InputError as refusal:
        return replace(model, notices=(*model.notices, _UNTESTED.format(cause=refusal)))


def with_track_record(model: LifeModel, lives: DatedLives, fitter: Fitter) -> LifeModel:
    """`model` is the fit to all of `lives`."""
    records: dict[int, _Record] = {}
    end = math.ceil(lives.last[lives.known].max())
    if (cut := _choose_cut(lives, end)) is not None:
        with suppress(FitError):
            found = try_cut(lives, fitter, cut, end, {}).comparisons
            records = {at: _foretold(own, found, alone=not model.by) for at, own in found.cohorts.items()}
        untried = [None if at in records else cohort.model for at, cohort in enumerate(model.cohorts)]
        records |= _in_hindsight(untried, lives, cut, end, fitter.registry)
    cohorts = tuple(
        replace(cohort, model=_recorded(cohort.model, records.get(at), cut, end)) if cohort.model else cohort
        for at, cohort in enumerate(model.cohorts)
    )
    return replace(model, cohorts=cohorts)


def _choose_cut(lives: DatedLives, end: float) -> float | None:
    """The day that leaves a fifth of all the watching, or a later one with enough failures before it.

    A month's end is taken if one is near. Where the log is dated by month, no other day will do.
    """
    failed = np.flatnonzero(lives.failed & lives.known)
    failed = failed[np.argsort(lives.last[failed])]
    seen = np.cumsum(lives.count[failed])
    if not len(seen) or seen[-1] < _LEAST_FAILURES:
        return None
    enough = math.ceil(lives.last[failed[np.searchsorted(seen, _LEAST_FAILURES)]])
    start = math.floor(lives.first.min())
    arriving, leaving = (
        np.bincount((days - start).astype(np.intp), lives.count, int(end) - start + 1)
        for days in (lives.first, np.minimum(lives.last, end))
    )
    watched = np.cumsum(np.cumsum(arriving - leaving))
    cut = max(start + int(np.searchsorted(watched, (1 - _HELD_OUT) * watched[-1])), enough)
    near = month_ends(np.array([cut - to_date(cut).day, cut], float))
    near = near[(near >= enough) & (near < end - 14)]
    if len(near) and (lives.by_month or end - start > 90):
        return float(near[np.abs(near - cut).argmin()])
    return cut if cut < end and not lives.by_month else None


class _Record(NamedTuple):
    """What a cohort is judged by, the rows of its table, and the groups that were plainly understated."""

    lead: Comparison
    rows: list[Comparison]
    understated: list[Comparison]


def _foretold(own: Comparison, found: Comparisons, *, alone: bool) -> _Record:
    """A cohort with too few failures of its own goes by the record of all, and any by that of the groups."""
    if alone:
        return _Record(own, [own], plainly_understated(found.groups))
    own, total = replace(own, title=_THIS_COHORT), replace(found.total, title=_ALL_COHORTS)
    lead = own if _speaks_for_itself(own, total) else total
    # Where other cohorts made the total too low, they made the groups so too.
    cleared = total.finding == "understates" and lead.finding != "understates"
    return _Record(lead, [own, total], [] if cleared else plainly_understated(found.groups))


def _speaks_for_itself(cohort: Comparison, total: Comparison) -> bool:
    """An understated total counts against a cohort with more failures than expected, however few more."""
    if cohort.finding == "holds" and total.finding == "understates":
        return cohort.observed <= cohort.expected
    return cohort.finding != "too_few"


def _in_hindsight(
    models: Sequence[Model | None], lives: DatedLives, cut: float, end: float, registry: Registry
) -> dict[int, _Record]:
    """For cohorts with no model at the cut. The final one saw what came, so only a bad finding counts."""
    window = Window.after(lives, cut, end, lives.modelled(models))
    if not len(window.units):
        return {}
    found = compare_groups(window, [whole(window)], models, registry, fitted=False).cohorts
    return {at: _Record(own, [own], []) for at, own in found.items() if own.finding == "understates"}


def _recorded(model: Model, found: _Record | None, cut: float | None, end: float) -> Model:
    if found is None or cut is None:
        return replace(model, track_record=TrackRecord("too_few"))
    first, last, warning = to_date(cut), to_date(end), None
    if found.lead.finding == "understates" or found.understated:
        warning = _WARNING.format(sentence=sentence(found.lead, found.understated, first, last))
    record = TrackRecord(
        cut=first.isoformat(),
        until=last.isoformat(),
        understated_groups=tuple(group.name for group in found.understated),
        warning=warning,
        **found.lead.figures(),
    )
    title = _TITLE.format(cut=first, until=last)
    table = comparison_table("track_record", title, [*found.rows, *found.understated[:5]])
    warnings = (warning, *model.warnings) if warning else model.warnings
    return replace(model, track_record=record, warnings=warnings, exhibits=(table, *model.exhibits))
