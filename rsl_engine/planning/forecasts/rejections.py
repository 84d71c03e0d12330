"""When the policy will reject each part, and how long it will let a replacement serve."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from rsl_engine.base.columns import UNDECIDED, Array, Mask, Values, day_number
from rsl_engine.base.units import convert
from rsl_engine.language.program import AS_OF, Program
from rsl_engine.language.steps import sources_of
from rsl_engine.planning.forecasts.ageing import Ageing, run_again
from rsl_engine.planning.forecasts.fleet import Fleet
from rsl_engine.planning.forecasts.measured import OwnCurves, measured_lives
from rsl_engine.planning.forecasts.question import Question
from rsl_engine.policy.compiled import Rule

NEW_ID = "(a new part)"


@dataclass(frozen=True)
class Limits:
    """Times are shares of the horizon, and infinite beyond it. Each array has an element for each row."""

    now: Mask
    """Rejected today, by the policy or by an engineer's hold."""
    own: Array
    """When the part in service will be rejected."""
    new: Array
    """How long a replacement serves before it is."""
    undecided: Mask
    """Some rule that rejects cannot be decided for the part, today or later."""
    skipped: dict[str, Mask]
    """The rules that go by age, each with the rows for which it would reject even a new part."""
    held_inputs: tuple[str, ...]
    """The measured numbers that those rules read, and that are taken to stay as they are."""
    curves: OwnCurves | None
    last_change: date | None
    """Of the rules, within the horizon. Every replacement is held to the rules from that day on."""


class Clocks(NamedTuple):
    """By slot: where what moves with time starts, and by how much it grows over the horizon."""

    starts: dict[int, Values]
    growths: dict[int, Array]


def find_limits(fleet: Fleet, question: Question) -> Limits:
    compiled, program, size = fleet.evaluator.compiled, fleet.evaluator.program, len(fleet.age)
    model, today = fleet.evaluator.models[question.model], fleet.evaluation.results.columns
    rules = [rule for rule in compiled.rules if rule.verdict in question.rejecting]
    slots = [rule.when.slot for rule in rules]
    needed, calls = program.sources(*slots), measured_lives(fleet, model.unit)
    of_model = [call for call in calls if call.model is model]
    curves = OwnCurves.of(of_model) if of_model else None

    change = _last_change(fleet, question, rules)
    own_clocks, new_clocks = _clocks(fleet, question, model.unit, change or fleet.run.as_of)
    (starts, growths), (new_starts, new_growths) = own_clocks, new_clocks
    for call in (call for call in calls if call.slot in needed):
        alone = len(of_model) == 1 and call is of_model[0]
        median = curves.median if curves and alone else call.life(0.0)
        starts[call.slot] = fleet.column(call.slot)
        growths[call.slot] = call.fall(starts[call.slot], median)
        new_starts[call.slot], median = call.of_new_parts()
        new_growths[call.slot] = call.fall(new_starts[call.slot], median)

    own = Ageing(program, today, size, starts, growths, slots).rejection_times(question.steps)
    undecided = own.doubtful
    for slot in slots:
        undecided = undecided | (fleet.column(slot) == UNDECIDED)
    new_times, skipped = np.full(size, np.inf), dict[str, Mask]()
    if question.after_failure != "stop":
        causes = [(rule.id, slot) for rule in rules for slot in _alternatives(program, rule.when.slot)]
        renewed = Ageing(program, today, size, new_starts, new_growths, [slot for _, slot in causes])
        new = renewed.rejection_times(question.steps, skip_at_start=True)
        new_times = new.times
        for (rule, slot), rows in zip(causes, new.skipped, strict=True):
            if not program.sources(slot).isdisjoint(growths):
                skipped[rule] = rows | skipped.get(rule, False)
    held = _held_inputs(fleet, question, slots, growths)
    now = fleet.has_verdict(question.rejecting)
    return Limits(now, own.times, new_times, undecided, skipped, held, curves, change)


def _alternatives(program: Program, slot: int) -> list[int]:
    """The sides of an `or`. Of `cracked or age > limit`, the second still binds a replacement."""
    step = program.steps[slot]
    return [each for arg in step.args for each in _alternatives(program, arg)] if step.op == "or" else [slot]


