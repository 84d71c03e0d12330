"""Parses an expression. The grammar is a small part of Python's, with quantities and dates added."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date

from rsl_engine.base.unit_hints import suggest_unit
from rsl_engine.base.units import known_units
from rsl_engine.base.words import Count, Words, tr
from rsl_engine.language.syntax import (
    Arithmetic,
    Chain,
    Comparison,
    Conditional,
    Constant,
    ExpressionError,
    FunctionCall,
    ListLiteral,
    Logic,
    Name,
    Node,
    Unary,
)
from rsl_engine.language.tokens import Token, tokenize

MAX_DEPTH = 32
MAX_LENGTH = 20_000
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=", "in", "not in")
_PERCENT = tr("`%` is the remainder. Write a share as `5 percent`.")
_INCHES = tr("`in` searches a list. The unit is `inches`.")
_HINTS = {
    "=": tr("Write `==` to compare."),
    ",": tr("Write a decimal point, not a comma."),
    "[": tr("There is no indexing; a list may only follow `in`."),
    "is": tr("Write `==`, or `missing(x)` to test for a blank."),
    "AND": tr("Write `and` in lower case."),
    "OR": tr("Write `or` in lower case."),
}


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(
            (0, 1),
            tr("the expression is over {limit} characters").format(limit=Count(MAX_LENGTH)),
            tr("Split it into values."),
        )
    parser = _Parser(tokenize(text))
    tree = parser.expression()
    if parser.next.kind != "end":
        raise parser.unexpected(tr("an operator"))
    return tree


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position, self.depth = tokens, 0, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def advance(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, signs: Collection[str]) -> str | None:
        if self.next.kind != "sign":
            return None
        if self.next.text == "not" and "not in" in signs and self.tokens[self.position + 1].text == "in":
            self.position += 2
            return "not in"
        return self.advance().text if self.next.text in signs else None

    def expect(self, sign: str) -> None:
        if not self.accept([sign]):
            raise self.unexpected(f"`{sign}`")

    def unexpected(self, wanted: str | Words) -> ExpressionError:
        token = self.next
        if token.kind == "end":
            message = tr("expected {wanted}, but the expression ends").format(wanted=wanted)
        else:
            message = tr("expected {wanted}, but found `{found}`").format(
                wanted=wanted, found=token.text[:40]
            )
        before = self.tokens[max(self.position - 2, 0) : self.position]
        hint = _HINTS.get(token.text, "")
        if before and before[-1].text == "%":
            hint = _PERCENT
        elif before and (before[0].kind, before[-1].text) == ("number", "in"):
            hint = _INCHES
        return ExpressionError(token.span, message, hint)

    def since(self, start: int) -> tuple[int, int]:
        return start, self.tokens[self.position - 1].span[1]

    def nested(self, part: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            message = tr("the expression is nested more than {limit} deep").format(limit=MAX_DEPTH)
            raise ExpressionError(
                self.next.span,
                message,
                tr("Name its inner parts under `values`."),
            )
        node = part()
        self.depth -= 1
        return node

    def chain(self, kind: type[Chain], signs: Collection[str], part: Callable[[], Node]) -> Node:
        start, operands, operators = self.next.span[0], [part()], []
        while sign := self.accept(signs):
            operators.append(sign)
            operands.append(self.items() if sign.endswith("in") else part())
        return kind(self.since(start), tuple(operands), tuple(operators)) if operators else operands[0]

    def expression(self) -> Node:
        start, node = self.next.span[0], self.disjunction()
        if not self.accept(["if"]):
            return node
        condition = self.disjunction()
        self.expect("else")
        otherwise = self.nested(self.expression)
        return Conditional(self.since(start), (condition, node, otherwise))

    def disjunction(self) -> Node:
        return self.chain(Logic, ["or"], lambda: self.chain(Logic, ["and"], self.negation))

    def negation(self) -> Node:
        start = self.next.span[0]
        if not self.accept(["not"]):
            return self.chain(Comparison, _COMPARISONS, self.sum)
        operand = self.nested(self.negation)
        return Unary(self.since(start), (operand,), "not")

    def sum(self) -> Node:
        return self.chain(Arithmetic, ["+", "-"], self.product)

    def product(self) -> Node:
        return self.chain(Arithmetic, ["*", "/", "//", "%"], self.signed)

    def signed(self) -> Node:
        start = self.next.span[0]
        if sign := self.accept(["+", "-"]):
            operand = self.nested(self.signed)
            return Unary(self.since(start), (operand,), sign)
        base = self.atom()
        if not self.accept(["**"]):
            return base
        exponent = self.nested(self.signed)
        return Arithmetic(self.since(start), (base, exponent), ("**",))

    def atom(self) -> Node:
        token = self.next
        if self.accept(["("]):
            inner = self.nested(self.expression)
            self.expect(")")
            return inner
        if self.accept(["true", "True", "false", "False"]):
            return Constant(token.span, token.text.lower() == "true")
        if token.kind in ("sign", "end"):
            raise self.unexpected(tr("a value"))
        self.advance()
        if token.kind == "number":
            return self.quantity(token)
        if token.kind == "text":
            return Constant(token.span, token.text[1:-1])
        if token.kind == "date":
            try:
                return Constant(token.span, date.fromisoformat(token.text))
            except ValueError:
                raise ExpressionError(
                    token.span,
                    tr("{text} is not a date").format(text=token.text),
                    tr("Write YYYY-MM-DD."),
                ) from None
        name = Name(token.span, token.text)
        return self.call(name) if self.accept(["("]) else name

    def quantity(self, token: Token) -> Node:
        if re.match(r"0[0-9]", token.text):
            hint = tr('Drop the zero, or write text in quotes: "{text}".').format(text=token.text)
            raise ExpressionError(token.span, tr("a number cannot start with 0"), hint)
        if not math.isfinite(float(token.text)):
            raise ExpressionError(
                token.span,
                tr("the number is too large"),
                tr("The largest is about 1e308."),
            )
        number = Constant(token.span, float(token.text))
        if self.next.kind != "name" or self.next.text in _HINTS:
            return number
        unit, names = self.advance(), known_units().names
        if unit.text not in names:
            raise ExpressionError(
                unit.span,
                tr("unknown unit `{unit}`").format(unit=unit.text),
                suggest_unit(unit.text, known_units().named),
            )
        return replace(number, span=self.since(token.span[0]), unit=names[unit.text])

    def items(self) -> Node:
        start = self.next.span[0]
        if self.next.kind == "name":
            return self.atom()
        opening = self.accept(["[", "("])
        if not opening:
            raise self.unexpected(tr("a list such as [1, 2]"))
        operands = [node for _, node in self.listed("]" if opening == "[" else ")", keywords=False)]
        return ListLiteral(self.since(start), tuple(operands))

    def call(self, function: Name) -> Node:
        arguments = self.listed(")", keywords=True)
        operands, keywords = tuple(node for _, node in arguments), tuple(key for key, _ in arguments)
        return FunctionCall(self.since(function.span[0]), operands, function, keywords)

    def listed(self, closing: str, *, keywords: bool) -> list[tuple[Name | None, Node]]:
        items: list[tuple[Name | None, Node]] = []
        while not self.accept([closing]):
            key = None
            if keywords and self.next.kind == "name" and self.tokens[self.position + 1].text == "=":
                key = Name(self.next.span, self.next.text)
                self.position += 2
            is_list = keywords and (self.next.kind, self.next.text) == ("sign", "[")
            items.append((key, self.nested(self.items if is_list else self.expression)))
            if not self.accept([","]):
                self.expect(closing)
                break
        return items
