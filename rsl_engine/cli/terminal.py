"""Results go to standard output, and all else to standard error."""

import sys
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec

import typer

from rsl_engine.base.errors import PolicyError, RslError
from rsl_engine.base.layout import one_line

Arguments = ParamSpec("Arguments")
CHECK_FAILED, UNUSABLE_INPUT = 1, 2


def command(function: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """A refusal becomes a message and exit status 2, never a traceback."""

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        try:
            function(*args, **kwargs)
        except RslError as error:
            text = str(error) if isinstance(error, PolicyError) else f"error: {error}"
            tell(*text.split("\n"))
            raise typer.Exit(UNUSABLE_INPUT) from None

    return guarded


def show(*lines: str) -> None:
    print("\n".join(map(one_line, lines)), flush=True)


def tell(*lines: str) -> None:
    print("\n".join(map(one_line, lines)), file=sys.stderr)


def warn(warnings: Iterable[object]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")
