"""Fits a model and, if its data are dated, back-tests it on the last part of their history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rsl_engine.base.columns import to_date
from rsl_engine.base.errors import FitError, InputError
from rsl_engine.base.fields import Field
from rsl_engine.base.words import tr
from rsl_engine.history.backtests.backtest import Trial, try_cut
from rsl_engine.history.backtests.dated import DATED_COLUMNS, DatedLives, dated_fields, dated_lives
from rsl_engine.history.backtests.results import Comparison, comparison_table, plainly_understated, sentence
from rsl_engine.history.logs.columns import month_ends
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.fitting import Fitter, read_field_data, split_cohorts
from rsl_engine.plugin.models import Model, TrackRecord
from rsl_engine.tables.options import ReadOptions

_HELD_OUT = 0.2
"""The share of the calendar that is foretold."""
_LEAST_FAILURES = 10
"""Before the cut."""
_UNTESTED = tr("The model has no back-test: {cause}")
_WARNING = tr("{sentence} Its verdicts may pass bad parts: see `rsl backtest`.")
_TITLE = tr("Track record: the fit up to {cut}, against the failures up to {until}")
_THIS_COHORT, _ALL_COHORTS = tr("this cohort"), tr("all cohorts")


def fit_model(fitter: Fitter, source: Any, reading: ReadOptions | None) -> LifeModel:
    """Raises `FitError` if no cohort can be fitted."""

    def fields(headers: Sequence[str]) -> dict[str, Field]:
        own = fitter.fields(headers)
        dated = {"time", "status"} <= own.keys() and set(DATED_COLUMNS) <= set(headers)
        return {**dated_fields(fitter.task.unit), **own} if dated else own

    table = read_field_data(source, fields, reading)
    keys, parts = split_cohorts(table, list(fitter.by))
    model = fitter.fit(table, keys, parts)
    if not set(DATED_COLUMNS) <= table.headers.keys():
        return model
    # Their other columns were carried along on purpose, and are no cause for a warning.
    model = replace(model, notices=table.warnings)
    if "entry" not in fitter.fields(table.frame.columns) and table.columns["entry"].values.any():
        raise InputError(
            f"{table.name} has parts that came under watch late, but the estimator `{fitter.estimator.name}` "
            "reads no `entry`, and would count their earlier life as free of failures. Use another estimator."
        )
    try:
        return with_track_record(model, dated_lives(table, fitter.task.unit, keys, parts), fitter)
    except InputError as refusal:
        return replace(model, notices=(*model.notices, _UNTESTED.format(cause=refusal)))


def with_track_record(model: LifeModel, lives: DatedLives, fitter: Fitter) -> LifeModel:
    """`model` is the fit to all of `lives`."""
    trial, end = None, math.ceil(lives.last[lives.known].max())
    if (cut := _choose_cut(lives, end)) is not None:
        try:
            trial = try_cut(lives, fitter, cut, end, {})
        except FitError:
            trial = None
    cohorts = tuple(
        replace(cohort, model=_recorded(cohort.model, trial, position)) if cohort.model else cohort
        for position, cohort in enumerate(model.cohorts)
    )
    return replace(model, cohorts=cohorts)


def _choose_cut(lives: DatedLives, end: float) -> float | None:
    """A fifth before the end, or later if too few failures came before; a month's end if one is near."""
    failed = np.flatnonzero(lives.failed & lives.known)
    failed = failed[np.argsort(lives.last[failed])]
    seen = np.cumsum(lives.count[failed])
    if not len(seen) or seen[-1] < _LEAST_FAILURES:
        return None
    start = lives.first[lives.known].min()
    enough = math.ceil(lives.last[failed[np.searchsorted(seen, max(_LEAST_FAILURES, seen[-1] / 3))]])
    cut = max(math.floor(end - _HELD_OUT * (end - start)), enough)
    # A log may be dated by month, and then only whole months can be compared.
    near = month_ends(np.array([cut - to_date(cut).day, cut], float))
    near = near[(near >= enough) & (near < end - 14) & (end - start > 55)]
    if len(near):
        return float(near[np.abs(near - cut).argmin()])
    return cut if cut < end else None


def _recorded(model: Model, trial: Trial | None, cohort: int) -> Model:
    """A cohort with too few failures of its own goes by the record of all, and any by that of the groups."""
    if trial is None:
        return replace(model, track_record=TrackRecord("too_few"))
    found, cut, until = trial.comparisons, to_date(trial.window.cut), to_date(trial.window.end)
    rows = [found.total]
    if trial.model.by:
        own = [replace(found.cohorts[cohort], title=_THIS_COHORT)] if cohort in found.cohorts else []
        rows = [*own, replace(found.total, title=_ALL_COHORTS)]
    lead = rows[0] if _speaks_for_itself(rows[0], found.total) else rows[-1]
    # Where other cohorts made the total too low, they made the groups so too.
    cleared = found.total.finding == "understates" and lead.finding != "understates"
    understated = [] if cleared else plainly_understated(found.groups)
    warning = None
    if lead.finding == "understates" or understated:
        warning = _WARNING.format(sentence=sentence(lead, understated, cut, until))
    record = TrackRecord(
        cut=cut.isoformat(),
        until=until.isoformat(),
        understated_groups=tuple(group.name for group in understated),
        warning=warning,
        **lead.figures(),
    )
    table = comparison_table("track_record", _TITLE.format(cut=cut, until=until), [*rows, *understated[:5]])
    warnings = (*([warning] if warning else []), *model.warnings)
    return replace(model, track_record=record, warnings=warnings, exhibits=(table, *model.exhibits))


def _speaks_for_itself(cohort: Comparison, total: Comparison) -> bool:
    """An understated total counts against a cohort with more failures than expected, however few more."""
    if cohort.finding == "holds" and total.finding == "understates":
        return cohort.observed <= cohort.expected
    return cohort.finding != "too_few"
