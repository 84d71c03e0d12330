"""A part's earlier records in the ledger, as the history that a policy's functions take.

A record counts if a policy of the same name decided on it, under the same id and on no later day.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import numpy as np
import polars as pl
import sqlalchemy as sql

from rsl_engine.base.columns import day_number
from rsl_engine.base.units import UnitError, convert, using
from rsl_engine.language.histories import ARGUMENTS
from rsl_engine.ledger.head import HeadReader
from rsl_engine.ledger.indexes.part_index import candidates, rows_by_entry
from rsl_engine.ledger.runs.blocks import Block
from rsl_engine.ledger.runs.stored_runs import StoredRuns, blank_column
from rsl_engine.ledger.storage.chain import to_entry
from rsl_engine.ledger.storage.database import ENTRIES
from rsl_engine.plugin.readings import History
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.policy.running.histories import call_arguments, earlier_readings, fields_of, merged
from rsl_engine.policy.running.ids import joined_ids
from rsl_engine.policy.running.run import Run
from rsl_engine.tables.cells.column import Column

LOOKED_UNTIL = "history_until"
"""The key under which a run's entry keeps the last entry that was searched. A retry searches no further."""


def takes_history(evaluator: Evaluator | None) -> bool:
    return bool(evaluator and evaluator.program.histories and evaluator.compiled.ids)


def is_new_part(connection: sql.Connection, part: str | None) -> bool:
    """No entry can have a record of it. This is far quicker to learn than what the records are."""
    return part is None or next(candidates(connection, part), None) is None


def add_history(heads: HeadReader, result: Run | Decision, until: int | None = None) -> None:
    """Decide `result` again if the ledger adds to its parts' histories, up to the entry `until`."""
    evaluation = result._evaluation
    if not (evaluator := evaluation.evaluator) or not takes_history(evaluator):
        return
    size, as_of = evaluation.results.size, evaluation.as_of
    if isinstance(result, Decision):
        wanted = pl.DataFrame({"id": pl.Series([result.id], dtype=pl.String), "owner": [result._row]})
    else:
        wanted = pl.DataFrame({"id": result._ids, "owner": np.arange(size)})
    with heads.view() as view:
        until = view.head.number if until is None else until
        records = list(_records(StoredRuns(view.connection), evaluator, wanted.drop_nulls(), as_of, until))
    if not records:
        return
    own = call_arguments(evaluator, evaluation.results.inputs, size, day_number(as_of))
    earlier: dict[str, list[History]] = defaultdict(list)
    for day, owners, inputs in records:
        for key, others in call_arguments(evaluator, inputs, len(owners), day).items():
            earlier[key].append(earlier_readings(others, owners, np.full(len(owners), day), own[key]))
    before = evaluation.histories(np.arange(size))
    after = {key: Column(merged(earlier[key], cells.values), None, ()) for key, cells in before.items()}
    if any((after[key].values != before[key].values).any() for key in after):
        result._decide_again(evaluator.evaluate({**evaluation.results.inputs, **after}, size, as_of))


def _records(
    runs: StoredRuns, evaluator: Evaluator, wanted: pl.DataFrame, as_of: date, until: int
) -> Iterator[tuple[float, np.ndarray, dict[str, Column]]]:
    """For each block that has some: its day, the `owner` of each record, and their fields."""
    found = rows_by_entry(runs.connection, wanted["id"].to_list()) if until else {}
    for number in sorted(number for number in found if number <= until):
        entry = to_entry(runs.connection.execute(ENTRIES.select().where(ENTRIES.c.number == number)).one())
        if entry.kind != "run" or entry.facts["policy"] != evaluator.compiled.name:
            continue
        if (day := date.fromisoformat(entry.facts["as_of"])) > as_of:
            continue
        then = runs.bundle(entry).compiled
        for _, block in runs.blocks(entry, found[number]):
            if (ids := joined_ids(then, block.inputs(then, then.ids))) is not None:
                pairs = pl.DataFrame({"id": ids, "row": np.arange(len(ids))}).join(wanted, "id").sort("row")
                inputs = _inputs(evaluator, then, block, pairs["row"].to_numpy())
                yield day_number(day), pairs["owner"].to_numpy(), inputs


def _inputs(evaluator: Evaluator, then: CompiledPolicy, block: Block, rows: np.ndarray) -> dict[str, Column]:
    """In today's units. A field that the policy lacked then, or had with another meaning, is blank."""
    fields, inputs = evaluator.compiled.fields, {}
    for name in fields_of(evaluator, *ARGUMENTS):
        inputs[name] = blank_column(name, fields[name], len(rows))
        if (old := then.fields.get(name)) and old.kind == fields[name].kind:
            column = block.inputs(then, [name])[name]
            values, faults = column.values[rows], None if column.faults is None else column.faults[rows]
            with using(evaluator.compiled.unit_registry), suppress(UnitError):
                unit = fields[name].unit
                inputs[name] = Column(
                    values if old.unit == unit else convert(values, old.unit, unit), faults, ()
                )
    return inputs
