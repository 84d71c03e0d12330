"""The functions that the language has of itself."""

from collections.abc import Callable, Sequence

import numpy as np

from rsl_engine.base.units import Unit
from rsl_engine.language import operations
from rsl_engine.language.invocation import Invocation
from rsl_engine.language.operands import NO_UNIT, Builder, Operand, Place
from rsl_engine.language.steps import Step
from rsl_engine.language.syntax import ExpressionError


def _extreme(build: Builder, name: str, operands: Sequence[Operand], place: Place) -> Operand:
    if len(operands) < 2:
        raise ExpressionError(place.span, f"`{name}` needs two or more values", f"Write `{name}(a, b)`.")
    same = build.alike([build.need(o, "number", "date", role=f"`{name}`") for o in operands], "compare")
    operation = operations.least if name == "min" else operations.greatest
    return build.emit(name, operation, same, same[0].kind, same[0].unit, place)


def _only(name: str, operands: Sequence[Operand], place: Place) -> Operand:
    if len(operands) != 1:
        raise ExpressionError(
            place.span, f"`{name}` takes one value, not {len(operands)}", f"Write `{name}(x)`."
        )
    return operands[0]


def _elementary(build: Builder, name: str, operands: Sequence[Operand], place: Place) -> Operand:
    operand = build.need(_only(name, operands, place), "number", role=f"`{name}`")
    unit = operand.unit
    if name == "sqrt" and not any(power % 2 for _, power in unit.powers):
        unit = Unit(tuple((base, power // 2) for base, power in unit.powers))
    elif name != "abs" and unit:
        hint = f"Divide it by a quantity in {unit} first."
        raise ExpressionError(operand.span, f"`{name}` needs a bare number, but this is in {unit}", hint)
    return build.emit(name, operations.finite(getattr(np, name)), [operand], "number", unit, place)


def _missing(build: Builder, name: str, operands: Sequence[Operand], place: Place) -> Operand:
    operand = build.need(_only(name, operands, place), "number", "date", "bool", "text", role="`missing`")
    program, sound = build.program, []
    for slot in sorted(program.sources(operand.slot)):
        step = program.steps[slot]
        if step.op == "field":
            sound.append(program.read(Step("spoilt", (), "bool", name=step.name)))
        elif step.op in ("check", "cohort"):
            sound.append(program.add(Step("passed", (slot, *step.args), "bool"), operations.passed))
        elif isinstance(call := program.operations.get(slot), Invocation):
            sound.append(program.add(Step("in range", step.args, "bool"), call.in_range, slot))
    guards = [Operand(slot, "bool") for slot in sound]
    return build.emit("missing", operations.missing, [operand, *guards], "bool", NO_UNIT, place)


def _unlimited(build: Builder, name: str, operands: Sequence[Operand], place: Place) -> Operand:
    operand = build.need(_only(name, operands, place), "number", role="`unlimited`")
    return build.emit(name, operations.unlimited, [operand], "bool", NO_UNIT, place)


BUILTINS: dict[str, Callable[[Builder, str, Sequence[Operand], Place], Operand]] = {
    **dict.fromkeys(("min", "max"), _extreme),
    **dict.fromkeys(("abs", "sqrt", "exp", "log"), _elementary),
    "missing": _missing,
    "unlimited": _unlimited,
}
