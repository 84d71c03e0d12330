"""Why an order is unfilled."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from rsl_engine.base.columns import Mask, Rows
from rsl_engine.base.words import Words, tr
from rsl_engine.planning.assembly.depot import Depot
from rsl_engine.planning.assembly.explaining.shelf import risk_and_budget
from rsl_engine.planning.assembly.explaining.verdicts import why_not_new
from rsl_engine.planning.assembly.solving.greedy import lightest_unit
from rsl_engine.planning.assembly.solving.problem import EMPTY, NEW, filled, unit_risk

_TOO_FEW = tr("{slot}: it needs {count}, and of the whole stock {passing} can serve this order.")
_TOO_FEW_LEFT = tr("{slot}: it needs {count}, and other orders have left {passing} that can serve this one.")
_NO_SET = tr("{slot}: no {count} parts that serve this order were found to match in {names}.")
_NOT_SOLD = tr("It cannot be bought new.")
_NEW_FAILS = tr("A new one will not do. {why}")
_NEW_TOO_RISKY = tr("A new one is over the budget by itself.")
_OVER_BUDGET = tr("The best parts that could be found give a risk of {risk}, over the budget of {budget}.")
_TAKEN = tr("The parts that could fill it went to other orders.")


def unfilled_rows(depot: Depot, units: Rows, lang: str) -> Iterator[dict[str, str]]:
    """Each has the `order` and the `reason`."""
    free = depot.problem.free(units)

    @cache
    def reason(kind: int) -> str:
        if of_the_stock := _obstacle(depot, kind, np.ones_like(free), _TOO_FEW, lang):
            return of_the_stock
        return f"{_TAKEN(lang)} {_obstacle(depot, kind, free, _TOO_FEW_LEFT, lang)}".strip()

    for order in np.flatnonzero(~filled(units)):
        yield {"order": depot.orders.ids[order], "reason": reason(int(depot.orders.kinds[order]))}


def _obstacle(depot: Depot, kind: int, free: Mask, too_few: Words, lang: str) -> str:
    """What keeps the `free` parts from making a unit. Empty if nothing does."""
    problem, sentences, risks = depot.problem, [], []
    unit = lightest_unit(problem, kind, free)
    for own, slot, span in zip(depot.shelves, problem.slots, problem.spans, strict=True):
        risks += np.fmin(slot.risks[kind, slot.columns[unit[span]]], slot.risks[kind, NEW]).tolist()
        if EMPTY not in unit[span]:
            continue
        passing = int(np.isfinite(slot.load(kind, slot.parts[free[slot.parts]])).sum())
        names = ", ".join(own.slot.title_of(name, lang) for name in own.alike)
        words = _NO_SET if passing >= slot.count and names else too_few
        sentences.append(
            words(lang).format(slot=own.slot.title(lang), count=slot.count, passing=passing, names=names)
        )
        if own.slot.cost is None:
            sentences.append(_NOT_SOLD(lang))
        elif np.isnan(own.new_risks[kind]):
            sentences.append(_NEW_FAILS(lang).format(why=why_not_new(own, kind, lang)))
        else:
            sentences.append(_NEW_TOO_RISKY(lang))
    if not sentences and (risk := float(unit_risk(risks))) > (budget := problem.budgets[kind]):
        return _OVER_BUDGET(lang).format(**risk_and_budget(risk, budget, lang))
    return " ".join(sentences)
