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
from rsl_wear.evidence import PathsEvidence, normalised_name
from rsl_wear.fitting.lines import LineEstimates
from rsl_wear.fitting.rates import IMPLAUSIBLE, blocks
from rsl_wear.locale import tr
from rsl_wear.readings.columns import Rows

_WORN_OUT = tr("the reading is at or past the limit")
_UNSEEN = tr("the fit has no readings of this part, and none is given")
_MISSPELT = tr(
    "the fit has readings under nearly this name, but not under it; write the name as the readings do"
)
_NO_HISTORY = tr("the fit has no readings of this part, so only this reading and the fleet are used")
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
class _PartState:
    """All that is known of each part now."""

    lines: LineEstimates
    known: Mask
    """The fit has readings of it."""
    renewed: Mask
    unknown: list[tuple[Mask, Words]]
    """Where there is no answer."""
    remarks: list[tuple[Mask, Words]]


def _check(model: Model, gamma: Any, **given: Any) -> None:
    if not isinstance(model.evidence, PathsEvidence):
        hint = tr("Fit it with `estimator: wear_paths`, or use `residual_life`, which takes any model.")
        raise OptionError(
            tr("this model knows nothing of single parts' wear"),
            ("model",),
            hint,
        )
    if not given.keys() & {"part", "reading"}:
        raise OptionError(
            tr("give `reading`, `part` or both"),
            (),
            tr("By age alone, use `residual_life`."),
        )
    if "renewed" in given and "reading" not in given:
        raise OptionError(
            tr("`renewed` needs a `reading`"),
            ("renewed",),
            tr("Give the one taken after the repair."),
        )
    if given.keys() >= {"part", "reading"} and "usage" not in given:
        raise OptionError(
            tr("a `reading` needs its `usage` to join the part's history"),
            ("reading",),
            tr("Add `usage`."),
        )


