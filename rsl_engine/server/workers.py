"""Runs long work in other processes, where it cannot hold the interpreter against single decisions."""

import os
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_process

Result = TypeVar("Result")
_NICENESS = 5


async def in_process(limiter: CapacityLimiter, work: Callable[[], Result]) -> Result:
    """Processes are started when needed and used again. `work` waits its turn in `limiter`."""
    result: Result = await to_process.run_sync(_at_low_priority, pickle.dumps(work), limiter=limiter)
    return result


def can_pickle(*things: object) -> bool:
    """Not so for a plugin that was made inside a function, or that holds a lock or a connection."""
    try:
        pickle.dumps(things)
    except (pickle.PicklingError, TypeError, AttributeError):
        return False
    return True


def _at_low_priority(work: bytes) -> Any:
    # Before anything is unpickled: the threads that libraries start inherit the priority.
    if hasattr(os, "nice") and (gap := _NICENESS - os.nice(0)) > 0:
        os.nice(gap)
    return pickle.loads(work)()
