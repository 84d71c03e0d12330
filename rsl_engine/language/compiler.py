"""Turns the tree of an expression into steps, checking names, types and units on the way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rsl_engine.base.errors import suggest
from rsl_engine.base.units import known_units, parse_unit
from rsl_engine.base.words import Words, tr
from rsl_engine.language import operations, syntax
from rsl_engine.language.arithmetic import arithmetic
from rsl_engine.language.builtins import BUILTINS, YIELDING, misused
from rsl_engine.language.calls import compile_call
from rsl_engine.language.forms import groups, texts
from rsl_engine.language.forms.dated import DatedList, in_force
from rsl_engine.language.operands import NO_UNIT, Builder, Excerpt, Operand
from rsl_engine.language.steps import Formula, Step, Term
from rsl_engine.language.syntax import ExpressionError, Node, Span
from rsl_engine.plugin.registry import Registry

Scope = Mapping[str, Operand | tuple[syntax.Constant, ...] | DatedList | None]
"""What each name stands for: a value, a list, or None if its own definition has an error."""
_MAX_COMPARED = 8
_UNKNOWN_GROUP = tr("`over` needs a name from `groups`")
_PARTED = tr('no item of a list can be "{text}", since cells are parted at `;`, `,` and `|`')
_PARTED_HINT = tr("Name it among the field's `choices`.")


class _AlreadyReported(Exception):
    """An error below has been recorded; whatever depends on it is not checked, to avoid false errors."""


class Compiler:
    """Compiles one expression, and collects all its errors."""

    def __init__(self, builder: Builder, registry: Registry, scope: Scope, text: str) -> None:
        self.builder, self.registry, self.scope, self.text = builder, registry, scope, text
        self.errors: list[ExpressionError] = []
        self._names: list[tuple[int, int, int]] = []
        self._terms: list[Term] = []
        self._calls: list[int] = []

    def compile(self, node: Node) -> Operand | None:
        try:
            return replace(self._node(node), text=self._excerpt(node.span).text, span=node.span)
        except ExpressionError as error:
            self.errors.append(error)
        except _AlreadyReported:
            pass
        return None

    def formula(self, result: Operand) -> Formula:
        calls = tuple(dict.fromkeys(self._calls))
        return Formula(self.text, result.slot, tuple(sorted(self._names)), tuple(self._terms), calls)

    def _excerpt(self, span: Span) -> Excerpt:
        return Excerpt(" ".join(self.text[span[0] : min(span[1], span[0] + 200)].split()), span)

    def _each(self, nodes: Sequence[Node]) -> list[Operand]:
        operands = [self.compile(node) for node in nodes]
        compiled = [operand for operand in operands if operand is not None]
        if len(compiled) < len(operands):
            raise _AlreadyReported
        return compiled

    def _node(self, node: Node) -> Operand:
        builder, excerpt = self.builder, self._excerpt(node.span)
        match node:
            case syntax.Constant(_, value, unit):
                is_zero_literal = type(value) is float and value == 0 and not unit
                return replace(builder.constant(value, parse_unit(unit)), is_zero_literal=is_zero_literal)
            case syntax.Name():
                return self._name(node)
            case syntax.Unary(_, operands, sign):
                operand = builder.require(
                    self._each(operands)[0], "bool" if sign == "not" else "number", role=f"`{sign}`"
                )
                if sign == "+" or operand.is_zero_literal:
                    return operand
                return builder.emit("negative", np.negative, [operand], operand.kind, operand.unit, excerpt)
            case syntax.Logic(_, operands, (word, *_)):
                parts = [builder.require(part, "bool", role=f"`{word}`") for part in self._each(operands)]
                return self._join(word, parts, excerpt)
            case syntax.Arithmetic():
                return self._arithmetic(node)
            case syntax.Comparison():
                return self._comparison(node, excerpt)
            case syntax.Conditional(_, operands):
                condition, *sides = self._each(operands)
                args = [builder.require(condition, "bool", role="`if`"), *builder.unify(sides, "mix")]
                return builder.emit(
                    "if", operations.choose(args[1].kind), args, args[1].kind, args[1].unit, excerpt
                )
            case syntax.FunctionCall():
                return self._call(node, excerpt)
        raise ExpressionError(
            node.span,
            tr("a list may only end a comparison, after `in`"),
        )

    def _name(self, node: syntax.Name) -> Operand:
        if node.name not in self.scope:
            hint: str | Words = suggest(node.name, [*self.scope, "true", "false"])
            if node.name in known_units().names and node.name != "min":
                hint = tr("Put a number before a unit, as in `24 {unit}`.").format(unit=node.name)
            elif node.name in (*BUILTINS, *self.builder.functions, *self.registry.names("function")):
                hint = tr("It is a function: write `{name}(...)`.").format(name=node.name)
            elif not str(hint).startswith("Did"):
                hint = Words(" ").join([hint, tr("Text goes in quotes.")])
            raise ExpressionError(
                node.span,
                tr("unknown name `{name}`").format(name=node.name),
                hint,
            )
        operand = self.scope[node.name]
        if operand is None:
            raise _AlreadyReported
        if not isinstance(operand, Operand):
            raise ExpressionError(
                node.span,
                tr("`{name}` is a list").format(name=node.name),
                tr("Use it as in `x in {name}`.").format(name=node.name),
            )
        if not operand.model:
            self._names.append((*node.span, operand.slot))
        return replace(operand, is_zero_literal=False)

    def _join(self, word: str, parts: Sequence[Operand], excerpt: Excerpt) -> Operand:
        if len(parts) < 2:
            return parts[0] if parts else self.builder.constant(word == "and")
        operation = operations.least if word == "and" else operations.greatest
        return self.builder.emit(word, operation, parts, "bool", NO_UNIT, excerpt)

    def _arithmetic(self, node: syntax.Arithmetic) -> Operand:
        nodes = [node.operands[0]]
        for sign, operand in zip(node.operators, node.operands[1:], strict=True):
            # In `0.01 / years` the unit stands alone, unless the policy has given that name to something.
            if sign in ("*", "/") and isinstance(operand, syntax.Name) and operand.name not in self.scope:
                unit = known_units().names.get(operand.name)
                operand = syntax.Constant(operand.span, 1.0, unit) if unit else operand
            nodes.append(operand)
        result, *rest = self._each(nodes)
        for sign, right in zip(node.operators, rest, strict=True):
            span = node.span if right is rest[-1] else (node.span[0], right.span[1])
            result = arithmetic(self.builder, sign, result, right, self._excerpt(span))
        return result

    def _comparison(self, node: syntax.Comparison, excerpt: Excerpt) -> Operand:
        if any(sign.endswith("in") for sign in node.operators):
            if len(node.operators) > 1:
                raise ExpressionError(
                    node.span,
                    tr("`in` cannot be chained"),
                    tr("Join the tests with `and`."),
                )
            found = self._within(node.operands[0], node.operands[1], excerpt)
            if node.operators[0] == "in":
                return found
            return self.builder.emit("negative", np.negative, [found], "bool", NO_UNIT, excerpt)
        sides = self._each(node.operands)
        pairs = zip(node.operators, sides, sides[1:], strict=False)
        return self._join("and", [self._compare(*pair, excerpt) for pair in pairs], excerpt)

    def _within(self, node: Node, listed: Node, excerpt: Excerpt) -> Operand:
        """`node in listed`."""
        if self._is_written_list(listed):
            return self._for_items(listed, lambda items: self._membership(node, items, excerpt))
        wanted, cells = self._each([node, listed])
        if not cells.is_list:
            raise ExpressionError(
                listed.span, tr("`in` needs a list"), tr("Write one as [a, b], here or under `parameters`.")
            )
        return self._holds(cells, wanted)

    def _holds(self, cells: Operand, wanted: Operand) -> Operand:
        self.builder.require(wanted, "text", role="`in`")
        for (label,) in self.builder.fixed_values(wanted):
            self._check_choice(cells, label, wanted.span)
            if not cells.choices and set(str(label or "")) & set(";,|"):
                raise ExpressionError(wanted.span, _PARTED.format(text=label), _PARTED_HINT)
        return texts.matches(self.builder, cells, wanted, "holds")

    def _any_of(self, node: syntax.FunctionCall, excerpt: Excerpt) -> Operand:
        if len(node.operands) != 2 or any(node.keywords) or not self._is_written_list(node.operands[1]):
            raise misused("any_of", excerpt)
        (cells,) = self._each(node.operands[:1])
        if not cells.is_list:
            raise misused("any_of", excerpt)
        return self._for_items(
            node.operands[1],
            lambda items: self._join("or", [self._holds(cells, item) for item in self._each(items)], excerpt),
        )

    def _membership(self, node: Node, items: Sequence[Node], excerpt: Excerpt) -> Operand:
        """A long list of labels or whole numbers is one step, and not a comparison for each item."""
        literals = [item.value for item in items if isinstance(item, syntax.Constant) and not item.unit]
        exact = all(type(v) is str for v in literals) or all(
            type(v) is float and v.is_integer() for v in literals
        )
        long = exact and len(literals) == len(items) > _MAX_COMPARED
        left, *others = self._each([node, *(items[:1] if long else items)])
        if not long:
            return self._join("or", [self._compare("==", left, other, excerpt) for other in others], excerpt)
        self.builder.unify([left, replace(others[0], is_zero_literal=False)], "compare")
        for item, label in zip(items, literals, strict=True):
            self._check_choice(left, label, item.span)
        if left.kind == "text":
            return texts.among(self.builder, left, list(map(str, literals)))
        step, listed = Step("in", (left.slot,), "bool"), frozenset(literals)
        return Operand(self.builder.program.add(step, operations.among(listed), listed), "bool")

    def _check_choice(self, field: Operand, label: object, span: Span) -> None:
        if field.choices and label is not None and label not in field.choices:
            raise ExpressionError(
                span,
                tr('`{field}` is never "{choice}"').format(field=field.text, choice=str(label)),
                suggest(label, field.choices),
            )

    def _is_written_list(self, node: Node) -> bool:
        named = self.scope.get(node.name) if isinstance(node, syntax.Name) else None
        return isinstance(node, syntax.ListLiteral) or isinstance(named, tuple | DatedList)

    def _for_items(self, node: Node, test: Callable[[Sequence[Node]], Operand]) -> Operand:
        """The test of a list that the policy writes: for a dated one, of the items in force."""
        if isinstance(node, syntax.ListLiteral):
            return test(node.operands)
        assert isinstance(node, syntax.Name)
        listed = self.scope[node.name]
        assert isinstance(listed, tuple | DatedList)
        if isinstance(listed, tuple):
            return test([replace(item, span=node.span) for item in listed])
        terms = len(self._terms)
        results = [test([replace(item, span=node.span) for item in items]) for items in listed.lists]
        del self._terms[terms:]  # a trace would show those of every date alike
        return in_force(self.builder, node.name, listed.days, results)

    def _compare(self, sign: str, left: Operand, right: Operand, excerpt: Excerpt) -> Operand:
        builder = self.builder
        left, right = builder.unify([left, right], "compare")
        for field, other in ((left, right), (right, left)):
            for (label,) in builder.fixed_values(other) if field.choices else ():
                self._check_choice(field, label, other.span)
        if left.kind in ("number", "date"):
            operation = operations.compare_numbers(sign, tolerant=left.kind == "number")
            result = builder.emit(sign, operation, [left, right], "bool", NO_UNIT, excerpt)
            if builder.bounders and sign not in ("==", "!="):
                result = groups.settle(builder, result, left, right)
        elif sign in ("==", "!=") and left.kind == "bool":
            result = builder.emit(
                sign, operations.compare_truths(sign), [left, right], "bool", NO_UNIT, excerpt
            )
        elif sign in ("==", "!="):
            cells, wanted = (
                (right, left)
                if builder.is_fixed(left) or texts.is_free_text(builder, right.slot)
                else (left, right)
            )
            result = texts.matches(builder, cells, wanted, "==")
            if sign == "!=":
                result = builder.emit("negative", np.negative, [result], "bool", NO_UNIT, excerpt)
        else:
            raise ExpressionError(
                excerpt.span,
                tr("{type} has no order").format(type=left.type_name),
                tr("Compare it with `==` or `in`."),
            )
        self._terms.append(Term(result.slot, sign, left.slot, right.slot))
        return result

    def _call(self, node: syntax.FunctionCall, excerpt: Excerpt) -> Operand:
        name, own = node.function.name, self.builder.functions
        of_plugin = name in self.registry.names("function") and (name in YIELDING or name not in BUILTINS)
        names_group = isinstance(node.over, syntax.Name) and node.over.name in self.builder.groups
        if node.over and name in groups.FIGURES and (names_group or not of_plugin):
            return self._over(node, excerpt)
        if name == "any_of" and not of_plugin and name not in own:
            return self._any_of(node, excerpt)
        if name not in BUILTINS and name not in own and not of_plugin:
            hint = self.registry.hint("function", name, [*BUILTINS, *own])
            self.errors.append(
                ExpressionError(
                    node.function.span,
                    tr("unknown function `{name}`").format(name=name),
                    hint,
                )
            )
            self._each(node.operands)
            raise _AlreadyReported
        operands = self._each(node.operands)
        if of_plugin and name not in own:
            result = compile_call(self.builder, self.registry, node, operands, excerpt)
            self._calls.append(result.slot)
            return result
        for keyword in filter(None, node.keywords):
            raise ExpressionError(
                keyword.span,
                tr("`{name}` takes no named arguments").format(name=name),
                tr("Drop `{name}=`.").format(name=keyword.name),
            )
        if (function := own[name] if name in own else BUILTINS[name]) is None:
            raise _AlreadyReported
        return function(self.builder, name, operands, excerpt)

    def _over(self, node: syntax.FunctionCall, excerpt: Excerpt) -> Operand:
        name, over = node.function.name, node.operands[-1]
        if len(node.operands) != 2 or node.keywords[0]:
            raise misused(name, excerpt)
        if not isinstance(over, syntax.Name) or over.name not in self.builder.groups:
            hint = suggest(self._excerpt(over.span).text, self.builder.groups)
            raise ExpressionError(over.span, _UNKNOWN_GROUP, hint)
        (operand,), group = self._each(node.operands[:1]), self.builder.groups[over.name]
        keys = [self.scope.get(key) for key in group.by] if group else [None]
        known = [key for key in keys if isinstance(key, Operand)]
        if len(known) < len(keys):
            raise _AlreadyReported
        result = groups.aggregate(self.builder, name, operand, over.name, group, known)
        # A trace puts in the group's figure, and not this part's own reading.
        self._names = [found for found in self._names if not node.span[0] <= found[0] < node.span[1]]
        self._names.append((*node.span, result.slot))
        return result
