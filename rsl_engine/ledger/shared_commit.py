"""Several decisions recorded with one wait for the disk."""

from contextlib import ExitStack, closing
from typing import Self

from rsl_engine.base.errors import InputError
from rsl_engine.ledger.appending import Draft
from rsl_engine.ledger.chain import Entry
from rsl_engine.ledger.ledger import Ledger
from rsl_engine.ledger.recording import WholeRecording
from rsl_engine.policy.decision import Decision


class SharedCommit:
    """Each decision gets its own entry and the verdict that stands, as from `Ledger.record`.

    It is the engine's own, for the server. Use it in a `with` block, which holds the decisions till `commit`.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._open = ledger, ExitStack()
        self._drafts: list[tuple[WholeRecording, Draft]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def add(
        self,
        decision: Decision,
        *,
        operator: str | None,
        key: str | None,
        request: bytes,
        reference: str | None = None,
    ) -> None:
        """Takes what `Ledger.record` does. If it raises, the decisions already added are unharmed."""
        recording = WholeRecording(self._ledger._appender, self._ledger._author(operator, key, reference))
        self._drafts.append(
            (self._open.enter_context(closing(recording)), recording.draft(decision, request))
        )

    def commit(self) -> list[Entry | InputError]:
        """Each decision's entry or refusal, in the order of adding. Any other failure records none."""
        if not self._drafts:
            return []
        results = self._ledger._appender.append_together([draft for _, draft in self._drafts])
        for result, (recording, _) in zip(results, self._drafts, strict=True):
            if isinstance(result, Entry):
                recording.settle(result)
        return results
