"""Remembers what has been worked out from a law, which is frozen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import TypeVar

from rsl_engine.plugin import Distribution

Result = TypeVar("Result")


@dataclass(frozen=True)
class _SameLaw:
    """A key by identity: a law with a list among its parameters has no hash."""

    law: Distribution

    def __hash__(self) -> int:
        return id(self.law)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameLaw) and other.law is self.law


def once_per_law(function: Callable[[Distribution], Result]) -> Callable[[Distribution], Result]:
    @lru_cache(maxsize=256)
    def by_key(key: _SameLaw) -> Result:
        return function(key.law)

    @wraps(function)
    def by_law(law: Distribution) -> Result:
        return by_key(_SameLaw(law))

    return by_law
