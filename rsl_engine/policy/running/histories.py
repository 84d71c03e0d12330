"""Turns other records of a policy's parts into the histories that its functions take."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from rsl_engine.base.columns import TRUE, Array, Rows, Values
from rsl_engine.base.units import using
from rsl_engine.language.histories import read_cells, write_cells
from rsl_engine.language.steps import spread
from rsl_engine.plugin.readings import History
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.tables.cells.column import Column

Arguments = dict[str, Values]
"""The columns that one call gets as `usage`, `reading` and `renewed`, and perhaps `part`."""


def fields_of(evaluator: Evaluator, *arguments: str) -> list[str]:
    """The fields from which these arguments of the calls with a history are computed."""
    calls = evaluator.program.histories.values()
    return evaluator.fields_behind([c.slots[name] for c in calls for name in arguments if name in c.slots])


def call_arguments(
    evaluator: Evaluator, inputs: Mapping[str, Column], size: int, day: float
) -> dict[str, Arguments]:
    """By the key of each call's history. Nothing else is computed."""
    program = evaluator.program
    needed = program.sources(*(slot for call in program.histories.values() for slot in call.slots.values()))
    with using(evaluator.compiled.unit_registry):
        columns = program.run(inputs, size, day, needed).columns
    return {
        key: {"renewed": np.zeros(size, np.int8)}
        | {name: spread(columns[slot], size) for name, slot in call.slots.items()}
        for key, call in program.histories.items()
    }


def earlier_readings(others: Arguments, owners: Rows, days: Array, own: Arguments) -> History:
    """`owners` are the rows of `own` that the other records share an id with."""
    history = History(
        owners,
        days,
        np.zeros(len(owners), bool),
        others["usage"],
        others["reading"],
        others["renewed"] == TRUE,
    )
    useful = history.renewed | ~np.isnan(history.usage + history.reading)
    # The reading that is being judged, sent once before, is not its own history.
    useful &= (history.usage != own["usage"][owners]) | (history.reading != own["reading"][owners])
    if "part" in own:
        useful &= others["part"] == own["part"][owners]
    return history.take(useful)


def merged(earlier: Iterable[History], cells: Values) -> Values:
    """The `cells` with these readings too, in order of days. A reading that came twice counts once."""
    frames = [pl.DataFrame(vars(each)) for each in (*earlier, read_cells(cells)) if each]
    if not frames:
        return cells
    measured = (pl.col("usage") + pl.col("reading")).is_not_nan()
    same = pl.struct("row", "later", "usage", "reading", "renewed", pl.when(~measured).then("day"))
    frame = (
        pl.concat(frames).sort("row", "later", "day", maintain_order=True).filter(same.is_first_distinct())
    )
    return write_cells(History(*(series.to_numpy() for series in frame)), len(cells))
