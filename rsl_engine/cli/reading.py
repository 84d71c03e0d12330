"""The flags of every command that reads a table."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from rsl_engine.cli.options import pairs
from rsl_engine.tables.options import ReadOptions


def _read_options(
    column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=HEADER", help="The header that a field stands under.")
    ] = None,
) -> ReadOptions:
    return ReadOptions(columns=pairs(column, "--column"))


def reads_tables(function: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `read` argument by the flags that make it."""
    flags = inspect.signature(_read_options).parameters
    own = [p for p in inspect.signature(function).parameters.values() if p.name != "read"]
    added = [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags.values()]

    @wraps(function)
    def with_flags(**given: Any) -> None:
        read = _read_options(**{name: given.pop(name) for name in flags})
        function(**given, read=read)

    with_flags.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return with_flags
