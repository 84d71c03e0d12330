"""The other members of a part's groups, for its explanation."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rsl_engine.base.columns import to_plain
from rsl_engine.base.json_text import jsonable
from rsl_engine.language.steps import spread
from rsl_engine.policy.running.evaluator import Evaluation

MOST_NAMED = 50

Members = dict[str, list[dict[str, Any]]]
"""By group, each other member's `id`, its `row` from 1 and the `values` that the group's figures are of."""


def other_members(
    evaluation: Evaluation,
    row: int,
    first: int,
    batches: Callable[[int], Iterable[tuple[int, Evaluation]]],
    id_of: Callable[[Evaluation, int], str | None],
) -> Members:
    """`first` is the source's row at which `evaluation` starts. `batches` gives those from some row on."""
    steps, found = evaluation.compiled.steps, Members()
    for slot in (slot for slot in evaluation.compiled.group_slots if steps[slot].op == "group"):
        own = [(at, steps[at]) for at in evaluation.compiled.group_slots if steps[at].args[0] == slot]
        shown = {str(step.name): step.args[1] for _, step in own if step.op == "known"}
        number, members = evaluation.results.cell(slot, row), list[dict[str, Any]]()
        wanted = min(
            next(evaluation.results.cell(at, row) for at, s in own if s.op == "members") - 1, MOST_NAMED
        )
        for start, batch in batches(int(number)) if wanted else ():
            results = batch.results
            rows = np.flatnonzero(spread(results.columns[slot], results.size) == number)
            for other in rows[rows + start != row + first][:MOST_NAMED].tolist():
                values = {
                    text: to_plain(results.cell(arg, other), steps[arg].kind) for text, arg in shown.items()
                }
                members.append(
                    {"id": id_of(batch, other), "row": start + other + 1, "values": jsonable(values)}
                )
            if len(members) >= wanted:
                break
        found[str(steps[slot].name)] = sorted(members[:MOST_NAMED], key=lambda member: member["id"] or "")
    return found
