"""What the routes share: the policies, the ledger, and the lanes in which work waits."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from rsl_engine.base.errors import suggest
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.engine import Engine
from rsl_engine.ledger.bundles import pack_policy
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.policy.policy import Policy
from rsl_engine.server.catalogue import by_name
from rsl_engine.server.recorded import decide_each
from rsl_engine.server.refusals import Refusal
from rsl_engine.server.rounds import Rounds
from rsl_engine.server.workers import can_travel, in_process

Result = TypeVar("Result")
_NO_POLICY = tr("there is no policy `{name}` here. {hint}")


class Service:
    def __init__(
        self, policies: Iterable[Policy], location: str | os.PathLike[str], engine: Engine | None, lang: str
    ) -> None:
        self.policies, self.lang = by_name(policies), check_language(lang)
        self.ledger = Ledger(location, engine=engine)
        self.ledger.start()
        self.singles = {
            name: Rounds(partial(decide_each, self.ledger, policy)) for name, policy in self.policies.items()
        }
        """Each policy has its own rounds, so that a quick one does not wait for a slow one."""
        for policy in self.policies.values():
            pack_policy(policy._evaluator)  # Now, so that no first request waits for it.
        place = self.ledger.path.absolute() if self.ledger.path else location
        self._reopen = partial(Ledger, place, engine=engine)
        self._portable = can_travel(self._reopen, *self.policies.values())

    def policy(self, name: str) -> Policy:
        """A name is only ever a key here, never a path."""
        if name not in self.policies:
            hint, known = suggest(name, self.policies), ", ".join(self.policies)
            raise Refusal(404, _NO_POLICY.format(name=name[:200], hint=hint, known=known), "name")
        return self.policies[name]

    @cached_property
    def small_batches(self) -> CapacityLimiter:
        return CapacityLimiter(2)

    @cached_property
    def large_batches(self) -> CapacityLimiter:
        """Each is held in memory whole, and uses every core by itself."""
        return CapacityLimiter(1)

    @cached_property
    def drawings(self) -> CapacityLimiter:
        return CapacityLimiter(1)

    async def nearby(self, work: Callable[[Ledger], Result], lane: CapacityLimiter | None = None) -> Result:
        """Short work, in a thread."""
        return await to_thread.run_sync(work, self.ledger, limiter=lane)

    async def apart(self, work: Callable[[Ledger], Result], lane: CapacityLimiter) -> Result:
        """Long work, in another process if the plugins can be taken there."""
        if not self._portable:
            return await self.nearby(work, lane)
        return await in_process(lane, partial(_with_ledger, self._reopen, work))


def _with_ledger(reopen: Callable[[], Ledger], work: Callable[[Ledger], Result]) -> Result:
    with reopen() as ledger:
        return work(ledger)
