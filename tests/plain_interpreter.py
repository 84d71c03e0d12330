"""The policy language for one record at a time, said plainly. It shares no code with the engine.

An expression is a tuple: an operator and its operands. None is unknown. Numbers are exact fractions, of
months for times and of millimetres for sizes. Dates are those of the standard library.
"""

import calendar
import math
import operator
import unicodedata
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction

SIZES = {"months": 1, "years": 12, "mm": 1, "cm": 10, "m": 1000, None: 1}
TABLE = [
    # kind (None for any), x from, x to, limit
    ("depot", None, "0.3", "1.1"),
    ("depot", "0.3", "2", "0.2"),
    ("current", "0", "1", "0.3"),
    (None, "3", None, "12"),
]
DATED = {date(2020, 1, 1): "0.3", date(2025, 3, 1): "1.1"}
GROUP_SIZE = 2


@dataclass
class World:
    """What there is beside the record."""

    values: dict
    as_of: date = date(2026, 1, 1)
    records: list = field(default_factory=list)


def exact(number):
    return Fraction(str(number))


def months_on(day, months):
    def anniversary(count):
        year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
        return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))

    whole = math.floor(months)
    length = (anniversary(whole + 1) - anniversary(whole)).days
    return anniversary(whole) + timedelta(math.floor((months - whole) * length))


def whole_months(start, end):
    step, count = 1 if end >= start else -1, 0
    while (months_on(start, count + step) - end).days * step <= 0:
        count += step
    return Fraction(count)


def same_text(cell, literal):
    """The literals of these tests are in lower case, so any other spelling only just misses."""
    cell = unicodedata.normalize("NFC", cell)
    return cell == literal or (None if cell.lower().replace(" ", "") == literal else False)


def either(truths):
    truths = list(truths)
    return True in truths or (None if None in truths else False)


STRICT = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": lambda a, b: a / b if b else None},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "min": min, "max": max, "abs": abs, "not": operator.not_},
    "floor": lambda x, step: math.floor(x / step) * step,
    "ceil": lambda x, step: math.ceil(x / step) * step,
    "round": lambda x, step: math.floor(abs(x) / step + Fraction(1, 2)) * step * (1 if x > 0 else -1),
    "later": months_on,
    "earlier": lambda day, months: months_on(day, -months),
    "year": lambda day: Fraction(day.year),
    "whole_months": whole_months,
    "whole_years": lambda start, end: Fraction(math.trunc(whole_months(start, end) / 12)),
    "count": lambda items: Fraction(len(items)),
    "is": same_text,
    "holds": lambda literal, items: either(same_text(item, literal) for item in items),
    "any_of": lambda items, *literals: either(same_text(i, each) for i in items for each in literals),
}
FORMS = {
    "not": "(not {})",
    "if": "({1} if {0} else {2})",
    "between": "({} < {} <= {})",
    "in": "({} in [{}, {}])",
    "is": "({} == {})",
    "holds": "({} in {})",
    "any_of": "any_of({}, [{}, {}])",
    "later": "({} + {})",
    "earlier": "({} - {})",
}


def text(tree):
    op, *args = tree
    if op in ("field", "value", "dated", "as_of"):
        return args[0] if args else op
    if op == "constant":
        return repr(args[0]) if len(args) == 1 else f"({args[0]} {args[1]})"
    if op == "over":
        return f"{args[0]}({text(args[1])}, over=pair)"
    parts = [text(arg) for arg in args]
    if op not in FORMS and op.isidentifier() and op not in ("and", "or"):
        return f"{op}({', '.join(parts)})"
    return FORMS.get(op, f"({{}} {op} {{}})").format(*parts)


def look_up(kind, x):
    for wanted, low, high, limit in TABLE:
        within = x is not None and (low is None or x >= exact(low)) and (high is None or x < exact(high))
        if within and wanted in (None, kind):
            return exact(limit)
    return None


