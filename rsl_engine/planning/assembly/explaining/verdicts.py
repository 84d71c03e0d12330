"""What a slot's policy says of parts that a plan could not use."""

from collections.abc import Iterator

import numpy as np

from rsl_engine.base.columns import Rows
from rsl_engine.base.units import using
from rsl_engine.base.words import tr
from rsl_engine.planning.assembly.depot import Depot, JudgedShelf
from rsl_engine.planning.assembly.judging import PartJudge
from rsl_engine.policy.running.verdict_table import own_columns

_VERDICT = tr("Verdict: {verdict}. {reason}")
_NO_RISK = tr("It passes the policy, but its `{risk}` is unknown, or not from 0 to 1.")
_NEW_FAILS = tr(
    "a new part for `{slot}` cannot be bought for some orders ({count}), such as `{order}`. {why}"
)


def why_unusable(judge: PartJudge, kinds: Rows, rows: Rows, lang: str) -> list[tuple[str, str]]:
    """For pairs that have no usable risk, the code of the cause and its sentence."""
    if not len(rows):
        return []
    evaluation = judge.evaluate(kinds, rows)
    compiled = evaluation.compiled
    with using(compiled.unit_registry):
        columns = own_columns(evaluation, lang)
    return [
        ("no_risk", _NO_RISK(lang).format(risk=judge.slot.risk))
        if verdict == compiled.verdicts[0]
        else ("verdict", _VERDICT(lang).format(verdict=compiled.verdict_title(verdict, lang), reason=reason))
        for verdict, reason in zip(columns["verdict"], columns["reason"], strict=True)
    ]


def why_not_new(own: JudgedShelf, kind: int, lang: str) -> str:
    return why_unusable(own.new_judge, np.array([kind]), np.array([0]), lang)[0][1]


def new_part_warnings(depot: Depot, lang: str) -> Iterator[str]:
    for own in depot.shelves:
        orders = np.flatnonzero(np.isnan(own.new_risks)[depot.orders.kinds])
        if own.slot.cost is not None and len(orders):
            why, order = why_not_new(own, depot.orders.kinds[orders[0]], lang), depot.orders.ids[orders[0]]
            yield _NEW_FAILS(lang).format(slot=own.slot.name, count=len(orders), order=order, why=why)
