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
) -> str | None:
    return register_query


def reads_tables(function: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `read` argument by the flags that make it. A register has a query of its own."""
    own = signature(function)
    if "register" not in own.parameters:
        return with_flags(function, "read", _read_options)

    @wraps(function)
    def command(*, read: ReadOptions, second_query: str | None, **given: Any) -> None:
        function(read=replace(read, register_query=second_query), **given)

    parameters = [*own.parameters.values(), Parameter("second_query", Parameter.KEYWORD_ONLY)]
    command.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    return with_flags(with_flags(command, "read", _read_options), "second_query", _register_query)
