"""Which decisions wait for a person: for each entry and chunk of its rows, a bit for each row."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import sqlalchemy as sql

from rsl_engine.base.columns import Mask, Rows
from rsl_engine.ledger.indexes.open_parts import Places, entries_and_rows
from rsl_engine.ledger.storage.derived_tables import QUEUE, QUEUE_SIZES, put, rows_with, stored_text
from rsl_engine.policy.loading.schema import UNDETERMINED

REVIEW = "review"
_CHUNK = 1 << 15
_DELETE = QUEUE.delete().where(QUEUE.c.entry == sql.bindparam("e"), QUEUE.c.chunk == sql.bindparam("c"))
_RESIZE = sql.text(
    "INSERT INTO rsl_queue_sizes (policy, size) VALUES (:policy, :size) "
    "ON CONFLICT (policy) DO UPDATE SET size = rsl_queue_sizes.size + excluded.size"
)


def waiting_verdicts(verdicts: Sequence[str]) -> tuple[str, ...]:
    """A policy without `review` does not say which verdict asks for a person, so each in the middle does."""
    return *((REVIEW,) if REVIEW in verdicts[1:] else verdicts[1:-1]), UNDETERMINED


class QueueIndex:
    """Keeps changes until `save`."""

    def __init__(self, connection: sql.Connection) -> None:
        self._connection = connection
        self._chunks: dict[tuple[int, int], tuple[str, Mask]] = {}
        self._loaded: set[int] = set()
        self._changed: set[tuple[int, int]] = set()
        self._growth: Counter[str] = Counter()

    def add_run(self, entry: int, policy: str, waits: Mask) -> None:
        self._loaded.add(entry)
        for chunk, start in enumerate(range(0, len(waits), _CHUNK)):
            if count := int(np.count_nonzero(bits := waits[start : start + _CHUNK])):
                self._chunks[entry, chunk] = stored_text(policy), bits
                self._changed.add((entry, chunk))
                self._growth[stored_text(policy)] += count

    def add(self, entry: int, row: int, policy: str) -> None:
        if not self.waits(entry, row):
            chunk, at = divmod(row, _CHUNK)
            name, bits = self._chunks.get((entry, chunk), (stored_text(policy), np.zeros(0, bool)))
            bits = np.pad(bits, (0, max(at + 1 - len(bits), 0)))
            bits[at], self._chunks[entry, chunk] = True, (name, bits)
            self._changed.add((entry, chunk))
            self._growth[name] += 1

    def remove(self, places: Places) -> None:
        if not len(places):
            return
        entries, rows = entries_and_rows(ordered := np.sort(places))
        starts = [0, *(np.flatnonzero(np.diff(ordered // np.uint64(_CHUNK))) + 1).tolist()]
        self._load(entries[starts].tolist())
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
            if (key := (int(entries[start]), int(rows[start]) // _CHUNK)) in self._chunks:
                (policy, bits), at = self._chunks[key], rows[start:stop] % _CHUNK
                before = np.count_nonzero(bits)
                bits[at[at < len(bits)]] = False
                self._growth[policy] -= int(before - np.count_nonzero(bits))
                self._changed.add(key)

    def waits(self, entry: int, row: int) -> bool:
        self._load([entry])
        _, bits = self._chunks.get((entry, row // _CHUNK), ("", np.zeros(0, bool)))
        return bool(row % _CHUNK < len(bits) and bits[row % _CHUNK])

    def save(self) -> None:
        rows, empty = [], []
        for entry, chunk in self._changed:
            policy, bits = self._chunks[entry, chunk]
            if packed := np.packbits(bits, bitorder="little").tobytes().rstrip(b"\0"):
                rows.append({"entry": entry, "chunk": chunk, "policy": policy, "bits": packed})
            else:
                empty.append({"e": entry, "c": chunk})
        put(self._connection, QUEUE, rows)
        if empty:
            self._connection.execute(_DELETE, empty)
        if self._growth:
            self._connection.execute(_RESIZE, [{"policy": p, "size": n} for p, n in self._growth.items()])
        self._chunks, self._loaded, self._changed, self._growth = {}, set(), set(), Counter()

    def _load(self, entries: list[int]) -> None:
        absent = sorted(set(entries) - self._loaded)
        for entry, chunk, policy, bits in rows_with(self._connection, QUEUE.c.entry, absent):
            self._chunks[entry, chunk] = policy, _unpacked(bits)
        self._loaded.update(absent)


def queue_size(connection: sql.Connection, policy: str | None) -> int:
    sizes = {row.policy: row.size for row in connection.execute(QUEUE_SIZES.select())}
    return int(sum(sizes.values()) if policy is None else sizes.get(stored_text(policy), 0))


def waiting_rows(
    connection: sql.Connection, policy: str | None, entry: int, row: int
) -> Iterator[tuple[int, Rows]]:
    """Entries with their waiting rows, oldest first, from this `entry` and `row` on."""
    query = QUEUE.select().order_by(QUEUE.c.entry, QUEUE.c.chunk).limit(64)
    if policy is not None:
        query = query.where(QUEUE.c.policy == stored_text(policy))
    start = entry, row // _CHUNK
    while found := connection.execute(query.where(sql.tuple_(QUEUE.c.entry, QUEUE.c.chunk) >= start)).all():
        for number, chunk, _, bits in found:
            rows = np.flatnonzero(_unpacked(bits)) + chunk * _CHUNK
            yield number, rows[rows >= row] if number == entry else rows
        start = found[-1].entry, found[-1].chunk + 1


def _unpacked(bits: bytes) -> Mask:
    return np.unpackbits(np.frombuffer(bits, np.uint8), bitorder="little").astype(bool)
