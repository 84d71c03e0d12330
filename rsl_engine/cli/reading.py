"""The flags of every command that reads a table."""

from collections.abc import Callable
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
    encoding: Annotated[str | None, _flag("NAME", "A text file's encoding, such as cp866.")] = None,
    decimal: Annotated[str | None, _flag("point|comma", "The decimal mark; it settles 1,234.")] = None,
    date_order: Annotated[str | None, _flag("dmy|mdy", "Day or month first; it settles 03/04/2005.")] = None,
) -> ReadOptions:
    columns = pairs(column, "--column")
    return ReadOptions(
        columns=columns, sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order
    )


def reads_tables(function: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `read` argument by the flags that make it."""
    return with_flags(function, "read", _read_options)
