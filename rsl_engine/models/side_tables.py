"""Further tables that an estimator reads beside its data, such as a repair log."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rsl_engine.base.errors import InputError, OptionError
from rsl_engine.base.fields import Field
from rsl_engine.base.words import tr
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import Table, read_table

Locator = Callable[[str, tuple[str]], Any]
"""Finds the table that a policy names, from its name and the key under which that stands."""


def read_side_table(
    option: str, source: Any, fields: Mapping[str, Field], reading: ReadOptions, locate: Locator | None
) -> Table:
    """It is read with the data's notation, and with the headers given as `OPTION.FIELD`."""
    prefix = f"{option}."
    columns = {n.removeprefix(prefix): h for n, h in reading.columns.items() if n.startswith(prefix)}
    found = locate(str(source), (option,)) if locate else source
    try:
        table = read_table(found, fields, options=replace(reading, columns=columns, sheet=None, query=None))
        table.refuse_faults()
    except InputError as error:
        words = error.words
        hint = _MAPPING.format(option=option) if "--column" in str(error) else ""
        raise OptionError(words, (option,), hint) from None
    return table


def recorded_name(source: Any, table: Table, *, in_policy: bool) -> str:
    """A model travels to other machines, so it keeps no folder but that which a policy wrote."""
    if in_policy:
        return str(source)
    return table.path.name if table.path and isinstance(source, str | os.PathLike) else table.name


_MAPPING = tr("For this table, write the field as {option}.FIELD")
