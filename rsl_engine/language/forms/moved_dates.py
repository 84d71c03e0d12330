"""A date moved by a time: by the calendar for months and years, and by days for any other unit."""

from dataclasses import replace

import numpy as np

from rsl_engine.base.units import Unit, parse_unit
from rsl_engine.language import operations
from rsl_engine.language.forms import calendar
from rsl_engine.language.operands import NO_UNIT, Builder, Excerpt, Operand

DAYS, MONTHS = parse_unit("days"), parse_unit("months")
_CHOICES = ("if", "dated", "min", "max")
_MOST_PIECES = 64


def moved(builder: Builder, sign: str, day: Operand, time: Operand, excerpt: Excerpt) -> Operand | None:
    """None if `time` is none.

    In `1 year if heavy else 30 days` one side has been converted to the other's unit, and would move the date
    by the wrong count. So the date is moved by each piece of such a time as it was written.
    """
    pieces = _pieces(builder, time.slot) if time.unit.is_like(DAYS) else []
    if len({_is_calendar(parse_unit(builder.program.steps[slot].unit)) for slot in pieces}) < 2:
        return _moved_by(builder, sign, day, time, excerpt)
    return _moved_by_pieces(builder, sign, day, time.slot, excerpt)


def _is_calendar(unit: Unit) -> bool:
    return bool(unit.single and unit.single.is_calendar)


def _moved_by(builder: Builder, sign: str, day: Operand, time: Operand, excerpt: Excerpt) -> Operand | None:
    unit = MONTHS if _is_calendar(time.unit or time.counted) else DAYS
    if (span := builder.convert(time, unit)) is None:
        return None
    if unit == DAYS:
        return builder.emit(sign, operations.moved_date(sign), [day, span], "date", NO_UNIT, excerpt)
    if sign == "-":
        span = builder.emit("negative", np.negative, [span], "number", unit, excerpt)
    return builder.emit("months on", calendar.add_months, [day, span], "date", NO_UNIT, excerpt)


def _parts(builder: Builder, slot: int) -> tuple[int, ...]:
    """The times that this one chooses from, adds up or is converted from."""
    steps = builder.program.steps
    step = steps[slot]
    if step.op not in (*_CHOICES, "+", "-") and not step.op.startswith("scale"):
        return ()
    parts = step.args[1:] if step.op in ("if", "dated") else step.args
    return parts if all(parse_unit(steps[part].unit).is_like(DAYS) for part in parts) else ()


def _pieces(builder: Builder, slot: int) -> list[int]:
    """None at all if there are too many to follow."""
    pieces, pending = list[int](), [slot]
    for _ in range(_MOST_PIECES):
        parts = _parts(builder, slot := pending.pop())
        pending += parts
        if not parts:
            pieces.append(slot)
        if not pending:
            return pieces
    return []


def _moved_by_pieces(builder: Builder, sign: str, day: Operand, slot: int, excerpt: Excerpt) -> Operand:
    program, opposite = builder.program, "-" if sign == "+" else "+"
    step, parts = program.steps[slot], _parts(builder, slot)
    if not parts:
        result = _moved_by(builder, sign, day, Operand(slot, "number", parse_unit(step.unit)), excerpt)
        assert result
        return result
    if step.op not in _CHOICES:
        for position, part in enumerate(parts):
            own_sign = opposite if position and step.op == "-" else sign
            day = _moved_by_pieces(builder, own_sign, day, part, excerpt)
        return day
    days = [_moved_by_pieces(builder, sign, day, part, excerpt) for part in parts]
    if step.op in ("min", "max"):
        earliest = (step.op == "min") == (sign == "+")
        name, operation = ("min", operations.least) if earliest else ("max", operations.greatest)
        return builder.emit(name, operation, days, "date", NO_UNIT, excerpt)
    choice = replace(step, args=(step.args[0], *(each.slot for each in days)), kind="date", unit=None)
    chosen = program.add(choice, program.operations[slot])
    if slot in builder.changes:
        builder.changes[chosen] = builder.changes[slot]
        builder.doubting.add(chosen)
    return Operand(chosen, "date")
