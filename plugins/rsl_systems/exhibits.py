"""The tables that explain one assembly."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rsl_engine.plugin import Exhibit, Quantity, Words, unit_name
from rsl_systems.assembly import Assemblies, clearly_below
from rsl_systems.importance import Importance, importances, renewed_lives
from rsl_systems.locale import tr

MOST_ROWS = 30
_CALENDAR = ("days", "weeks", "months", "years")
_CUT = tr("{title}: the first {shown} of {count}")
_SURVIVAL = tr("survival")
_SHARE = tr("share of risk")
_RENEWED = tr("renewed")


def importance_tables(assembly: Assemblies, horizon: float, unit: str) -> list[Exhibit]:
    """Groups and elements, the greatest share of the risk first."""
    found = sorted(importances(assembly, horizon), key=lambda each: -(each.share or 0.0))
    span = Quantity(horizon, unit)
    groups = Exhibit(
        "groups",
        tr("Groups over the next {span}").format(span=span),
        {"name": tr("group"), "survival": _SURVIVAL, "share": _SHARE},
        [(each.name, each.survival, each.share) for each in found if each.birnbaum is None],
    )
    elements = Exhibit(
        "elements",
        tr("Elements over the next {span}").format(span=span),
        {
            "name": tr("element"),
            "age": _in_unit(tr("age", "in exhibits") if unit in _CALENDAR else tr("age"), unit),
            "survival": _SURVIVAL,
            "birnbaum": tr("Birnbaum"),
            "share": _SHARE,
        },
        [(e.name, e.age, e.survival, e.birnbaum, e.share) for e in found if e.birnbaum is not None],
    )
    return [_shortened(_with_copies(table, found)) for table in (groups, elements) if table.rows]


def gain_table(assembly: Assemblies, gamma: float, unit: str) -> list[Exhibit]:
    """The renewals that change the residual life, the best first."""
    present, lives = renewed_lives(assembly, gamma)
    rows = [
        (name, life, life - present)
        for name, life in sorted(lives.items(), key=lambda item: -item[1])
        if clearly_below(np.minimum(life, present), np.maximum(life, present))
    ]
    title, life = tr("What each renewal would give"), tr("residual life")
    if unit in _CALENDAR:
        life = tr("residual life", "in exhibits")
    columns = {
        "name": _RENEWED,
        "residual_life": _in_unit(life, unit),
        "gain": _in_unit(tr("gain"), unit),
    }
    return [_shortened(Exhibit("renewal_gains", title, columns, rows))] if rows else []


def choice_table(risks: Mapping[str, float], horizon: float, unit: str) -> list[Exhibit]:
    """The risk that each allowed renewal would leave, the lowest first."""
    title = tr("Risk over the next {span} after one renewal")
    table = Exhibit(
        "renewal_risks",
        title.format(span=Quantity(horizon, unit)),
        {"name": _RENEWED, "risk": tr("risk")},
        sorted(risks.items(), key=lambda item: item[1]),
    )
    return [_shortened(table)]


def _in_unit(heading: Words, unit: str) -> Words:
    return Words(", ").join([heading, unit_name(unit)])


def _with_copies(table: Exhibit, found: Sequence[Importance]) -> Exhibit:
    copies = {each.name: each.copies for each in found}
    if all(copies[str(row[0])] == 1 for row in table.rows):
        return table
    columns = {**table.columns, "copies": tr("copies")}
    return replace(table, columns=columns, rows=[(*row, copies[str(row[0])]) for row in table.rows])


def _shortened(table: Exhibit) -> Exhibit:
    if len(table.rows) <= MOST_ROWS:
        return table
    title = _CUT.format(title=table.title, shown=MOST_ROWS, count=len(table.rows))
    return replace(table, title=title, rows=table.rows[:MOST_ROWS])
