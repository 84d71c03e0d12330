"""Which of a policy's figures are estimates, and on which side each is safe to round."""

from collections.abc import Iterable, Sequence

from rsl_engine.base.rounding import DOWN, NEAREST, UP
from rsl_engine.language.steps import Step

_ARITHMETIC = {"+", "-", "*", "/", "**", "min", "max", "abs", "sqrt", "exp", "log", "if", "negative", "scale"}
"""An estimate stays one through these. What the policy has rounded itself is printed as it is."""
_KEEPS_SIDE = {"and", "or", "+", "*", "min", "max", "sqrt", "exp", "log", "scale", "settled"}
_SIGNS = {
    **dict.fromkeys(("<", "<="), (-1, 1)),
    **dict.fromkeys((">", ">=", "-", "/"), (1, -1)),
    "negative": (-1,),
    "if": (0, 1, 1),
}


def estimates(steps: Sequence[Step], grave: Iterable[int], model_slots: Iterable[int]) -> dict[int, int]:
    """The direction of rounding for each slot that comes from a model, or is an age counted from dates.

    It is the one that brings the conditions in the slots `grave` nearer to being true. A figure that they do
    not settle goes down if it is a life, and up if it is a risk or a rate.
    """
    from_model, usual, ages = set(model_slots), dict[int, int](), set[int]()
    for slot, step in enumerate(steps):
        if step.kind != "number":
            continue
        if step.op == "call" and from_model.intersection(step.args):
            usual[slot] = _usual_side(step)
        elif (step.op == "-" and steps[step.args[0]].kind == "date") or (
            _operation(step) == "scale" and step.args[0] in ages
        ):
            ages.add(slot)
        elif _operation(step) in _ARITHMETIC and not usual.keys().isdisjoint(step.args):
            signed = zip(step.args, _signs(step) or [0] * len(step.args), strict=False)
            usual[slot] = next(sign * usual[arg] for arg, sign in signed if arg in usual)
    # A count of days is exact, but the same in months or years has a tail of digits that nobody needs.
    usual |= {slot: NEAREST for slot in ages if steps[slot].unit in ("months", "years")}
    worse = _worse_sides(steps, grave)
    return {slot: next(iter(worse[slot])) if len(worse[slot]) == 1 else own for slot, own in usual.items()}


def _worse_sides(steps: Sequence[Step], grave: Iterable[int]) -> list[set[int]]:
    """For each slot, the directions in which it makes some verdict graver. Factors are taken as positive."""
    sides = [set[int]() for _ in steps]
    for slot in grave:
        sides[slot].add(UP)
    for slot in reversed(range(len(steps))):
        for arg, sign in zip(steps[slot].args, _signs(steps[slot]), strict=False):
            sides[arg] |= {sign * side for side in sides[slot] if sign}
    return sides


def _usual_side(call: Step) -> int:
    name, unit = str(call.name), call.unit or ""
    if "/" in unit or name.endswith(("risk", "failures")):
        return UP
    return DOWN if unit or name == "survival" else NEAREST


def _signs(step: Step) -> Sequence[int]:
    """For each argument, 1 if the result grows with it and -1 if it falls. Empty if that is not known."""
    op = _operation(step)
    return [1] * len(step.args) if op in _KEEPS_SIDE else _SIGNS.get(op, ())


def _operation(step: Step) -> str:
    """A conversion of units has its factor in its name."""
    return "scale" if step.op.startswith("scale") else step.op
