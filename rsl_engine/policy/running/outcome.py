"""All that an evaluation leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.columns import Mask
from rsl_engine.base.words import Words
from rsl_engine.language.steps import Sheet
from rsl_engine.plugin.models import Exhibit
from rsl_engine.policy.compiled import Outline
from rsl_engine.tables.cells.column import Column


class Judge(Protocol):
    """A policy that can be run again, for the parts of an explanation that its columns do not hold."""

    @property
    def deciding_fields(self) -> Sequence[str]: ...

    @property
    def caveats(self) -> Sequence[Words]: ...

    def judge(self, inputs: Mapping[str, Column], size: int, as_of: date) -> "Outcome": ...

    def exhibits(self, sheet: Sheet, row: int) -> Sequence[Exhibit]: ...


@dataclass(slots=True)
class Outcome:
    outline: Outline
    sheet: Sheet
    rulings: NDArray[np.int32]
    """Each row's position in `outline.rulings`."""
    as_of: date
    judge: Judge | None = None
    repeated: Mask | None = None
    """The rows whose id another row has too; None if there is none."""

    def counts(self) -> dict[str, int]:
        """How many rows got each verdict, mildest first, then `undetermined`."""
        counts = dict.fromkeys(self.outline.all_verdicts, 0)
        for ruling, count in zip(self.outline.rulings, np.bincount(self.rulings).tolist(), strict=False):
            counts[ruling.verdict] += count
        return counts