def _last_change(fleet: Fleet, question: Question, rules: Sequence[Rule]) -> date | None:
    """The last day within the horizon on which one of these rules begins, or a parameter of one changes."""
    compiled, today = fleet.evaluator.compiled, fleet.run.as_of
    names = {compiled.steps[slot].name for slot in sources_of(compiled.steps, *(r.when.slot for r in rules))}
    days = [day for name, dated in compiled.dated.items() if name in names for day in dated.values]
    days += [rule.since for rule in rules if rule.since]
    return max((day for day in days if 0 < (day - today).days <= question.days), default=None)


def _held_inputs(
    fleet: Fleet, question: Question, slots: list[int], moving: Collection[int]
) -> tuple[str, ...]:
    """A covariate, such as a length, is a property of the part, and is not worth a remark."""
    compiled = fleet.evaluator.compiled
    passed = {*moving, *fleet.evaluator.covariate_slots[question.model]}
    found, pending = set(), list(slots)
    while pending:
        if (slot := pending.pop()) not in found and slot not in passed:
            found.add(slot)
            pending += compiled.steps[slot].args
    measured = (slot for slot in moving if compiled.steps[slot].op == "call")
    steps = (compiled.steps[slot] for slot in sorted(found - sources_of(compiled.steps, *measured)))
    numbers = [str(step.name) for step in steps if step.op == "field" and step.kind == "number"]
    return tuple(name for name in numbers if not compiled.fields[name].adjustable)


def _clocks(fleet: Fleet, question: Question, unit: str, born: date) -> tuple[Clocks, Clocks]:
    """Those of the parts in service, and those of new parts that are put in on the day `born`."""
    program, today = fleet.evaluator.program, fleet.evaluation.results.columns
    starts: dict[int, Values] = {AS_OF: today[AS_OF]}
    growths = {AS_OF: np.array([question.days])}
    new = _of_a_new_part(fleet, question, day_number(born))
    if (slot := fleet.age_slot) is None:
        return Clocks(starts, growths), Clocks(new, dict(growths))
    usage = convert(fleet.usage, unit, program.steps[slot].unit or unit)
    if AS_OF in program.sources(slot):
        # New dates do not undo an age such as `counter + (as_of - read_on) * rate`.
        if (run_again(program, today, new, [slot])[0] > 0).any():
            return Clocks(starts, growths), Clocks({**new, slot: np.zeros(1)}, {**growths, slot: usage})
        return Clocks(starts, growths), Clocks(new, dict(growths))
    starts[slot], new[slot], growths[slot] = today[slot], np.zeros(1), usage
    fields = [at for at in program.sources(slot) if program.steps[at].op == "field" and at != slot]
    if len(fields) == 1 and program.steps[field := fields[0]].kind == "number":
        # Rules may read the field that the age is made from, so it moves in step.
        (later,) = run_again(program, today, {field: today[field] + 1.0}, [slot])
        with np.errstate(all="ignore"):
            slope = later - today[slot]
            if (slope > 0).any():
                starts[field], growths[field] = today[field], growths[slot] / slope
                new[field] = np.round(today[field] - today[slot] / slope, 6)
    return Clocks(starts, growths), Clocks(new, dict(growths))


def _of_a_new_part(fleet: Fleet, question: Question, born: float) -> dict[int, Values]:
    """Its past dates are all `born`, and one still to come is as far off as when the old part was new."""
    compiled, today = fleet.evaluator.compiled, fleet.evaluation.results.columns
    with np.errstate(all="ignore"):
        days_served = np.floor(np.nan_to_num(fleet.age / fleet.usage * question.days, posinf=0.0))
    new: dict[int, Values] = {AS_OF: np.array([born])}
    for slot, step in enumerate(compiled.steps):
        if step.op == "field" and step.kind == "date":
            new[slot] = born + np.where(
                today[slot] > today[AS_OF], today[slot] - today[AS_OF] + days_served, 0.0
            )
    return new | dict.fromkeys(history_slots(fleet, question), np.array([NEW_ID], object))


def history_slots(fleet: Fleet, question: Question) -> list[int]:
    """The covariates that name the part itself. A repaired unit's history leaves with it."""
    compiled = fleet.evaluator.compiled
    covariates = fleet.evaluator.models[question.model].covariates
    pairs = zip(covariates, fleet.evaluator.covariate_slots[question.model], strict=True)
    own = [slot for each, slot in pairs if each.expression in compiled.ids and each.kind == "text"]
    return own if question.after_failure == "repaired" else []
