"""What an act to sign says, as plain data. It is read from the ledger alone, as of one head."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import numpy as np

from rsl_engine.ledger.indexes.journal_index import linked
from rsl_engine.ledger.standing.present import Present
from rsl_engine.ledger.storage.chain import Entry, read_entry
from rsl_engine.ledger.views.events import Event, indexed_entry
from rsl_engine.ledger.views.history_summary import summarise_decision
from rsl_engine.ledger.views.review import RunFilter
from rsl_engine.policy.explaining.standing_text import without_id
from rsl_engine.policy.running.evaluator import Evaluation

MOST_LISTED = 2000
_BY_ENGINEER, _FLAGGED, _NOT_PASSED, _PASSED = range(4)
"""The order in which decisions are chosen, when there are too many to list."""


def gather_act(present: Present, wanted: RunFilter, run: int | None, lang: str) -> dict[str, Any]:
    head = present.view.head
    if run is None:
        entries = list(wanted.runs(present, head.number))[::-1]
    else:
        present.runs.bundle(entry := read_entry(present.view.connection, run))
        entries = [entry] if wanted.admits(entry) else []
    policies: dict[tuple[str, str], dict[str, Any]] = {}
    chosen: list[list[tuple[int, int]]] = [[], [], [], []]
    for entry in entries:
        compiled = present.runs.bundle(entry).compiled
        key = compiled.name, compiled.version or compiled.hash
        policy = policies.setdefault(
            key, {"compiled": compiled, "entries": [], "counts": dict.fromkeys(compiled.all_verdicts, 0)}
        )
        policy["entries"].append(entry.number)
        for first, evaluation in present.evaluations(entry):
            for verdict, count in evaluation.counts().items():
                policy["counts"][verdict] += count
            ranks = _ranks(evaluation)
            for rank, places in enumerate(chosen):
                rows = np.flatnonzero(ranks == rank)[: MOST_LISTED - len(places)] + first
                places += [(entry.number, row) for row in rows.tolist()]
    listed = sorted([place for places in chosen for place in places][:MOST_LISTED])
    is_period = run is None and wanted == RunFilter(wanted.start, wanted.end)
    return {
        "head": {"entry": head.number, "hash": head.hash},
        "filter": wanted,
        "run": run,
        "times": [datetime.fromisoformat(entry.facts["time"]) for entry in entries[:1] + entries[-1:]],
        "policies": list(policies.values()),
        "total": sum(entry.facts["parts"] for entry in entries),
        "decisions": list(_decisions(present, entries, listed, lang)),
        "rulings": list(_rulings(present, entries, wanted if is_period else None, lang)),
    }


def _ranks(evaluation: Evaluation) -> np.ndarray:
    ranks = np.where(evaluation.verdict_codes() == 0, _PASSED, _NOT_PASSED)
    ranks[without_id(evaluation) & (ranks == _PASSED)] = _NOT_PASSED
    if standing := evaluation.standing:
        if standing.rejections is not None:
            ranks[standing.rejections["row"].to_numpy()] = _FLAGGED
        ranks[list(standing.effects)] = _BY_ENGINEER
    return ranks


def _decisions(
    present: Present, entries: Iterable[Entry], places: Iterable[tuple[int, int]], lang: str
) -> Iterator[dict[str, Any]]:
    rows = defaultdict(list)
    for number, row in places:
        rows[number].append(row)
    for entry in entries:
        for row, decision in present.decisions(entry, rows[entry.number]) if entry.number in rows else ():
            line = summarise_decision(Event(entry, row + 1, decision), lang)
            yield line | {"compiled": decision._evaluation.compiled}


def _rulings(
    present: Present, entries: Iterable[Entry], period: RunFilter | None, lang: str
) -> Iterator[dict[str, Any]]:
    """The overrides of these runs and the lifting of those, and any others that were made in the `period`."""
    runs, told, view = {entry.number for entry in entries}, set[int](), present.view
    in_force = {hold.entry for own in view.head.book.by_key.values() for hold in own}
    numbers = sorted(n for kind in ("override", "lift") for n in linked(view.tables, f"kind {kind}"))
    for entry in (indexed_entry(present.runs, n) for n in numbers if n <= view.head.number):
        facts = entry.facts
        is_ours = facts.get("run") in runs or not told.isdisjoint(facts.get("lifts", ()))
        if is_ours or (period and period.admits(entry)):
            told.add(entry.number)
            line = {**entry.to_dict(), "in_force": entry.number in in_force, "lifts": facts.get("lifts", [])}
            if entry.kind == "override":
                compiled = present.runs.bundle(indexed_entry(present.runs, facts["run"])).compiled
                line |= {key: compiled.verdict_title(facts[key], lang) for key in ("original", "verdict")}
            yield line