def members(tree, record, world):
    """The value for each member, with None for each that is lacking; and how many are too many."""
    key = record.get("pair")
    group = [record] if key is None else [other for other in world.records if other.get("pair") == key]
    found = [evaluate(tree, member, world) for member in group]
    return found + [None] * (GROUP_SIZE - len(found)), max(len(found) - GROUP_SIZE, 0)


def over(function, tree, record, world):
    found, surplus = members(tree, record, world)
    if function in ("any", "all") and found.count(function == "any") > surplus:
        return function == "any"
    if surplus or None in found:
        return None
    functions = {"max": max, "min": min, "any": any, "all": all, "sum": sum}
    functions |= {"mean": lambda f: sum(f) / len(f), "count": lambda f: Fraction(sum(f))}
    return functions[function](found)


def bounds(tree, record, world):
    """The least and the greatest that it can be, whatever the lacking members are; None if there are none."""
    op, *args = tree
    if op == "value":
        return bounds(world.values[args[0]], record, world)
    if op in ("+", "-"):
        left, right = (bounds(arg, record, world) for arg in args)
        if left is None or right is None:
            return None
        return (
            (left[0] + right[0], left[1] + right[1])
            if op == "+"
            else (left[0] - right[1], left[1] - right[0])
        )
    if (value := evaluate(tree, record, world)) is not None:
        return value, value
    if op != "over" or args[0] not in ("max", "min", "count"):
        return None
    found, surplus = members(args[1], record, world)
    known = [value for value in found if value is not None]
    if surplus or (not known and args[0] != "count"):
        return None
    if args[0] == "count":
        return sum(known), sum(known) + found.count(None)
    return (max(known), math.inf) if args[0] == "max" else (-math.inf, min(known))


def evaluate(tree, record, world):
    op, *args = tree
    if op == "value":
        return evaluate(world.values[args[0]], record, world)
    if op in ("field", "constant"):
        given = record.get(args[0]) if op == "field" else args[0]
        return exact(given) * SIZES[args[1] if args[1:] else None] if type(given) is float else given
    if op == "as_of":
        return world.as_of
    if op == "dated":
        return next((exact(DATED[day]) for day in sorted(DATED, reverse=True) if day <= world.as_of), None)
    if op == "over":
        return over(*args, record, world)
    if op == "between":
        return evaluate(("and", ("<", *args[:2]), ("<=", *args[1:])), record, world)
    if op == "in":
        sign = "is" if args[0] == ("field", "plant") else "=="
        return evaluate(("or", (sign, args[0], args[1]), (sign, args[0], args[2])), record, world)
    known = [evaluate(arg, record, world) for arg in args]
    if op == "limit":
        return look_up(*known)
    if op == "missing":
        return known[0] is None
    if op == "if":
        return None if known[0] is None else known[1] if known[0] else known[2]
    if op in ("and", "or"):
        settles = op == "or"
        return settles if settles in known else None if None in known else not settles
    if None in known and op in ("<", "<=", ">", ">="):
        left, right = (bounds(arg, record, world) for arg in args)
        ends = {STRICT[op](left[0], right[1]), STRICT[op](left[1], right[0])} if left and right else ()
        return next(iter(ends)) if len(ends) == 1 else None
    return None if None in known else STRICT[op](*known)


def fires(rule, record, world):
    """A rule is its id, expression and verdict, and then perhaps its first and last day."""
    _, when, _, *days = rule
    return evaluate(when, record, world) if not days or days[0] <= world.as_of <= days[1] else False


def decide(rules, verdicts, record, world):
    """The verdict, and the id of the deciding rule."""
    outcomes = [(rule[0], fires(rule, record, world), verdicts.index(rule[2])) for rule in rules]
    worst = max((severity for _, outcome, severity in outcomes if outcome), default=0)
    doubt = max((severity for _, outcome, severity in outcomes if outcome is None), default=0)
    if doubt > worst:
        return "undetermined", next(n for n, outcome, s in outcomes if outcome is None and s == doubt)
    return verdicts[worst], next((n for n, outcome, s in outcomes if outcome and s == worst), None)
