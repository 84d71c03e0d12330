"""Remembers what has been worked out from a law, which is frozen."""

from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import TypeVar

from rsl_engine.plugin import Distribution

Result = TypeVar("Result")
_MOST_LAWS = 256


def once_per_law(function: Callable[[Distribution], Result]) -> Callable[[Distribution], Result]:
    """The key is the law's identity, since a law with a list among its parameters has no hash."""
    # Each entry keeps its law alive, so that no other can be given the same id.
    known: dict[int, tuple[Distribution, Result]] = {}
    lock = Lock()

    @wraps(function)
    def by_law(law: Distribution) -> Result:
        if (entry := known.get(id(law))) is None:
            entry = law, function(law)
            with lock:
                known[id(law)] = entry
                if len(known) > _MOST_LAWS:
                    del known[next(iter(known))]
        return entry[1]

    return by_law
