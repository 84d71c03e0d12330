"""A part's own residual life, from its readings in the fit and from a reading at the bench."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from rsl_engine.plugin import (
    Age,
    Answer,
    Array,
    Exhibit,
    Flag,
    Mask,
    Measure,
    Model,
    OptionError,
    Probability,
    Quantity,
    Text,
    Words,
    decision,
)
from rsl_wear.evidence import PathsEvidence, loosely
from rsl_wear.fitting.lines import Lines
from rsl_wear.fitting.rates import IMPLAUSIBLE, blocks
from rsl_wear.locale import tr
from rsl_wear.readings.columns import Rows

_WORN_OUT = tr("the reading is at or past the limit")
_UNSEEN = tr("the fit has no readings of this part, and none is given")
_MISSPELT = tr(
    "the fit has readings under nearly this name, but not under it; write the name as the readings do"
)
_STRANGER = tr("the fit has no readings of this part, so only this reading and the fleet are used")
_BACKWARDS = tr(
    "usage is less than at this part's last reading; check it, or mark the part as turned or replaced"
)
_TOO_LITTLE = tr(
    "the reading shows far less wear than its history; measure again, or mark the part as turned or replaced"
)
_TOO_MUCH = tr(
    "the reading shows far more wear than its history; measure again, or mark the part as turned or replaced"
)
_UNCONFIRMED = tr(
    "this part's last reading jumped away from the limit, and no later one confirms it; measure again"
)
_BEYOND_NEW = tr("the reading is far beyond that of a new part; measure again")
_TOO_FRESH = tr("the part is too little worn for its usage, so it is given the fleet's rates")
_SPEEDS_UP = tr("wear speeds up in this fleet, so a straight line would overstate the life")

Reading = Annotated[Array, Measure(unit=lambda model: getattr(model.evidence, "reading_unit", None))]


@dataclass(frozen=True)
class _Standing:
    """All that is known of each part now."""

    lines: Lines
    known: Mask
    """The fit has readings of it."""
    renewed: Mask
    doubts: list[tuple[Mask, Words]]
    """Where there is no answer."""
    remarks: list[tuple[Mask, Words]]


def _check(model: Model, gamma: Any, **given: Any) -> None:
    if not isinstance(model.evidence, PathsEvidence):
        hint = "Fit it with `estimator: wear_paths`, or use `residual_life`, which takes any model."
        raise OptionError("this model knows nothing of single parts' wear", ("model",), hint)
    if not given.keys() & {"part", "reading"}:
        raise OptionError("give `reading`, `part` or both", (), "By age alone, use `residual_life`.")
    if "renewed" in given and "reading" not in given:
        raise OptionError("`renewed` needs a `reading`", ("renewed",), "Give the one taken after the repair.")
    if given.keys() >= {"part", "reading"} and "usage" not in given:
        raise OptionError(
            "a `reading` needs its `usage` to join the part's history", ("reading",), "Add `usage`."
        )


def _explain(model: Model, gamma: Array, **given: Any) -> list[Exhibit]:
    fleet = _fleet(model)
    standing = _standing(fleet, len(gamma), **given)
    if any(doubt[0] for doubt, _ in standing.doubts):
        return []
    lines = standing.lines
    rate = fleet.rates.believe(lines).mean()
    source = tr("the fleet")
    if lines.information[0] > 0:
        source = tr("this reading and the fleet")
        if standing.known[0]:
            source = tr("its history and the fleet")
        if standing.renewed[0]:
            source = tr("the worse of its history and the fleet")
    columns = {
        "source": tr("Rate from"),
        "level": tr("Likely size now"),
        "rate": tr("Mean rate"),
        "fleet_rate": tr("Fleet's median rate"),
    }
    level = float(fleet.span.reading(lines.base + lines.lever * rate)[0])
    row = source, level, float(rate[0]), fleet.median_rate
    title = tr("This part's line to {limit} (rates per {one})")
    title = title.format(limit=fleet.span.amount(fleet.limit), one=Quantity(1.0, model.unit))
    return [Exhibit("line", title, columns, [row])]


@decision(
    returns=Age,
    formula=tr("the x at which wear now + rate * x stays inside the limit with probability gamma"),
    check=_check,
    explain=_explain,
)
def wear_residual_life(
    model: Model,
    gamma: Probability,
    *,
    part: Text | None = None,
    usage: Age | None = None,
    reading: Reading | None = None,
    renewed: Flag | None = None,
) -> Answer:
    """How much longer this very part stays inside its limit with probability `gamma`.

    `part` brings its readings from the fit, and `reading` adds one taken now, at `usage`. `renewed` says
    that it was turned or replaced since its last reading in the fit.
    """
    fleet = _fleet(model)
    standing = _standing(fleet, len(gamma), part, usage, reading, renewed)
    lines = standing.lines
    life = _life(fleet, lines, gamma)
    if (either := standing.renewed & (lines.information > 0)).any():
        afresh = Lines.begun(lines.usage, lines.wear, fleet.noise**2).take(either)
        life[either] = np.minimum(life[either], _life(fleet, afresh, gamma[either]))
    for doubt, _ in standing.doubts:
        life[doubt] = np.nan
    worn_out = np.round(lines.wear / fleet.span.allowance, 12) >= 1
    notes = [(worn_out, _WORN_OUT), *standing.doubts, *standing.remarks]
    return Answer(np.where(worn_out, 0.0, life), notes)


def _fleet(model: Model) -> PathsEvidence:
    assert isinstance(model.evidence, PathsEvidence)
    return model.evidence


def _standing(
    fleet: PathsEvidence,
    count: int,
    part: Text | None = None,
    usage: Array | None = None,
    reading: Array | None = None,
    renewed: Mask | None = None,
) -> _Standing:
    nobody, zero, scatter = np.zeros(count, bool), np.zeros(count), fleet.scatter
    index = (
        np.full(count, -1) if part is None else np.array([fleet.parts.index.get(p, -1) for p in part], int)
    )
    known, renewed = index >= 0, nobody if renewed is None else renewed
    misspelt, stranger = nobody.copy(), nobody if part is None else ~known
    if part is not None:
        misspelt[stranger] = [loosely(name) in fleet.parts.near_names for name in part[stranger]]
    new = Lines.begun(zero, zero + (fleet.start or 0.0), fleet.start_sd**2)
    before = fleet.parts.lines.take(index).unless(~known, new)
    now = before.usage if usage is None else usage
    backwards = known & ~renewed & (now < before.usage * (1 - 1e-12))
    expected = before.run_to(now, scatter)
    curved = np.full(count, fleet.speeds_up), _SPEEDS_UP
    unconfirmed = known & np.isin(index, [fleet.parts.index.get(name, -1) for name in fleet.unconfirmed])
    if reading is None:
        doubts = [
            curved,
            (misspelt, _MISSPELT),
            (~known, _UNSEEN),
            (backwards, _BACKWARDS),
            (unconfirmed, _UNCONFIRMED),
        ]
        return _Standing(expected, known, renewed, doubts, [])

    wear = fleet.span.wear(reading)
    chance = fleet.rates.chance_of_more(expected, wear, fleet.noise)
    too_little, too_much = chance > 1 - IMPLAUSIBLE, chance < IMPLAUSIBLE
    continues = known & ~renewed
    from_new = ~known & ~renewed & (usage is not None and fleet.start is not None)
    # The fit's last reading, given again, is not a second opinion.
    again = (
        continues & (now <= before.usage * (1 + 1e-12)) & (np.abs(wear - before.wear) < 1e-6 * fleet.noise)
    )
    alone = Lines.begun(now, wear, fleet.noise**2)
    lines = alone.unless(continues | from_new & ~too_little, expected.read(wear, scatter))
    lines = lines.unless(again, expected)
    lines = lines.unless(renewed, replace(alone, rate=before.rate, information=before.information))
    newest = (
        min(fleet.start or 0.0, 0.0) - 0.1 * fleet.span.allowance - 5 * np.hypot(fleet.noise, fleet.start_sd)
    )
    doubts = [
        curved,
        (misspelt, _MISSPELT),
        (backwards, _BACKWARDS),
        (again & unconfirmed, _UNCONFIRMED),
        (continues & ~again & too_little, _TOO_LITTLE),
        (continues & ~again & too_much, _TOO_MUCH),
        (wear < newest, _BEYOND_NEW),
    ]
    return _Standing(
        lines, known, renewed, doubts, [(from_new & too_little, _TOO_FRESH), (stranger, _STRANGER)]
    )


def _life(fleet: PathsEvidence, lines: Lines, gamma: Array) -> Array:
    return np.concatenate([_solve(fleet, lines.take(block), gamma[block]) for block in blocks(len(gamma))])


def _solve(fleet: PathsEvidence, lines: Lines, gamma: Array) -> Array:
    """The further usage at which the risk of being past the limit reaches 1 - gamma."""
    from scipy.optimize.elementwise import find_root
    from scipy.special import ndtri

    belief, margin = fleet.rates.believe(lines), fleet.span.allowance - lines.base

    def excess(run: Array, rows: Rows) -> Array:
        """On the normal scale, where it is nearly straight."""
        variance = lines.variance[rows] + fleet.wander * run + 1e-12 * fleet.noise**2
        risk = belief.take(rows).exceeds(margin[rows], lines.lever[rows] + run, variance)
        return np.clip(ndtri(risk), -40, 40) + ndtri(gamma[rows])

    life = np.zeros(len(gamma))
    rows = np.flatnonzero(excess(life, np.arange(len(life))) < 0)
    high = np.maximum(margin, fleet.noise) / belief.mean()
    short = rows
    for _ in range(64):
        if not len(short := short[excess(high[short], short) < 0]):
            break
        high[short] *= 2
    if len(rows):
        life[rows] = find_root(excess, (life[rows], high[rows]), args=(rows,), tolerances={"xrtol": 1e-10}).x
    return life
