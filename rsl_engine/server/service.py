"""What the routes share: the policies, the ledger, and the limits on work done at once."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.requests import HTTPConnection

from rsl_engine.base.errors import LedgerError, suggest
from rsl_engine.base.languages import check_language
from rsl_engine.base.words import tr
from rsl_engine.engine import Engine
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.storage.database import Identity, Unresponsive
from rsl_engine.ledger.storage.patience import chosen_wait, waiting_at_most
from rsl_engine.policy.policy import Policy
from rsl_engine.server.api.request_models import OneRecord
from rsl_engine.server.live_policies import UNUSABLE, InUse, LivePolicies
from rsl_engine.server.recorded import Caller, RecordedReply, decide_each
from rsl_engine.server.refusals import Refusal
from rsl_engine.server.rounds import Rounds
from rsl_engine.server.served_policies import by_name
from rsl_engine.server.workers import Workers, can_send

Result = TypeVar("Result")
_LEDGER_WAIT = 10.0
"""Seconds, unless RSL_LEDGER_WAIT says otherwise. Someone stands at the bench meanwhile."""
_GLANCE = 0.25
_log = logging.getLogger("rsl_engine.server")
_NO_POLICY = tr("there is no policy `{name}` here. {hint}")


class Service:
    def __init__(
        self, policies: Iterable[Policy], location: str | os.PathLike[str], engine: Engine | None, lang: str
    ) -> None:
        own, self.lang = by_name(policies), check_language(lang)
        self.ledger = Ledger(location, engine=engine, wait=chosen_wait(None, _LEDGER_WAIT))
        self.ledger.start()
        self.live = LivePolicies(own, self.ledger)
        self.decision_rounds = _DecisionRounds(self)
        self._catching_up = Rounds(self._catch_up)
        place = self.ledger.path.absolute() if self.ledger.path else location
        self._reopen = partial(Ledger, place, engine=engine)
        self._workers = Workers() if can_send(self._reopen, *own.values()) else None
        for name in {**self.policies, **self.live.now.releases}:
            for warning in self.live.warnings(name):
                _log.warning("WARNING: %s", warning(self.lang))

    @property
    def policies(self) -> Mapping[str, Policy]:
        """Those in use now. A release replaces the whole mapping."""
        return self.live.now.policies

    async def follow_releases(self, request: HTTPConnection) -> None:
        """Runs before every route, so a request that follows a release by any process gets the new policy."""
        if request.scope["type"] != "http" or not request.scope["rsl.holder"]:
            return
        route, name = getattr(request.scope.get("route"), "name", ""), request.path_params.get("name")
        if route == "decide" and name in self.policies:
            return  # its round does this, once for all in it
        if request.scope["method"] == "POST":
            await self._catching_up.do(None)
        elif name or route in ("policies", "document", "metrics"):
            await self.catch_up_if_possible()

    async def catch_up_if_possible(self) -> None:
        """For what gives no verdict, and so is still answered while the ledger is away."""
        with suppress(LedgerError), waiting_at_most(_GLANCE):
            await to_thread.run_sync(self.live.catch_up)

    def _catch_up(self, askers: list[None]) -> list[InUse]:
        return [self.live.catch_up()] * len(askers)

    def close(self) -> None:
        if self._workers:
            self._workers.close()
        self.ledger.close()

    def policy(self, name: str) -> Policy:
        """A name is only ever a key here, never a path."""
        now = self.live.now
        if name not in now.policies:
            if name in now.releases:
                raise Refusal(503, UNUSABLE.format(name=name), "name")
            hint = suggest(name, now.policies)
            raise Refusal(404, _NO_POLICY.format(name=name[:200], hint=hint), "name")
        return now.policies[name]

    @cached_property
    def small_batches(self) -> CapacityLimiter:
        return CapacityLimiter(2)

    @cached_property
    def large_batches(self) -> CapacityLimiter:
        """Each is held in memory whole, and uses every core by itself."""
        return CapacityLimiter(1)

    @cached_property
    def previews(self) -> CapacityLimiter:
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


class _DecisionRounds(dict[str, Rounds[tuple[OneRecord, Caller], RecordedReply]]):
    """Each policy has its own rounds, so that a quick one does not wait for a slow one."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def __missing__(self, name: str) -> Rounds[tuple[OneRecord, Caller], RecordedReply]:
        return self.setdefault(name, Rounds(partial(self._decide, name)))

    def _decide(self, name: str, requests: list[tuple[OneRecord, Caller]]) -> list[RecordedReply | Exception]:
        """By the version in force as the round begins."""
        self._service.live.catch_up()
        return decide_each(self._service.ledger, self._service.policy(name), requests)


def _with_ledger(
    reopen: Callable[[], Ledger], identity: Identity | None, work: Callable[[Ledger], Result]
) -> Result:
    """It must be the service's own ledger: if that has gone, no new one is started."""
    with reopen() as ledger:
        ledger._database.identity = identity
        return work(ledger)
