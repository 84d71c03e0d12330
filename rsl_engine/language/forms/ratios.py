"""Percent and ppm, and the bare numbers that may meet them."""

from rsl_engine.base.units import Unit, parse_unit
from rsl_engine.language.program import Program

_RATIO = parse_unit("percent").dimension


def is_ratio(unit: Unit) -> bool:
    """Percent or ppm. A bare field is none: 5 in it may be 5% or 500%."""
    return unit.dimension == _RATIO


def is_quotient(program: Program, slot: int, *, to_ratio: bool) -> bool:
    """It is a share, as `wear / length` and `broken / wires` are, or a function's answer, such as a risk.

    Beside percent or ppm (`to_ratio`), `100 * wear / length` is none: its author has made percent of it.
    """
    steps, unit = program.steps, program.steps[slot].unit
    found, seen, pending = False, set(), [slot]
    while pending:
        step = steps[slot := pending.pop()]
        numbers = [arg for arg in step.args if steps[arg].kind == "number"]
        if to_ratio and _multiplies_to_percent(program, slot):
            return False
        by_a_reading = step.op == "/" and not steps[numbers[1]].unit and program.constants[numbers[1]] is None
        if by_a_reading or step.op == "call" or step.unit not in (None, unit):
            found = True
        elif step.op == "constant" and not step.unit:
            continue
        elif not numbers or step.op == "result" or step.op.endswith(" over"):
            return False
        elif slot not in seen:
            seen.add(slot)
            pending += numbers
    return found


def _multiplies_to_percent(program: Program, slot: int) -> bool:
    """Or to ppm. It may do so in the numerator of a quotient."""
    step = program.steps[slot]
    if step.op == "/":
        step = program.steps[step.args[0]]
    factors = (program.constants[arg] for arg in step.args if not program.steps[arg].unit)
    return step.op == "*" and any(factor is not None and factor[0] in (100, 1e6) for factor in factors)
