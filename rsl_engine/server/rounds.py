"""Requests that arrive while a thread is at work are all done in its next round.

Threads that compute side by side only share one interpreter, and lose much time in handing it over.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from anyio import CancelScope, Lock, to_thread

Job = TypeVar("Job")
Result = TypeVar("Result")
_MOST = 32
"""Jobs in a round, so that the first of a long queue do not wait for the last."""


@dataclass(eq=False)
class _Ticket(Generic[Job, Result]):
    job: Job
    result: Result | BaseException | None = None


class Rounds(Generic[Job, Result]):
    """`work` gives each job's result or error, in order."""

    def __init__(self, work: Callable[[list[Job]], Sequence[Result | BaseException]]) -> None:
        self._work, self._turn = work, Lock(fast_acquire=True)
        self._waiting: list[_Ticket[Job, Result]] = []

    async def do(self, job: Job) -> Result:
        self._waiting.append(ticket := _Ticket[Job, Result](job))
        try:
            async with self._turn:
                while ticket.result is None:
                    await self._round()
        finally:
            if ticket in self._waiting:
                self._waiting.remove(ticket)
        if isinstance(ticket.result, BaseException):
            raise ticket.result
        return ticket.result

    async def _round(self) -> None:
        tickets, self._waiting = self._waiting[:_MOST], self._waiting[_MOST:]
        results: Sequence[Result | BaseException] = [RuntimeError("the round was cut short")] * len(tickets)
        try:
            with CancelScope(shield=True):
                results = await to_thread.run_sync(self._work, [ticket.job for ticket in tickets])
        except Exception as error:
            results = [error] * len(tickets)
        finally:
            for ticket, result in zip(tickets, results, strict=True):
                ticket.result = result
