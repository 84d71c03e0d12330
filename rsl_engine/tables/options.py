"""The choices that settle what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table, where it cannot be told from the table itself."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The header that each field stands under."""
