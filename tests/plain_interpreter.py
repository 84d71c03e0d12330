"""The policy language for one record at a time, said plainly. It shares no code with the engine.

An expression is a tuple: an operator and its operands. None is unknown. Times are fractions of months.
"""

import math
import operator
from fractions import Fraction


def equal(a, b):
    return a == b or (not isinstance(a, str) and math.isclose(a, b, rel_tol=2e-15))


MONTHS = {"months": Fraction(1), "years": Fraction(12)}
STRICT = {
    "+": lambda a, b: 0 if equal(a, -b) else a + b,
    "-": lambda a, b: 0 if equal(a, b) else a - b,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else None,
    "<": lambda a, b: a < b and not equal(a, b),
    "<=": lambda a, b: a < b or equal(a, b),
    ">": lambda a, b: a > b and not equal(a, b),
    ">=": lambda a, b: a > b or equal(a, b),
    "==": equal,
    "!=": lambda a, b: not equal(a, b),
    "min": min,
    "max": max,
    "abs": abs,
    "not": operator.not_,
}


def text(tree):
    op, *args = tree
    if op in ("field", "value"):
        return args[0]
    if op == "constant":
        return repr(args[0]) if len(args) == 1 else f"({args[0]} {args[1]})"
    parts = [text(arg) for arg in args]
    if op in ("min", "max", "abs", "missing"):
        return f"{op}({', '.join(parts)})"
    forms = {
        "not": "(not {})",
        "if": "({1} if {0} else {2})",
        "between": "({} < {} <= {})",
        "in": "({} in [{}, {}])",
    }
    return forms.get(op, f"({{}} {op} {{}})").format(*parts)


def evaluate(tree, record, values):
    op, *args = tree
    if op == "value":
        return evaluate(values[args[0]], record, values)
    if op in ("field", "constant"):
        given = record.get(args[0]) if op == "field" else args[0]
        return Fraction(given) * MONTHS[args[1]] if len(args) > 1 and given is not None else given
    if op == "between":
        return evaluate(("and", ("<", *args[:2]), ("<=", *args[1:])), record, values)
    if op == "in":
        return evaluate(("or", ("==", args[0], args[1]), ("==", args[0], args[2])), record, values)
    known = [evaluate(arg, record, values) for arg in args]
    if op == "missing":
        return known[0] is None
    if op == "if":
        return None if known[0] is None else known[1] if known[0] else known[2]
    if op in ("and", "or"):
        settles = op == "or"
        return settles if settles in known else None if None in known else not settles
    return None if None in known else STRICT[op](*known)


def decide(rules, verdicts, record, values):
    """The verdict, and the id of the deciding rule. `rules` are (id, expression, verdict)."""
    outcomes = [
        (name, evaluate(when, record, values), verdicts.index(verdict)) for name, when, verdict in rules
    ]
    worst = max((severity for _, outcome, severity in outcomes if outcome), default=0)
    doubt = max((severity for _, outcome, severity in outcomes if outcome is None), default=0)
    if doubt > worst:
        return "undetermined", next(n for n, outcome, s in outcomes if outcome is None and s == doubt)
    return verdicts[worst], next((n for n, outcome, s in outcomes if outcome and s == worst), None)
