"""Runs long work in other processes, where it cannot hold the interpreter against single decisions.

They are started by `multiprocessing` and awaited in a thread. The event loop's own subprocesses will not do:
on Windows, the loop that uvicorn gives its workers has none.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")
_NICENESS = 5


class Workers:
    """Processes are started when needed and used again. The caller limits how many work at once."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []

    def run(self, work: Callable[[], Result]) -> Result:
        """Blocks until it is done, and raises what it raised."""
        job, worker = pickle.dumps(work), self._take()
        try:
            worker.pipe.send_bytes(job)
            result: Result
            result, error = worker.pipe.recv()
        except BaseException:
            worker.stop()
            raise
        self._idle.append(worker)
        if error:
            raise error
        return result

    def close(self) -> None:
        while self._idle:
            self._idle.pop().stop()

    def _take(self) -> "_Worker":
        with suppress(IndexError):
            while not (worker := self._idle.pop()).process.is_alive():
                worker.stop()
            return worker
        with suppress(EOFError):  # Ctrl+C may reach a process before it has begun to ignore that
            return _Worker()
        return _Worker()


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,))
        with theirs:
            self.process.start()
        # At the latest this runs on exit, before `multiprocessing` waits for its children.
        self.stop = Finalize(self, _stop, (self.process, self.pipe), exitpriority=0)
        self.pipe.recv()


def _stop(process: multiprocessing.Process, pipe: Connection) -> None:
    process.kill()
    process.join()
    pipe.close()


def can_send(*things: object) -> bool:
    """Whether a worker can be started and given these.

    Not so for a plugin that was made inside a function or holds a lock, for a main script that is no file, or
    in a server whose own processes may have no children.
    """
    script = getattr(sys.modules["__main__"], "__file__", None)
    if multiprocessing.current_process().daemon or (script and not Path(script).is_file()):
        return False
    try:
        pickle.dumps(things)
    except (pickle.PicklingError, TypeError, AttributeError):
        return False
    return True


def _serve(pipe: Connection) -> None:
    _ignore_signals()
    # Before anything is imported: the threads that libraries start inherit the priority.
    if hasattr(os, "nice") and (gap := _NICENESS - os.nice(0)) > 0:
        os.nice(gap)
    import_module("polars")
    _ignore_signals()  # again, since polars sets a handler of its own, which ends a running query
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        pipe.send("ready")
        while True:
            pipe.send(_attempt(pipe.recv_bytes()))


def _ignore_signals() -> None:
    """A terminal or a service manager signals every process. The server finishes its work, then ends this."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)


def _attempt(job: bytes) -> tuple[Any, Exception | None]:
    try:
        return pickle.loads(job)(), None
    except Exception as error:
        error.add_note(traceback.format_exc())
        return None, error


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
