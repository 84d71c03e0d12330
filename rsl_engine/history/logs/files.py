"""Reads a log and a register, each under its own headers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words, tr
from rsl_engine.history.logs import columns
from rsl_engine.history.logs.settings import Settings
from rsl_engine.tables.layout.headers import find_header
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table

_NOWHERE = tr("neither {log} nor {register} has a column `{header}`, which --column gives for {name}. {hint}")


def read_files(
    events: Any,
    register: Any,
    settings: Settings,
    read: ReadOptions,
    register_sheet: str | None,
    register_columns: Mapping[str, str],
) -> tuple[Table, Table]:
    """The log and the register. A header in `read` for a field of both is for whichever has it."""
    log_fields, fleet_fields = _fields(settings)
    known = {**fleet_fields, **dict.fromkeys(settings.keep)}
    for name in read.columns.keys() - {*known, *log_fields}:
        raise InputError(
            tr("neither file has a field `{name}`. They have: {fields}.").format(
                name=name, fields=", ".join({**known, **log_fields})
            )
        )
    for name in register_columns.keys() - known.keys():
        raise InputError(
            tr("--register-column: the register has no field `{name}`. {hint}").format(
                name=name, hint=suggest(name, known)
            )
        )
    shared = (read.columns.keys() & log_fields.keys() & fleet_fields.keys()) - register_columns.keys()

    def table(source: Any, fields: Mapping[str, Field], options: ReadOptions) -> Table:
        own = {name: header for name, header in options.columns.items() if name in fields}
        return read_table(source, fields, options=replace(options, columns=own), shared=shared)

    fleet_read = replace(
        read, sheet=register_sheet, query=read.register_query, columns={**read.columns, **register_columns}
    )
    try:
        fleet = table(register, fleet_fields, fleet_read)
    except InputError as refusal:
        texts = refusal.words.texts()
        raise InputError(
            Words.of(
                {lang: re.sub("--(column|query)", r"--register-\1", text) for lang, text in texts.items()}
            )
        ) from None
    log = table(events, log_fields, read)
    headers = [*log.frame.columns, *fleet.frame.columns]
    for name in shared:
        if not find_header(header := read.columns[name], headers):
            facts = {"log": log.name, "register": fleet.name, "header": header, "name": name}
            raise InputError(_NOWHERE.format(hint=suggest(header, headers), **facts))
    return log, fleet


def _fields(settings: Settings) -> tuple[dict[str, Field], dict[str, Field]]:
    """A field is read only where it is needed, so that no other column can be mistaken for it."""
    log, fleet = dict(columns.LOG_FIELDS), dict(columns.REGISTER_FIELDS)
    if settings.renewed_by:
        log["kind"] = log["kind"].model_copy(update={"optional": False})
    if settings.after_failure == "renewed" and settings.parts > 1:
        log |= columns.POSITION
    if settings.by_mileage:
        log |= columns.log_mileage_fields(settings.clock_unit)
        fleet |= columns.register_mileage_fields(settings.clock_unit)
    return log, fleet | dict.fromkeys(settings.by, columns.text_field())