def _explain(model: Model, gamma: Array, **given: Any) -> list[Exhibit]:
    evidence = _evidence(model)
    state = _part_state(evidence, len(gamma), **given)
    if any(rows[0] for rows, _ in state.unknown):
        return []
    lines = state.lines
    rate = evidence.rates.posterior(lines).mean()
    source = tr("the fleet")
    if lines.information[0] > 0:
        source = tr("this reading and the fleet")
        if state.known[0]:
            source = tr("its history and the fleet")
        if state.renewed[0]:
            source = tr("the worse of its history and the fleet")
    columns = {
        "source": tr("Rate from"),
        "level": tr("Likely size now"),
        "rate": tr("Mean rate"),
        "fleet_rate": tr("Fleet's median rate"),
    }
    level = float(evidence.wear_range.reading(lines.base + lines.sensitivity * rate)[0])
    row = source, level, float(rate[0]), evidence.median_rate
    title = tr("This part's line to {limit} (rates per {one})")
    title = title.format(limit=evidence.wear_range.amount(evidence.limit), one=Quantity(1.0, model.unit))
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

    Args:
        model: A model fitted by `wear_paths`.
        gamma: The probability of staying inside the limit, between 0 and 1.
        part: The part's name in the fitted readings, which brings its history. Give this, `reading` or both.
        usage: Its usage now, in the model's unit. By default that of its last reading in the fit.
        reading: A reading taken now, in the unit of the fitted readings.
        renewed: Whether it was turned or replaced since its last reading in the fit.
    """
    evidence = _evidence(model)
    state = _part_state(evidence, len(gamma), part, usage, reading, renewed)
    lines = state.lines
    life = _life(evidence, lines, gamma)
    if (either := state.renewed & (lines.information > 0)).any():
        without_history = LineEstimates.from_wear(lines.usage, lines.wear, evidence.noise**2).take(either)
        life[either] = np.minimum(life[either], _life(evidence, without_history, gamma[either]))
    for rows, _ in state.unknown:
        life[rows] = np.nan
    worn_out = np.round(lines.wear / evidence.wear_range.allowance, 12) >= 1
    notes = [(worn_out, _WORN_OUT), *state.unknown, *state.remarks]
    return Answer(np.where(worn_out, 0.0, life), notes)


def _evidence(model: Model) -> PathsEvidence:
    assert isinstance(model.evidence, PathsEvidence)
    return model.evidence


def _part_state(
    evidence: PathsEvidence,
    count: int,
    part: Text | None = None,
    usage: Array | None = None,
    reading: Array | None = None,
    renewed: Mask | None = None,
) -> _PartState:
    none_of_them, zero, scatter = np.zeros(count, bool), np.zeros(count), evidence.scatter
    index = (
        np.full(count, -1) if part is None else np.array([evidence.parts.index.get(p, -1) for p in part], int)
    )
    known, renewed = index >= 0, none_of_them if renewed is None else renewed
    misspelt, no_history = none_of_them.copy(), none_of_them if part is None else ~known
    if part is not None:
        misspelt[no_history] = [
            normalised_name(name) in evidence.parts.normalised_names for name in part[no_history]
        ]
    new = LineEstimates.from_wear(zero, zero + (evidence.start or 0.0), evidence.start_sd**2)
    before = evidence.parts.lines.take(index).replaced_where(~known, new)
    now = before.usage if usage is None else usage
    backwards = known & ~renewed & (now < before.usage * (1 - 1e-12))
    expected = before.kalman_predict(now, scatter)
    curved = np.full(count, evidence.speeds_up), _SPEEDS_UP
    unconfirmed = known & np.isin(
        index, [evidence.parts.index.get(name, -1) for name in evidence.unconfirmed]
    )
    if reading is None:
        unknown = [
            curved,
            (misspelt, _MISSPELT),
            (~known, _UNSEEN),
            (backwards, _BACKWARDS),
            (unconfirmed, _UNCONFIRMED),
        ]
        return _PartState(expected, known, renewed, unknown, [])

    wear = evidence.wear_range.wear(reading)
    chance = evidence.rates.predictive_tail(expected, wear, evidence.noise)
    too_little, too_much = chance > 1 - IMPLAUSIBLE, chance < IMPLAUSIBLE
    continues = known & ~renewed
    from_new = ~known & ~renewed & (usage is not None and evidence.start is not None)
    # The fit's last reading, given again, is not a second measurement.
    again = (
        continues & (now <= before.usage * (1 + 1e-12)) & (np.abs(wear - before.wear) < 1e-6 * evidence.noise)
    )
    alone = LineEstimates.from_wear(now, wear, evidence.noise**2)
    lines = alone.replaced_where(continues | from_new & ~too_little, expected.kalman_update(wear, scatter))
    lines = lines.replaced_where(again, expected)
    lines = lines.replaced_where(renewed, replace(alone, rate=before.rate, information=before.information))
    newest = (
        min(evidence.start or 0.0, 0.0)
        - 0.1 * evidence.wear_range.allowance
        - 5 * np.hypot(evidence.noise, evidence.start_sd)
    )
    unknown = [
        curved,
        (misspelt, _MISSPELT),
        (backwards, _BACKWARDS),
        (again & unconfirmed, _UNCONFIRMED),
        (continues & ~again & too_little, _TOO_LITTLE),
        (continues & ~again & too_much, _TOO_MUCH),
        (wear < newest, _BEYOND_NEW),
    ]
    return _PartState(
        lines, known, renewed, unknown, [(from_new & too_little, _TOO_FRESH), (no_history, _NO_HISTORY)]
    )


def _life(evidence: PathsEvidence, lines: LineEstimates, gamma: Array) -> Array:
    return np.concatenate([_solve(evidence, lines.take(block), gamma[block]) for block in blocks(len(gamma))])


def _solve(evidence: PathsEvidence, lines: LineEstimates, gamma: Array) -> Array:
    """The further usage at which the risk of being past the limit reaches 1 - gamma."""
    from scipy.optimize.elementwise import find_root
    from scipy.special import ndtri

    posterior, margin = evidence.rates.posterior(lines), evidence.wear_range.allowance - lines.base

    def excess(run: Array, rows: Rows) -> Array:
        """On the normal scale, where it is nearly straight."""
        variance = lines.variance[rows] + evidence.wander * run + 1e-12 * evidence.noise**2
        risk = posterior.take(rows).exceeds(margin[rows], lines.sensitivity[rows] + run, variance)
        return np.clip(ndtri(risk), -40, 40) + ndtri(gamma[rows])

    life = np.zeros(len(gamma))
    rows = np.flatnonzero(excess(life, np.arange(len(life))) < 0)
    high = np.maximum(margin, evidence.noise) / posterior.mean()
    short = rows
    for _ in range(64):
        if not len(short := short[excess(high[short], short) < 0]):
            break
        high[short] *= 2
    if len(rows):
        life[rows] = find_root(excess, (life[rows], high[rows]), args=(rows,), tolerances={"xrtol": 1e-10}).x
    return life
