"""Checks a call of a plugin's function against its declared arguments, and adds it to the program."""

import math
from collections.abc import Sequence
from typing import Any

from rsl_engine.base.errors import OptionError, suggest
from rsl_engine.base.units import Unit, parse_unit
from rsl_engine.base.words import tr
from rsl_engine.language.invocation import Argument, Invocation, describe_range, in_range
from rsl_engine.language.operands import Builder, Operand, Place
from rsl_engine.language.steps import Step, Template
from rsl_engine.language.syntax import Call, ExpressionError
from rsl_engine.plugin.decisions import DecisionFunction, Measure
from rsl_engine.plugin.registry import Registry

_OUTSIDE = tr("{text} is {value}, but {function} needs {name} to be {range}")
_NO_ANSWER = tr("{function} has no answer for this part")


def compile_call(
    build: Builder, registry: Registry, call: Call, operands: Sequence[Operand], place: Place
) -> Operand:
    function = registry.function(call.function.name)
    bound = _bind(function, call, operands)
    for name, (measure, operand) in bound.items():
        if measure is None and operand.model is None:
            message = (
                f"`{name}` of `{function.name}` needs a model, but `{operand.text}` is {operand.type_name}"
            )
            raise ExpressionError(operand.span, message, f"The call is {function.signature}.")
    lead = next((operand for measure, operand in bound.values() if measure is None), None)

    def unit_of(measure: Measure) -> Unit:
        if not callable(measure.unit):
            return parse_unit(measure.unit)
        assert lead
        assert lead.model
        with registry.blaming("function", function.name):
            return parse_unit(measure.unit(lead.model.fitted[0]))

    arguments, ready = [], {}
    for name, (measure, operand) in bound.items():
        if measure is None:
            argument = Argument(name, None, operand.model, plain=not (operand.model and operand.model.by))
        else:
            source = f", the unit of model `{lead.text}`" if lead and callable(measure.unit) else ""
            operand = _in_unit(build, function, name, operand, measure, unit_of(measure), source)
            argument = _argument(build, function, name, operand, measure)
        arguments.append(argument)
        ready[name] = operand
    _run_check(build, registry, function, ready, place)
    kind, unit = function.returns.kind, unit_of(function.returns)
    cause = Template.of(_NO_ANSWER, function=function.name)
    step = Step("call", tuple(o.slot for o in ready.values()), kind, str(unit) or None, function.name, cause)
    detail = tuple((name, id(operand.model)) for name, operand in ready.items())
    slot = build.program.add(step, Invocation(registry, function, tuple(arguments)), detail)
    source = f"model `{lead.text}`" if lead and callable(function.returns.unit) else ""
    return Operand(slot, kind, unit, place.text, place.span, unit_source=source)


def _bind(
    function: DecisionFunction[..., Any], call: Call, operands: Sequence[Operand]
) -> dict[str, tuple[Measure | None, Operand]]:
    declared = {parameter.name: parameter for parameter in function.parameters}
    free = iter([parameter for parameter in function.parameters if parameter.positional])
    usage, bound, keyed = f"The call is {function.signature}.", {}, False
    for keyword, operand in zip(call.keywords, operands, strict=True):
        if keyword is None:
            if keyed or (parameter := next(free, None)) is None:
                message = (
                    "this argument needs its name" if keyed else f"too many arguments for `{function.name}`"
                )
                raise ExpressionError(operand.span, message, usage)
            bound[parameter.name] = parameter.measure, operand
            continue
        keyed, name = True, keyword.name
        if name in bound:
            raise ExpressionError(keyword.span, f"`{name}` is given twice", usage)
        if name not in declared and function.keywords is None:
            message = f"`{function.name}` has no argument `{name}`"
            raise ExpressionError(keyword.span, message, f"{suggest(name, declared)} {usage}")
        bound[name] = declared[name].measure if name in declared else function.keywords, operand
    if absent := [f"`{p.name}`" for p in function.parameters if p.required and p.name not in bound]:
        raise ExpressionError(call.span, f"`{function.name}` needs {' and '.join(absent)}", usage)
    return {name: bound[name] for name in [*declared, *bound] if name in bound}


def _in_unit(
    build: Builder,
    function: DecisionFunction[..., Any],
    name: str,
    operand: Operand,
    measure: Measure,
    unit: Unit,
    source: str,
) -> Operand:
    role = f"`{name}` of `{function.name}`"
    converted = build.convert(build.need(operand, measure.kind, role=role), unit)
    if converted is None:
        found = f"in {operand.unit}" if operand.unit else "a bare number"
        hint = f"It is taken in {unit}{source}; like units are converted." if unit else "Leave out the unit."
        raise ExpressionError(
            operand.span, f"{role} needs {unit.kind}, but `{operand.text}` is {found}", hint
        )
    return converted


def _argument(
    build: Builder, function: DecisionFunction[..., Any], name: str, operand: Operand, measure: Measure
) -> Argument:
    value, role = build.fixed(operand), f"`{name}` of `{function.name}`"
    if measure.constant and value is None:
        hint = "Write it out, or name it under `parameters`."
        raise ExpressionError(operand.span, f"{role} must be the same for every part", hint)
    outside = None
    if measure.kind == "number" and (math.isfinite(measure.min) or math.isfinite(measure.max)):
        limits = describe_range(measure, str(operand.unit) or None)
        if value is None:
            places = {"text": operand.text, "function": function.name, "name": name}
            outside = Template.of(_OUTSIDE, value=operand.slot, range=limits, **places)
        elif not in_range(value, measure):
            hint = "A probability is a fraction: 99% is 0.99." if measure.max == 1 else ""
            raise ExpressionError(operand.span, f"{role} must be {limits}, but it is {value:g}", hint)
    plain = value is not None and (measure.constant or not measure.broadcast)
    return Argument(name, measure, outside=outside, plain=plain)


def _run_check(
    build: Builder,
    registry: Registry,
    function: DecisionFunction[..., Any],
    operands: dict[str, Operand],
    place: Place,
) -> None:
    """Every cohort's model is put to the function's own check."""
    if function.check is None:
        return
    models = {name: operand.model.fitted for name, operand in operands.items() if operand.model}
    constants = {name: build.fixed(operand) for name, operand in operands.items() if name not in models}
    try:
        with registry.blaming("function", function.name):
            for turn in range(max(map(len, models.values()), default=1)):
                function.check(**constants, **{name: each[turn % len(each)] for name, each in models.items()})
    except OptionError as error:
        culprit = operands.get(str(error.path[0])) if error.path else None
        raise ExpressionError(culprit.span if culprit else place.span, error.message, error.hint) from None
