"""Percent and ppm, and the bare numbers that may meet them."""

from collections.abc import Sequence

from rsl_engine.base.units import Unit, parse_unit
from rsl_engine.language.steps import Step

_RATIO = parse_unit("percent").dimension


def is_ratio(unit: Unit) -> bool:
    """Percent or ppm. A bare field is none: 5 in it may be 5% or 500%."""
    return unit.dimension == _RATIO


def is_quotient(steps: Sequence[Step], slot: int) -> bool:
    """Its units have cancelled, as in `wear / length`, or it is a function's answer, such as a risk."""
    unit, found, seen, pending = steps[slot].unit, False, set(), [slot]
    while pending:
        step = steps[slot := pending.pop()]
        numbers = [arg for arg in step.args if steps[arg].kind == "number"]
        if step.op == "call" or step.unit not in (None, unit):
            found = True
        elif step.op == "constant" and not step.unit:
            continue
        elif not numbers or step.op == "result" or step.op.endswith(" over"):
            return False
        elif slot not in seen:
            seen.add(slot)
            pending += numbers
    return found
