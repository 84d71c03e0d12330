"""`np.searchsorted` for many ages in one list of edges, about four times as quick.

Positive floats are in the order of their bits. So an age's leading bits index a table of first guesses.
"""

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array

_GUESS_BITS = 15
_FEW = 200
"""So few ages are sooner found by bisection."""


class PanelFinder:
    """For each age, how many of the rising, positive `edges` are at or below it."""

    def __init__(self, edges: Array) -> None:
        self._edges, self._ends = edges, np.append(edges, np.inf)
        first, last = self._ends[[0, max(len(edges) - 1, 0)]].view(np.int64).tolist()
        self._shift = max((last - first).bit_length() - _GUESS_BITS, 0)
        self._first = (first >> self._shift) - 1
        starts = np.arange(self._first, (last >> self._shift) + 1, dtype=np.int64) << self._shift
        self._guesses = edges.searchsorted(starts.view(np.float64), side="right")
        self._guesses[0] = 0

    def __call__(self, age: Array) -> NDArray[np.intp]:
        if len(age) <= _FEW:
            return self._edges.searchsorted(age, side="right")
        leading = np.maximum(age, 0.0).view(np.int64) >> self._shift
        panel: NDArray[np.intp] = self._guesses.take(leading - self._first, mode="clip")
        panel += age >= self._ends.take(panel)
        if len(rows := np.flatnonzero(~(age < self._ends.take(panel, mode="clip")))):
            panel[rows] = self._edges.searchsorted(age[rows], side="right")
        return panel
