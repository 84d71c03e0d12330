"""Which overrides are holds, which holds are in force, and what one does to a later verdict."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sqlalchemy as sql

from rsl_engine.base.words import tr
from rsl_engine.ledger.indexes.part_keys import KeyFilter, Keys, folded, may_be_one, part_keys
from rsl_engine.ledger.storage.chain import digest
from rsl_engine.ledger.storage.database import Damaged
from rsl_engine.ledger.storage.derived_tables import HOLDS
from rsl_engine.policy.loading.schema import UNDETERMINED
from rsl_engine.policy.running.standing import Effect, EffectKind, EngineerVerdict

DIGEST = "hold_digest"
"""The key under which each entry vouches for the table of holds as it was after that entry."""
_CHANGES = HOLDS.select().where(HOLDS.c.entry > sql.bindparam("after")).order_by(HOLDS.c.entry)
_EDITED = tr(
    "the ledger's list of holds does not match its entries, so no verdict can be given. "
    "Run `rsl audit verify`, and then `rsl audit reindex`."
)


@dataclass(frozen=True)
class HoldBook:
    """The holds in force after one entry. It never changes, so threads share it."""

    by_key: Mapping[int, tuple[EngineerVerdict, ...]] = field(default_factory=dict)
    """By the `similar` key of the part's id."""
    last: int = 0
    """The entry of the latest change."""
    digest: str = ""

    def after(self, changes: Sequence[tuple[int, str]]) -> "HoldBook":
        """`changes` are rows of the table of holds."""
        if not changes:
            return self
        by_key, chained, read = (
            dict(self.by_key),
            self.digest,
            json.loads(f"[{','.join(text for _, text in changes)}]"),
        )
        keys = part_keys([change["part"] for change in read]).similar.tolist()
        for (entry, text), change, key in zip(changes, read, keys, strict=True):
            chained = digest(f"{chained}\n{entry}\n{text}".encode())[:32]
            kept = by_key.pop(key, ())
            if change["lifts"]:
                kept = tuple(hold for hold in kept if hold.entry not in change["lifts"])
            if change["hold"]:
                kept += (EngineerVerdict(**change["hold"]),)
            if kept:
                by_key[key] = kept
        return HoldBook(by_key, changes[-1][0], chained)

    def candidates(self, similar: Keys) -> list[tuple[int, EngineerVerdict]]:
        """Each row with each hold that may concern it. `effect_of` tells whether it does."""
        if not self.by_key:
            return []
        rows = np.arange(len(similar))
        if len(similar) > 1000:
            rows = np.flatnonzero(self._filter.admits(similar))
        pairs = zip(rows.tolist(), similar[rows].tolist(), strict=True)
        return [(row, hold) for row, key in pairs for hold in self.by_key.get(key, ())]

    def on(self, part: str) -> list[EngineerVerdict]:
        """The holds on this very part, however its id is typed."""
        return [hold for _, hold in self.candidates(part_keys([part]).similar) if is_on(hold, part)]

    @cached_property
    def _filter(self) -> KeyFilter:
        return KeyFilter(np.array(list(self.by_key), np.uint64))


def read_book(connection: sql.Connection, known: HoldBook, head: int, vouched: str) -> HoldBook:
    """The holds as of the entry `head`, whose digest they must have."""
    if vouched == known.digest:
        return known
    for start in (known, HoldBook()):
        rows = connection.execute(_CHANGES, {"after": start.last})
        try:
            book = start.after([(entry, change) for entry, change in rows.all() if entry <= head])
        except (LookupError, TypeError, ValueError, AttributeError):
            continue
        if vouched == book.digest:
            return book
    raise Damaged(_EDITED)


def change_text(part: str, hold: EngineerVerdict | None, lifts: Iterable[int]) -> str:
    return json.dumps({"part": part, "hold": hold and vars(hold), "lifts": list(lifts)})


def is_on(hold: EngineerVerdict, part: str) -> bool:
    return hold.part == part or folded(hold.part or "") == folded(part)


def may_be_on(hold: EngineerVerdict, part: str) -> bool:
    """For a hold among the part's candidates."""
    return is_on(hold, part) or may_be_one(hold.part or "", part)


def ruling_of(
    book: HoldBook, override: EngineerVerdict, original: str, verdicts: Sequence[str], *, showed_holds: bool
) -> tuple[bool, list[int]]:
    """Whether an override is a hold, and the holds that it lifts or replaces.

    It lifts only a hold that its engineer could see: one under the same policy, placed on that very decision
    or shown by it, which no decision of version 1 did. It then holds the part at its own verdict, unless that
    is the mildest.
    """
    if override.part is None:
        return False, []
    lifts = [
        hold.entry
        for hold in book.on(override.part)
        if hold.policy == override.policy
        and hold.verdict in verdicts
        and (hold.run == override.run or (showed_holds and hold.entry < override.run))
    ]
    rank = verdicts.index(override.verdict)
    is_graver = original == UNDETERMINED or rank > verdicts.index(original)
    return rank > 0 and (is_graver or rank == len(verdicts) - 1 or bool(lifts)), lifts


def effect_of(
    hold: EngineerVerdict, part: str, verdict: str, verdicts: Sequence[str], part_type: str | None
) -> Effect | None:
    """What one of a part's candidates does to the `verdict` that it would have.

    An undetermined verdict may hide the gravest, so only a hold at the gravest replaces it.
    """
    if not may_be_on(hold, part):
        return None
    if part_type and hold.part_type and part_type != hold.part_type:
        return Effect("other_type", hold)
    is_ranked = hold.verdict in verdicts[1:]
    floor = verdicts.index(hold.verdict) if is_ranked else len(verdicts) - 1
    is_milder = floor == len(verdicts) - 1 if verdict == UNDETERMINED else verdicts.index(verdict) < floor
    kind: EffectKind = "similar_id" if not is_on(hold, part) else "held" if is_ranked else "other_verdicts"
    stands = hold.verdict if kind == "held" else UNDETERMINED
    return Effect(kind, hold, stands if is_milder else None)
