"""The functions that the language has of itself."""

from collections.abc import Callable, Sequence

import numpy as np

from rsl_engine.base.units import Unit
from rsl_engine.base.words import tr
from rsl_engine.language import operations
from rsl_engine.language.invocation import Invocation
from rsl_engine.language.operands import NO_UNIT, Builder, Excerpt, Operand
from rsl_engine.language.steps import Step
from rsl_engine.language.syntax import ExpressionError


def _extreme(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    if len(operands) < 2:
        raise ExpressionError(
            excerpt.span,
            tr("`{name}` needs two or more values").format(name=name),
            tr("Write `{name}(a, b)`.").format(name=name),
        )
    same = builder.unify(
        [builder.require(o, "number", "date", role=f"`{name}`") for o in operands], "compare"
    )
    operation = operations.least if name == "min" else operations.greatest
    return builder.emit(name, operation, same, same[0].kind, same[0].unit, excerpt)


def _only(name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    if len(operands) != 1:
        raise ExpressionError(
            excerpt.span,
            tr("`{name}` takes one value, not {count}").format(name=name, count=len(operands)),
            tr("Write `{name}(x)`.").format(name=name),
        )
    return operands[0]


def _elementary(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    operand = builder.require(_only(name, operands, excerpt), "number", role=f"`{name}`")
    unit = operand.unit
    if name == "sqrt" and not any(power % 2 for _, power in unit.powers):
        unit = Unit(tuple((base, power // 2) for base, power in unit.powers))
    elif name != "abs" and unit:
        hint = tr("Divide it by a quantity in {unit} first.").format(unit=unit)
        raise ExpressionError(
            operand.span,
            tr("`{name}` needs a bare number, but this is in {unit}").format(name=name, unit=unit),
            hint,
        )
    return builder.emit(name, operations.finite(getattr(np, name)), [operand], "number", unit, excerpt)


def _missing(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    operand = builder.require(
        _only(name, operands, excerpt), "number", "date", "bool", "text", role="`missing`"
    )
    program, validity = builder.program, []
    for slot in sorted(program.sources(operand.slot)):
        step = program.steps[slot]
        if step.op == "field":
            validity.append(program.read(Step("spoilt", (), "bool", name=step.name)))
        elif step.op in ("check", "cohort"):
            validity.append(program.add(Step("passed", (slot, *step.args), "bool"), operations.passed))
        elif isinstance(call := program.operations.get(slot), Invocation):
            validity.append(program.add(Step("in range", step.args, "bool"), call.in_range, slot))
    guards = [Operand(slot, "bool") for slot in validity]
    return builder.emit("missing", operations.missing, [operand, *guards], "bool", NO_UNIT, excerpt)


def _unlimited(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    operand = builder.require(_only(name, operands, excerpt), "number", role="`unlimited`")
    return builder.emit(name, operations.unlimited, [operand], "bool", NO_UNIT, excerpt)


BUILTINS: dict[str, Callable[[Builder, str, Sequence[Operand], Excerpt], Operand]] = {
    **dict.fromkeys(("min", "max"), _extreme),
    **dict.fromkeys(("abs", "sqrt", "exp", "log"), _elementary),
    "missing": _missing,
    "unlimited": _unlimited,
}
