"""What a plugin and the engine tell each other of a part's readings over time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rsl_engine.base.columns import Array, Mask, Rows, Values
from rsl_engine.base.fields import Field


@dataclass(frozen=True)
class History:
    """The parts' other readings, one to an element: part by part, and in order of time.

    A decision function gets it by declaring `history: History | None = None` beside the arguments `usage`
    and `reading`, and perhaps `part` and `renewed`. No policy writes it: the engine fills it from a ledger
    or a file of readings with the values that those arguments had. It may hold mistyped readings.

    Attributes:
        row: The position, among the function's rows, of the part that it belongs to.
        day: Counted from 1970. This, `usage` and `reading` are NaN where they are not known.
        later: It came after the reading that is being judged, and so has none of its own.
        usage, reading: In the units of the function's arguments.
        renewed: The part was marked as turned or replaced before it.
    """

    row: Rows
    day: Array
    later: Mask
    usage: Array
    reading: Array
    renewed: Mask

    def take(self, chosen: Rows | Mask) -> "History":
        """Only the `chosen` elements, given as positions or as a mask."""
        return History(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class ReadingsLayout:
    """How a table of readings is laid out, so that a policy can decide on each part's latest.

    Attributes:
        fields: The columns `part`, `usage`, `date` and `repair`.
        headers: The header of the readings at each position, if parts stand side by side; or of the one.
        renewals: Tells which texts under `repair` are a turning or a replacement.
        time_from_rows: Gives each reading's time from its part, usage and row, where there are no dates.
            None means that usage gives the order.
    """

    fields: Mapping[str, Field]
    headers: Mapping[str, str]
    renewals: Callable[[Values], Mask]
    time_from_rows: Callable[[Rows, Array, Rows], Array | None]
