"""Calls a decision function from Python, through the same checks as a call in a policy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from rsl_engine.base.columns import DTYPES, TRUE, Values, to_plain
from rsl_engine.base.errors import InputError
from rsl_engine.base.fields import Field
from rsl_engine.base.units import Quantity, parse_unit
from rsl_engine.base.words import Words, tr
from rsl_engine.language.calls import compile_call
from rsl_engine.language.cohorts import cohort_operand
from rsl_engine.language.covariates import CovariateReader
from rsl_engine.language.operands import Builder, Excerpt, Operand
from rsl_engine.language.program import Program
from rsl_engine.language.steps import Step, spread
from rsl_engine.language.syntax import ExpressionError, FunctionCall, Name
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.decisions import Measure
from rsl_engine.plugin.registry import Registry
from rsl_engine.tables.cells.cell_reader import read_cell
from rsl_engine.tables.cells.column import Column

_NOWHERE = (0, 0)


def call_directly(registry: Registry, name: str, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    function, builder = registry.function(name), Builder(Program())
    declared = {parameter.name: parameter.measure for parameter in function.parameters}
    reader, everything = CovariateReader(registry), [*args, *keywords.values()]
    needed = {
        name for each in everything if isinstance(each, LifeModel) for name in reader.names(each.covariates)
    }
    of_parts = {name: value for name, value in keywords.items() if name in needed}
    keywords = {name: value for name, value in keywords.items() if name in declared or name not in needed}
    given = [*args, *keywords.values()]
    labels = [*islice(chain(declared, repeat("")), len(args)), *keywords]
    models = [value.single() for value in given if isinstance(value, LifeModel)]
    try:
        shapes = [np.shape(value) for value in everything if not isinstance(value, LifeModel)]
        shape, inputs, operands = np.broadcast_shapes(*shapes), {}, []
        for label, value in zip(labels, given, strict=True):
            measure = declared.get(label, function.keywords) or Measure()
            unit = (measure.unit(models[0]) if models else None) if callable(measure.unit) else measure.unit
            if isinstance(value, LifeModel):
                spread_out = {name: np.broadcast_to(cells, shape) for name, cells in of_parts.items()}
                values_of = reader.values(value.covariates, spread_out) if value.covariates else {}
                own = []
                for each in value.covariates:
                    key = f"{label}: {each.expression}"
                    inputs[key] = Column(values_of[each.expression], None, ())
                    own.append(
                        Operand(builder.program.read(Step("field", (), each.kind, None, key)), each.kind)
                    )
                operand = replace(cohort_operand(builder, label, value, ()), covariates=tuple(own))
            elif np.ndim(value):
                inputs[label] = Column(_column(np.broadcast_to(value, shape).ravel(), measure), None, ())
                slot = builder.program.read(Step("field", (), measure.kind, unit, label))
                operand = Operand(slot, measure.kind, parse_unit(unit))
            elif measure.kind == "number":
                number = Quantity.parse(value).to(unit) if isinstance(value, str) else float(value)
                operand = builder.constant(number, parse_unit(unit))
            else:
                operand = builder.constant(value)
            operands.append(replace(operand, text=label))
        names = (*repeat(None, len(args)), *(Name(_NOWHERE, key) for key in keywords))
        call = FunctionCall(_NOWHERE, (), Name(_NOWHERE, name), names)
        result = compile_call(builder, registry, call, operands, Excerpt(name, _NOWHERE))
    except ExpressionError as error:
        sentence = Words("{message}. {hint}" if error.hint else "{message}.")
        raise InputError(sentence.format(message=error.message, hint=error.hint)) from None
    except (TypeError, ValueError) as error:
        raise InputError(
            tr("cannot call {signature}: {error}").format(signature=function.signature, error=error)
        ) from None
    size = int(np.prod(shape))
    values = spread(builder.program.run(inputs, size, 0.0).columns[result.slot], size)
    if not shape:
        return to_plain(values[0], result.kind)
    return (np.where(values == 0, np.nan, values == TRUE) if result.kind == "bool" else values).reshape(shape)


def _column(values: Values, measure: Measure) -> Values:
    """Truth values and dates are read as cells are, so the text "false" is not true."""
    if measure.kind in ("bool", "date"):
        field = Field(type=measure.kind)
        return np.array([read_cell(cell, field)[0] for cell in values.tolist()], DTYPES[measure.kind])
    return values.astype(DTYPES[measure.kind], copy=False)
