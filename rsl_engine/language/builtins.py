"""The functions that the language has of itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsl_engine.base.units import Unit, parse_unit
from rsl_engine.base.words import tr
from rsl_engine.language import operations
from rsl_engine.language.forms import calendar, temperatures, texts
from rsl_engine.language.invocation import Invocation
from rsl_engine.language.operands import NO_UNIT, Builder, Excerpt, Function, Operand
from rsl_engine.language.steps import Step
from rsl_engine.language.syntax import ExpressionError

_ARGUMENTS = tr("the arguments of `{name}` are not right")
_USAGE = {
    **{name: f"{name}(x, 0.1 mm)" for name in ("round", "floor", "ceil")},
    **{name: f"{name}(from, to)" for name in ("whole_months", "whole_years")},
    **{name: f"{name}(x, over=GROUP)" for name in ("sum", "mean", "any", "all")},
    "count": "count(LIST), count(CONDITION, over=GROUP)",
    "any_of": 'any_of(LIST, ["a", "b"])',
}


def misused(name: str, excerpt: Excerpt) -> ExpressionError:
    hint = tr("The call is {signature}.").format(signature=_USAGE.get(name, f"{name}(x, over=GROUP)"))
    return ExpressionError(excerpt.span, _ARGUMENTS.format(name=name), hint)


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
    operand = replace(_only(name, operands, excerpt), is_list=False)
    builder.require(operand, "number", "date", "bool", "text", role="`missing`")
    program, validity = builder.program, []
    for slot in sorted(program.sources(operand.slot)):
        step = program.steps[slot]
        if step.op in ("field", "key"):
            validity.append(program.read(Step("spoilt", (), "bool", name=step.name)))
        elif step.op in ("check", "cohort") or slot in builder.doubting:
            validity.append(program.add(Step("passed", (slot, *step.args), "bool"), operations.passed))
        elif isinstance(call := program.operations.get(slot), Invocation):
            validity.append(program.add(Step("in range", step.args, "bool"), call.in_range, slot))
    guards = [Operand(slot, "bool") for slot in validity]
    return builder.emit("missing", operations.missing, [operand, *guards], "bool", NO_UNIT, excerpt)


def _unlimited(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    operand = builder.require(_only(name, operands, excerpt), "number", role="`unlimited`")
    return builder.emit(name, operations.unlimited, [operand], "bool", NO_UNIT, excerpt)


def _rounded(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    """A quantity needs its step, since a whole number of metres is not one of millimetres."""
    if len(operands) not in (1, 2) or (len(operands) == 1 and operands[0].unit):
        raise misused(name, excerpt)
    value = builder.require(operands[0], "number", role=f"`{name}`")
    step = operands[1] if len(operands) == 2 else builder.constant(1.0)
    step = builder.require(step, "number", role=f"`{name}`")
    if any(isinstance(size, float) and size <= 0 for (size,) in builder.fixed_values(step)):
        raise misused(name, excerpt)
    if temperatures.is_temperature(value.unit) and step.unit.is_like(value.unit):
        step = builder.rescale(step, value.unit, temperatures.difference_of(step.unit).factor_to(value.unit))
    both = builder.unify([value, step], "divide")
    return builder.emit(name, operations.rounded(name), both, "number", both[0].unit, excerpt)


def _year(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    day = builder.require(_only(name, operands, excerpt), "date", role="`year`")
    return builder.emit(name, calendar.year, [day], "number", NO_UNIT, excerpt)


def _anniversaries(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    if len(operands) != 2:
        raise misused(name, excerpt)
    days = [builder.require(operand, "date", role=f"`{name}`") for operand in operands]
    count = builder.emit(name, getattr(calendar, name), days, "number", NO_UNIT, excerpt)
    return replace(count, counted=parse_unit(name.removeprefix("whole_")))


def _count(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    if len(operands) != 1 or not operands[0].is_list:
        raise misused(name, excerpt)
    return builder.emit(name, texts.count_items, operands, "number", NO_UNIT, excerpt)


def _not_so(builder: Builder, name: str, operands: Sequence[Operand], excerpt: Excerpt) -> Operand:
    """It has one right form only, which the compiler has tried."""
    raise misused(name, excerpt)


_FIRST: dict[str, Function] = {
    **dict.fromkeys(("min", "max"), _extreme),
    **dict.fromkeys(("abs", "sqrt", "exp", "log"), _elementary),
    "missing": _missing,
    "unlimited": _unlimited,
}
YIELDING: dict[str, Function] = {
    **dict.fromkeys(("round", "floor", "ceil"), _rounded),
    **dict.fromkeys(("whole_months", "whole_years"), _anniversaries),
    **dict.fromkeys(("any_of", "sum", "mean", "any", "all"), _not_so),
    "year": _year,
    "count": _count,
}
"""These are newer than the first release, so each gives way to a plugin's function of its name."""
BUILTINS = _FIRST | YIELDING
