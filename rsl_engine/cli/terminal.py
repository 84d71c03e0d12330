"""Results go to standard output, and all else to standard error."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec

import typer

from rsl_engine.base.errors import PolicyError, RslError
from rsl_engine.base.layout import one_line

Arguments = ParamSpec("Arguments")
CHECK_FAILED, UNUSABLE_INPUT = 1, 2
_PATIENCE = 0.5
"""Seconds before a progress bar appears."""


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


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar for work that lasts, on a terminal only. It pulses until it is told a share done."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=None)
    timer = threading.Timer(_PATIENCE, bar.start)
    timer.start()
    try:
        yield lambda share: bar.update(task, total=1, completed=share)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()


def warn(warnings: Iterable[object]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")
