"""Turns the tree of an expression into steps, checking names, types and units on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rsl_engine.base.errors import suggest
from rsl_engine.base.units import UNIT_NAMES, parse_unit
from rsl_engine.language import operations, syntax
from rsl_engine.language.builtins import BUILTINS
from rsl_engine.language.calls import compile_call
from rsl_engine.language.operands import NO_UNIT, Builder, Operand, Place
from rsl_engine.language.steps import Formula, Step, Term
from rsl_engine.language.syntax import ExpressionError, Node, Span
from rsl_engine.plugin.registry import Registry

Scope = Mapping[str, Operand | tuple[syntax.Constant, ...] | None]
"""What each name stands for: a value, a list, or None if its own definition has an error."""
_MOST_COMPARED = 8


class _AlreadyReported(Exception):
    """An error below has been recorded; whatever depends on it is not checked, to spare false alarms."""


class Compiler:
    """Compiles one expression, and collects all its errors."""

    def __init__(self, build: Builder, registry: Registry, scope: Scope, text: str) -> None:
        self.build, self.registry, self.scope, self.text = build, registry, scope, text
        self.errors: list[ExpressionError] = []
        self._names: list[tuple[int, int, int]] = []
        self._terms: list[Term] = []
        self._calls: list[int] = []

    def compile(self, node: Node) -> Operand | None:
        try:
            return replace(self._node(node), text=self._place(node.span).text, span=node.span)
        except ExpressionError as error:
            self.errors.append(error)
        except _AlreadyReported:
            pass
        return None

    def formula(self, result: Operand) -> Formula:
        calls = tuple(dict.fromkeys(self._calls))
        return Formula(self.text, result.slot, tuple(sorted(self._names)), tuple(self._terms), calls)

    def _place(self, span: Span) -> Place:
        return Place(" ".join(self.text[span[0] : min(span[1], span[0] + 200)].split()), span)

    def _each(self, nodes: Sequence[Node]) -> list[Operand]:
        operands = [self.compile(node) for node in nodes]
        compiled = [operand for operand in operands if operand is not None]
        if len(compiled) < len(operands):
            raise _AlreadyReported
        return compiled

    def _node(self, node: Node) -> Operand:
        build, place = self.build, self._place(node.span)
        match node:
            case syntax.Constant(_, value, unit):
                zero = type(value) is float and value == 0 and not unit
                return replace(build.constant(value, parse_unit(unit)), zero=zero)
            case syntax.Name():
                return self._name(node)
            case syntax.Unary(_, operands, sign):
                operand = build.need(
                    self._each(operands)[0], "bool" if sign == "not" else "number", role=f"`{sign}`"
                )
                if sign == "+" or operand.zero:
                    return operand
                return build.emit("negative", np.negative, [operand], operand.kind, operand.unit, place)
            case syntax.Logic(_, operands, (word, *_)):
                parts = [build.need(part, "bool", role=f"`{word}`") for part in self._each(operands)]
                return self._join(word, parts, place)
            case syntax.Arithmetic():
                return self._arithmetic(node)
            case syntax.Comparison():
                return self._comparison(node, place)
            case syntax.Choice(_, operands):
                condition, *sides = self._each(operands)
                args = [build.need(condition, "bool", role="`if`"), *build.alike(sides, "mix")]
                return build.emit(
                    "if", operations.choose(args[1].kind), args, args[1].kind, args[1].unit, place
                )
            case syntax.Call():
                return self._call(node, place)
        raise ExpressionError(node.span, "a list may only end a comparison, after `in`")

    def _name(self, node: syntax.Name) -> Operand:
        if node.name not in self.scope:
            hint = suggest(node.name, [*self.scope, "true", "false"])
            if node.name in UNIT_NAMES:
                hint = f"Put a number before a unit, as in `24 {node.name}`."
            elif node.name in BUILTINS or node.name in self.registry.names("function"):
                hint = f"It is a function: write `{node.name}(...)`."
            elif not hint.startswith("Did"):
                hint += " Text goes in quotes."
            raise ExpressionError(node.span, f"unknown name `{node.name}`", hint)
        operand = self.scope[node.name]
        if operand is None:
            raise _AlreadyReported
        if isinstance(operand, tuple):
            raise ExpressionError(node.span, f"`{node.name}` is a list", f"Use it as in `x in {node.name}`.")
        if not operand.model:
            self._names.append((*node.span, operand.slot))
        return replace(operand, zero=False)

    def _join(self, word: str, parts: Sequence[Operand], place: Place) -> Operand:
        if len(parts) < 2:
            return parts[0] if parts else self.build.constant(word == "and")
        operation = operations.least if word == "and" else operations.greatest
        return self.build.emit(word, operation, parts, "bool", NO_UNIT, place)

    def _arithmetic(self, node: syntax.Arithmetic) -> Operand:
        nodes = [node.operands[0]]
        for sign, operand in zip(node.operators, node.operands[1:], strict=True):
            # In `0.01 / years` the unit stands alone, unless the policy has given that name to something.
            if sign in ("*", "/") and isinstance(operand, syntax.Name) and operand.name not in self.scope:
                unit = UNIT_NAMES.get(operand.name)
                operand = syntax.Constant(operand.span, 1.0, unit) if unit else operand
            nodes.append(operand)
        result, *rest = self._each(nodes)
        for sign, right in zip(node.operators, rest, strict=True):
            span = node.span if right is rest[-1] else (node.span[0], right.span[1])
            result = self.build.arithmetic(sign, result, right, self._place(span))
        return result

    def _comparison(self, node: syntax.Comparison, place: Place) -> Operand:
        if any(sign.endswith("in") for sign in node.operators):
            if len(node.operators) > 1:
                raise ExpressionError(node.span, "`in` cannot be chained", "Join the tests with `and`.")
            found = self._membership(node.operands[0], self._items(node.operands[1]), place)
            if node.operators[0] == "in":
                return found
            return self.build.emit("negative", np.negative, [found], "bool", NO_UNIT, place)
        sides = self._each(node.operands)
        pairs = zip(node.operators, sides, sides[1:], strict=False)
        return self._join("and", [self._compare(*pair, place) for pair in pairs], place)

    def _membership(self, node: Node, items: Sequence[Node], place: Place) -> Operand:
        """A long list of labels or whole numbers is one step, and not a comparison for each item."""
        plain = [item.value for item in items if isinstance(item, syntax.Constant) and not item.unit]
        exact = all(type(v) is str for v in plain) or all(type(v) is float and v.is_integer() for v in plain)
        long = exact and len(plain) == len(items) > _MOST_COMPARED
        left, *others = self._each([node, *(items[:1] if long else items)])
        if not long:
            return self._join("or", [self._compare("==", left, other, place) for other in others], place)
        self.build.alike([left, replace(others[0], zero=False)], "compare")
        for item, label in zip(items, plain, strict=True):
            self._check_choice(left, label, item.span)
        step, listed = Step("in", (left.slot,), "bool"), frozenset(plain)
        return Operand(self.build.program.add(step, operations.among(listed), listed), "bool")

    def _check_choice(self, field: Operand, label: object, span: Span) -> None:
        if field.choices and label is not None and label not in field.choices:
            raise ExpressionError(span, f'`{field.text}` is never "{label}"', suggest(label, field.choices))

    def _items(self, node: Node) -> Sequence[Node]:
        if isinstance(node, syntax.Items):
            return node.operands
        listed = self.scope.get(node.name) if isinstance(node, syntax.Name) else None
        if isinstance(listed, tuple):
            return [replace(item, span=node.span) for item in listed]
        self._each([node])
        raise ExpressionError(
            node.span, "`in` needs a list", "Write one as [a, b], here or under `parameters`."
        )

    def _compare(self, sign: str, left: Operand, right: Operand, place: Place) -> Operand:
        left, right = self.build.alike([left, right], "compare")
        if left.kind in ("number", "date"):
            operation = operations.compare_numbers(sign, slack=left.kind == "number")
        elif sign in ("==", "!="):
            operation = operations.compare_labels(sign)
        else:
            raise ExpressionError(
                place.span, f"{left.type_name} has no order", "Compare it with `==` or `in`."
            )
        for field, other in ((left, right), (right, left)):
            self._check_choice(field, self.build.fixed(other), other.span)
        result = self.build.emit(sign, operation, [left, right], "bool", NO_UNIT, place)
        self._terms.append(Term(result.slot, sign, left.slot, right.slot))
        return result

    def _call(self, node: syntax.Call, place: Place) -> Operand:
        name = node.function.name
        if name not in BUILTINS and name not in self.registry.names("function"):
            hint = self.registry.hint("function", name, BUILTINS)
            self.errors.append(ExpressionError(node.function.span, f"unknown function `{name}`", hint))
            self._each(node.operands)
            raise _AlreadyReported
        operands = self._each(node.operands)
        if name not in BUILTINS:
            result = compile_call(self.build, self.registry, node, operands, place)
            self._calls.append(result.slot)
            return result
        for keyword in filter(None, node.keywords):
            raise ExpressionError(
                keyword.span, f"`{name}` takes no named arguments", f"Drop `{keyword.name}=`."
            )
        return BUILTINS[name](self.build, name, operands, place)
