"""Fits a model and, if its data allow, back-tests it. The back-test's code is loaded only then."""

from collections.abc import Sequence
from typing import Any

from rsl_engine.base.fields import Field
from rsl_engine.history import DATED_COLUMNS
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.fitting import Fitter, read_field_data, split_cohorts
from rsl_engine.tables.layout.headers import find_header


def fit_model(fitter: Fitter, source: Any) -> LifeModel:
    """Raises `FitError` if no cohort can be fitted."""
    reading = fitter.reading
    mapped = reading.columns if reading else {}

    def fields(headers: Sequence[str]) -> dict[str, Field]:
        own = fitter.fields(headers)
        named = all(name in mapped or find_header(name, headers) for name in ("asset", "started"))
        if not (named and {"time", "status"} <= own.keys()):
            return own
        from rsl_engine.history.backtests.dated import dated_fields

        return {**dated_fields(fitter.task.unit), **own}

    table = read_field_data(source, fields, reading, fitter.derive)
    if not set(DATED_COLUMNS) <= table.headers.keys():
        keys, cohorts = split_cohorts(table, list(fitter.by))
        model = fitter.fit(table, keys, cohorts)
        if not fitter.states_distances:
            return model
        from rsl_engine.history.backtests.distances import with_distance_record

        return with_distance_record(model, cohorts, fitter)
    from rsl_engine.history.backtests.track_record import fit_dated

    return fit_dated(fitter, table)
