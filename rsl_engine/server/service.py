"""What the routes share: the policies, the ledger, and the limits on work done at once."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from rsl_engine.base.errors import suggest
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.engine import Engine
from rsl_engine.ledger.bundles import prepare_to_record
from rsl_engine.ledger.database import Identity, Unresponsive
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.patience import chosen_wait
from rsl_engine.policy.policy import Policy
from rsl_engine.server.recorded import decide_each
from rsl_engine.server.refusals import Refusal
from rsl_engine.server.rounds import Rounds
from rsl_engine.server.served_policies import by_name
from rsl_engine.server.workers import Workers, can_send

Result = TypeVar("Result")
_LEDGER_WAIT = 10.0
"""Seconds, unless RSL_LEDGER_WAIT says otherwise. Someone stands at the bench meanwhile."""
_NO_POLICY = tr("there is no policy `{name}` here. {hint}")


class Service:
    def __init__(
        self, policies: Iterable[Policy], location: str | os.PathLike[str], engine: Engine | None, lang: str
    ) -> None:
        self.policies, self.lang = by_name(policies), check_language(lang)
        self.ledger = Ledger(location, engine=engine, wait=chosen_wait(None, _LEDGER_WAIT))
        self.ledger.start()
        self.decision_rounds = {
            name: Rounds(partial(decide_each, self.ledger, policy)) for name, policy in self.policies.items()
        }
        """Each policy has its own rounds, so that a quick one does not wait for a slow one."""
        for policy in self.policies.values():
            prepare_to_record(policy)
        place = self.ledger.path.absolute() if self.ledger.path else location
        self._reopen = partial(Ledger, place, engine=engine)
        self._workers = Workers() if can_send(self._reopen, *self.policies.values()) else None

    def close(self) -> None:
        if self._workers:
            self._workers.close()
        self.ledger.close()

    def policy(self, name: str) -> Policy:
        """A name is only ever a key here, never a path."""
        if name not in self.policies:
            hint = suggest(name, self.policies)
            raise Refusal(404, _NO_POLICY.format(name=name[:200], hint=hint), "name")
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

    async def in_thread(
        self, work: Callable[[Ledger], Result], limiter: CapacityLimiter | None = None
    ) -> Result:
        """Short work, in a thread."""
        return await to_thread.run_sync(work, self.ledger, limiter=limiter)

    async def in_worker(self, work: Callable[[Ledger], Result], limiter: CapacityLimiter) -> Result:
        """Long work, in another process if the plugins can be pickled."""
        if self._workers is None:
            return await self.in_thread(work, limiter)
        return await to_thread.run_sync(self._hand_over, self._workers, work, limiter=limiter)

    def _hand_over(self, workers: Workers, work: Callable[[Ledger], Result]) -> Result:
        database = self.ledger._database
        reopen = partial(self._reopen, wait=database.patience.seconds())
        try:
            return workers.run(partial(_with_ledger, reopen, database.identity, work))
        except Unresponsive:
            database.patience.give_up()
            raise


def _with_ledger(
    reopen: Callable[[], Ledger], identity: Identity | None, work: Callable[[Ledger], Result]
) -> Result:
    """It must be the service's own ledger: if that has gone, no new one is started."""
    with reopen() as ledger:
        ledger._database.identity = identity
        return work(ledger)
