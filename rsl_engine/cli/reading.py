"""The flags of every command that reads a table."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from rsl_engine.cli.options import pairs
from rsl_engine.cli.terminal import with_flags
from rsl_engine.tables.options import ReadOptions


def _flag(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="Reading tables")


def _read_options(
    column: Annotated[
        list[str] | None, _flag("FIELD=HEADER", "The header that a field stands under.")
    ] = None,
    sheet: Annotated[str | None, _flag("NAME", "A workbook's sheet, by name or number.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The file's encoding, such as cp866.")] = None,
    decimal: Annotated[str | None, _flag("point|comma", "The decimal mark; it settles 1,234.")] = None,
    date_order: Annotated[str | None, _flag("dmy|mdy", "Day or month first; it settles 03/04/2005.")] = None,
    skip: Annotated[list[str] | None, _flag("hidden|struck", "A sheet's rows to leave out.")] = None,
    query: Annotated[str | None, _flag("SQL", "The rows to read, where the table is a database URL.")] = None,
) -> ReadOptions:
    columns = pairs(column, "--column")
    return ReadOptions(
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        skip=tuple(skip or ()),
        query=query,
    )


def _register_query(
    register_query: Annotated[str | None, _flag("SQL", "As --query, for the register.")] = None,
) -> dict[str, Any]:
    return {"register_query": register_query}


def _latest_readings(
    latest: Annotated[
        bool,
        typer.Option(
            "--latest", help="PARTS are readings: judge each part's latest.", rich_help_panel="Reading tables"
        ),
    ] = False,
    field: Annotated[list[str] | None, _flag("NAME=VALUE", "With --latest: a field, for every part.")] = None,
    stale_after: Annotated[
        str, _flag("TIME", "With --latest: an older reading passes no part.")
    ] = ReadOptions.stale_after,
) -> dict[str, Any]:
    return {"latest": latest, "fields": pairs(field, "--field"), "stale_after": stale_after}


def reads_tables(function: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `read` argument by the flags that make it.

    A register has a query of its own, and the parts that a policy decides on may be a table of readings.
    """
    own = signature(function)
    further: Callable[..., dict[str, Any]]
    if "register" in own.parameters:
        further = _register_query
    elif own.parameters.keys() >= {"settings", "as_of"}:
        further = _latest_readings
    else:
        return with_flags(function, "read", _read_options)

    @wraps(function)
    def command(*, read: ReadOptions, further_options: dict[str, Any], **given: Any) -> None:
        function(read=replace(read, **further_options), **given)

    parameters = [*own.parameters.values(), Parameter("further_options", Parameter.KEYWORD_ONLY)]
    command.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    return with_flags(with_flags(command, "read", _read_options), "further_options", further)
