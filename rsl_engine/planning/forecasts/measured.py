"""Parts whose life is told by their own readings, as under `wear_residual_life`.

Such a call cannot be run again at a greater age, since the readings of that day are not known. Its result is
taken to fall evenly instead, to nothing at the end of the part's median life.
"""

from dataclasses import dataclass, replace

import numpy as np

from rsl_engine.base.columns import Array, Rows
from rsl_engine.base.units import convert, parse_unit
from rsl_engine.language.invocation import Invocation
from rsl_engine.language.steps import spread
from rsl_engine.models.cohorts import LifeModel, rows_by_index
from rsl_engine.planning.forecasts.ageing import of_rows
from rsl_engine.planning.forecasts.fleet import Fleet

_PROBITS = np.array([-3.5, -2.3, -1.2, 0.0, 1.2, 2.3, 3.5])
"""Of the chance to have failed, at which a part's own life is asked for."""
_MEDIAN = 3


@dataclass(frozen=True)
class MeasuredLife:
    """One such call. Its lives are in the unit of its own model."""

    fleet: Fleet
    slot: int
    call: Invocation
    model: LifeModel
    factor: float
    """That model's units in one of the forecast's model."""

    def life(self, probit: float, rows: Rows | None = None) -> Array:
        """At that chance to have failed, as the call gives it without a confidence bound."""
        from scipy.special import ndtr

        today = self.fleet.evaluation.results.columns
        pairs = zip(self.call.arguments, self.fleet.evaluator.program.steps[self.slot].args, strict=True)
        kept = [(argument, today[slot]) for argument, slot in pairs if argument.name != "confidence"]
        if rows is not None:
            kept = [(argument, of_rows(column, rows)) for argument, column in kept]
        call = replace(self.call, arguments=tuple(argument for argument, _ in kept))
        with np.errstate(all="ignore"):
            result = call(*(np.array([ndtr(-probit)]) if a.name == "gamma" else column for a, column in kept))
        size = len(self.fleet.age if rows is None else rows)
        return spread(result[0] if isinstance(result, tuple) else result, size)

    def of_new_parts(self) -> tuple[Array, Array]:
        """What the call would give for a new part, by the fleet's law; and the median life of one."""
        cohorts, gamma = self._argument(self.call.arguments[0].name), self._argument("gamma")
        found = np.full((2, len(gamma)), np.nan)
        for cohort, rows in rows_by_index(np.nan_to_num(cohorts, nan=len(self.model.cohorts)).astype(int)):
            if cohort < len(self.model.cohorts) and (model := self.model.cohorts[cohort].model):
                levels, index = np.unique(np.append(gamma[rows], 0.5), return_inverse=True)
                with np.errstate(all="ignore"):
                    lives = model.law.span_until(np.zeros(len(levels)), -np.log(levels))[index]
                found[0, rows], found[1, rows] = lives[:-1], lives[-1]
        return found[0], found[1]

    def fall(self, life: Array, median: Array) -> Array:
        """The change in the call's result over the horizon."""
        return -self.fleet.usage * self.factor * np.where(median > 0, life / np.maximum(median, 1e-300), 1.0)

    def _argument(self, name: str) -> Array:
        position = [argument.name for argument in self.call.arguments].index(name)
        return self.fleet.column(self.fleet.evaluator.program.steps[self.slot].args[position])


def measured_lives(fleet: Fleet, unit: str) -> list[MeasuredLife]:
    """The calls that give a life at some gamma from a reading, or from a named part's own readings."""
    program, found = fleet.evaluator.program, []
    for slot, call in program.operations.items():
        if isinstance(call, Invocation) and call.arguments and (model := call.arguments[0].model):
            names = {argument.name for argument in call.arguments}
            is_life = "gamma" in names and program.steps[slot].unit == model.unit
            if is_life and names & {"reading", "part"} and parse_unit(unit).is_like(parse_unit(model.unit)):
                found.append(MeasuredLife(fleet, slot, call, model, convert(1.0, unit, model.unit)))
    return found


@dataclass(frozen=True)
class OwnCurves:
    """Each part's chance of failing, from the lives that its readings give. A NaN column has none."""

    lives: Array

    @classmethod
    def of(cls, calls: list[MeasuredLife]) -> "OwnCurves":
        """Where the policy asks one model about several readings, the shortest life counts.

        A life is slow to find, so beyond the first that outlasts the horizon only the median is asked for.
        """
        fleet, lives = calls[0].fleet, np.zeros((len(_PROBITS), len(calls[0].fleet.age)))
        for at, probit in enumerate(_PROBITS):
            if at in (0, 1, _MEDIAN):
                lives[at] = np.fmin.reduce([call.life(probit) for call in calls])
            elif len(rows := np.flatnonzero(lives[:at].max(axis=0) <= fleet.usage)):
                lives[at, rows] = np.fmin.reduce([call.life(probit, rows) for call in calls])
        return cls(np.maximum.accumulate(lives, axis=0))

    @property
    def median(self) -> Array:
        return np.asarray(self.lives[_MEDIAN])

    def hazard(self, rows: Rows, spans: Array) -> Array:
        """The probit of the chance is straight between the lives, and beyond them."""
        from scipy.special import log_ndtr

        lives = self.lives[:, rows]
        above = np.clip(sum(spans >= life for life in lives), 1, len(_PROBITS) - 1)
        low, high = (np.take_along_axis(lives, at, axis=0) for at in (above - 1, above))
        share = (spans - low) / np.maximum(high - low, 1e-300)
        probit = np.minimum(_PROBITS[above - 1] + share * np.diff(_PROBITS)[above - 1], 8.0)
        return np.where(spans > 0, -log_ndtr(-probit), 0.0)
