"""How long to wait for a ledger that is locked or does not answer."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr

DEFAULT_WAIT = 60.0
"""Seconds. Enough for other writers' largest runs, and for a silent one to be cut off."""
_LONGEST_WAIT = 86_400
_BRIEF_WAIT, _OUTAGE_GAP = 0.1, 1.0
_CEILING: ContextVar[float] = ContextVar("longest wait", default=math.inf)
_BAD_WAIT = tr(
    "the wait for the ledger (RSL_LEDGER_WAIT) should be a number of seconds, over 0 and up to a day, "
    "but is `{given}`"
)


def chosen_wait(given: float | None, default: float = DEFAULT_WAIT) -> float:
    """In seconds: as `given`, or else as the variable RSL_LEDGER_WAIT has it."""
    chosen = (os.environ.get("RSL_LEDGER_WAIT") or default) if given is None else given
    try:
        seconds = float(chosen)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= _LONGEST_WAIT:
        raise InputError(_BAD_WAIT.format(given=str(chosen)))
    return seconds


@contextmanager
def waiting_at_most(seconds: float) -> Iterator[None]:
    """For a quick look at a ledger. Its failure does not shorten the waits of other work."""
    token = _CEILING.set(seconds)
    try:
        yield
    finally:
        _CEILING.reset(token)


class Patience:
    """Once a wait has run out, the work queued behind it tries only briefly, or the waits would add up."""

    def __init__(self, limit: float) -> None:
        self.limit, self._gave_up = limit, -math.inf

    def seconds(self) -> float:
        in_outage = time.monotonic() - self._gave_up < _OUTAGE_GAP
        return min(self.limit, _CEILING.get(), _BRIEF_WAIT if in_outage else math.inf)

    def give_up(self) -> None:
        if _CEILING.get() == math.inf:
            self._gave_up = time.monotonic()

    def recover(self) -> None:
        self._gave_up = -math.inf
