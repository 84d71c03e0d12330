"""Timing, and the form of a result."""

import compileall
import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Figure:
    """One measured number, with its target if it has one."""

    work: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        too_high = self.at_most is not None and not self.value <= self.at_most
        return not (too_low or too_high)

    def __str__(self) -> str:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        target = " and ".join(f"{word} {limit:g}" for word, limit in limits if limit is not None)
        mark = "      " if not target else "met   " if self.met else "MISSED"
        notes = "; ".join(filter(None, [target and f"target {target}", self.detail]))
        return f"{mark} {self.work}: {self.value:.3g} {self.unit}" + (f" ({notes})" if notes else "")


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, in seconds: other load on a machine only ever adds time."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def compile_sources() -> None:
    """As pip does on installing. A checkout may have no bytecode, and each process would then compile it."""
    for package in ("rsl_engine", "plugins"):
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
