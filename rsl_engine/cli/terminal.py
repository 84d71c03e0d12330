"""Results go to standard output, and all else to standard error."""

import inspect
import re
import shlex
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from rsl_engine.base.errors import PolicyError, RslError
from rsl_engine.base.languages import check_language
from rsl_engine.base.layout import one_line
from rsl_engine.base.words import say, tr

PluginFiles = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="Load a plugin from one file.")
]
PLUGIN_FILES: ContextVar[tuple[Path, ...]] = ContextVar("plugin files", default=())
CHECK_FAILED, UNUSABLE_INPUT = 1, 2
_LANGUAGE: ContextVar[str] = ContextVar("language", default="en")
"""The running command's `--lang`."""
_ERROR, _WARNING = tr("error: {cause}"), tr("warning: {}")
_WROTE = tr("Wrote {path}")
_BAR_DELAY = 0.5
"""Seconds before a progress bar appears."""


def with_flags(function: Callable[..., None], argument: str, make: Callable[..., Any]) -> Callable[..., None]:
    """Give a command the flags of `make`, whose result it gets as `argument` if it has one of that name."""
    flags, own = inspect.signature(make).parameters, inspect.signature(function).parameters
    added = [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags.values()]
    parameters = [*(p for p in own.values() if p.name != argument), *added]

    @wraps(function)
    def flagged(**given: Any) -> None:
        made = make(**{name: given.pop(name) for name in flags})
        function(**given, **({argument: made} if argument in own else {}))

    flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flagged.__annotations__ = {p.name: p.annotation for p in parameters}
    return flagged


def add_plugins(plugin: PluginFiles = None) -> None:
    PLUGIN_FILES.set((*PLUGIN_FILES.get(), *(plugin or ())))


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Each command takes `--plugin`. A refusal becomes a message and exit status 2, never a traceback."""
    flagged = with_flags(function, "", add_plugins)

    @wraps(flagged)
    def guarded(**given: Any) -> None:
        _LANGUAGE.set(given.get("lang", "en"))
        try:
            check_language(_LANGUAGE.get())
            flagged(**given)
        except BrokenPipeError:
            raise
        except (RslError, OSError) as error:
            tell(*error_text(error).split("\n"))
            raise typer.Exit(UNUSABLE_INPUT) from None

    return guarded


def error_text(error: Exception) -> str:
    """In the command's language."""
    words = error.words if isinstance(error, PolicyError) else _ERROR.format(cause=error)
    return words(_LANGUAGE.get())


def show(*lines: str) -> None:
    print("\n".join(map(one_line, lines)), flush=True)


def tell(*lines: str) -> None:
    print("\n".join(map(one_line, lines)), file=sys.stderr)


def tell_written(path: object) -> None:
    """In the command's language."""
    tell(_WROTE(_LANGUAGE.get()).format(path=path))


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
    timer = threading.Timer(_BAR_DELAY, bar.start)
    timer.start()
    try:
        yield lambda share: bar.update(task, total=1, completed=share)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()


def warn(warnings: Iterable[object]) -> None:
    """Each in the command's language, if it is translated."""
    lang = _LANGUAGE.get()
    for warning in warnings:
        tell(_WARNING(lang).format(say(warning, lang)))


def command_line(*arguments: object) -> str:
    """A command to copy into this system's shell. Windows' cmd knows only double quotes."""
    texts = list(map(str, arguments))
    if sys.platform == "win32":
        return " ".join(text if re.fullmatch(r"[\w./\\:=-]+", text) else f'"{text}"' for text in texts)
    return shlex.join(texts)
