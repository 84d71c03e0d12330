"""Requests that arrive while a thread is at work are all done in its next round.

Threads that compute side by side only share one interpreter, and lose much time in handing it over.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from anyio import CancelScope, Lock, to_thread

Job = TypeVar("Job")
Result = TypeVar("Result")
_ROUND_SIZE = 32
"""Jobs in a round, so that the first of a long queue do not wait for the last."""


@dataclass(eq=False)
class _PendingJob(Generic[Job, Result]):
    job: Job
    result: Result | BaseException | None = None


class Rounds(Generic[Job, Result]):
    """`work` gives each job's result or error, in order."""

    def __init__(self, work: Callable[[list[Job]], Sequence[Result | BaseException]]) -> None:
        self._work, self._lock = work, Lock(fast_acquire=True)
        self._waiting: list[_PendingJob[Job, Result]] = []

    async def do(self, job: Job) -> Result:
        self._waiting.append(pending := _PendingJob[Job, Result](job))
        try:
            async with self._lock:
                while pending.result is None:
                    await self._round()
        finally:
            if pending in self._waiting:
                self._waiting.remove(pending)
        if isinstance(pending.result, BaseException):
            raise pending.result
        return pending.result

    async def _round(self) -> None:
        taken, self._waiting = self._waiting[:_ROUND_SIZE], self._waiting[_ROUND_SIZE:]
        results: Sequence[Result | BaseException] = [RuntimeError("the round was cut short")] * len(taken)
        try:
            with CancelScope(shield=True):
                results = await to_thread.run_sync(self._work, [pending.job for pending in taken])
        except Exception as error:
            results = [error] * len(taken)
        finally:
            for pending, result in zip(taken, results, strict=True):
                pending.result = result
