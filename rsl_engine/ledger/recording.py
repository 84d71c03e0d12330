"""Gathers a run, batch by batch, into the draft of an entry.

Blocks wait in a temporary file, so the ledger is locked only while they are copied in.
"""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from rsl_engine.base.errors import InputError, LedgerError
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import tr
from rsl_engine.ledger import blocks
from rsl_engine.ledger.appending import Appender, Draft
from rsl_engine.ledger.bundles import pack_policy
from rsl_engine.ledger.chain import digest
from rsl_engine.ledger.part_index import Postings
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.run import Run

_IN_MEMORY = 64 << 20


class Recording:
    def __init__(self, appender: Appender) -> None:
        self._appender = appender
        self._facts: dict[str, Any] = {"kind": "run"}
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._blobs: dict[str, Callable[[], bytes]] = {}
        self._blocks: list[tuple[str, int]] = []
        self._postings = Postings()
        self._rows = 0

    def close(self) -> None:
        self._spool.close()

    def add(self, result: Run | Decision) -> None:
        evaluation = result._evaluation
        if isinstance(result, Decision):
            self._begin(evaluation, None)
            block = blocks.pack_block(evaluation, result._row, result._row + 1, members=result._members())
            self._add_block(block, [result.id])
            self._facts["counts"][result.verdict] += 1
            return
        self._begin(evaluation, result._parts.name)
        others = [
            series for series in result._parts.frame if series.name not in result._parts.headers.values()
        ]
        for start in range(0, len(result), blocks.ROWS):
            stop = min(start + blocks.ROWS, len(result))
            ids = [None] * (stop - start) if result._ids is None else result._ids[start:stop].to_list()
            self._add_block(blocks.pack_block(evaluation, start, stop, others), ids)
        for verdict, count in result.counts.items():
            self._facts["counts"][verdict] += count

    def fingerprint(self) -> bytes:
        """The same for the same decisions by the same policy."""
        return repr((self._facts["bundle"], self._blocks)).encode()

    def sign(self, author: Mapping[str, Any]) -> None:
        self._facts |= author

    def draft(self, warnings: Sequence[str] = ()) -> Draft:
        facts = {**self._facts, "parts": self._rows, "warnings": list(warnings), "blocks": self._blocks}
        return Draft(facts, self._postings, self._blobs)

    def commit(self, warnings: Sequence[str]) -> int:
        return self._appender.append(self.draft(warnings)).number

    def _begin(self, evaluation: Evaluation, source: str | None) -> None:
        if evaluation.evaluator is None:
            raise InputError("this decision was read from a ledger, and cannot be recorded again")
        if "bundle" not in self._facts:
            name, blob = pack_policy(evaluation.evaluator)
            compiled, self._blobs[name] = evaluation.compiled, lambda: blob
            self._facts |= {
                "policy": compiled.name,
                "policy_hash": compiled.hash,
                "policy_version": compiled.version,
                "overrides": {key: compiled.parameters[key] for key in compiled.overridden},
                "as_of": evaluation.as_of.isoformat(),
                "source": source,
                "counts": dict.fromkeys(compiled.all_verdicts, 0),
                "bundle": name,
            }

    def _add_block(self, blob: bytes, ids: Sequence[str | None]) -> None:
        name = digest(blob)
        self._blobs[name] = partial(self._spooled, self._spool.tell(), len(blob))
        try:
            self._spool.write(blob)
            self._spool.flush()
        except OSError as error:
            raise LedgerError(
                tr("cannot hold the run in {folder}: {cause}").format(
                    folder=tempfile.gettempdir(), cause=system_cause(error)
                )
            ) from error
        self._blocks.append((name, len(ids)))
        self._postings.add(ids, self._rows)
        self._rows += len(ids)

    def _spooled(self, start: int, size: int) -> bytes:
        self._spool.seek(start)
        return self._spool.read(size)
