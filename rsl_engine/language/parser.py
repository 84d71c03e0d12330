"""Parses an expression. The grammar is a small part of Python's, with quantities and dates added."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date

from rsl_engine.base.errors import suggest
from rsl_engine.base.units import UNIT_NAMES
from rsl_engine.base.words import Count, Words
from rsl_engine.language.syntax import (
    Arithmetic,
    Call,
    Chain,
    Choice,
    Comparison,
    Constant,
    ExpressionError,
    Items,
    Logic,
    Name,
    Node,
    Unary,
)
from rsl_engine.language.tokens import Token, tokenize

MAX_DEPTH = 32
MAX_LENGTH = 20_000
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=", "in", "not in")
_HINTS = {
    "=": Words("Write `==` to compare.", "Для сравнения пишите `==`."),
    ",": Words("Write a decimal point, not a comma.", "Пишите десятичную точку, а не запятую."),
    "[": Words(
        "There is no indexing; a list may only follow `in`.",
        "Индексов в выражениях нет; список может стоять только после `in`.",
    ),
    "is": Words(
        "Write `==`, or `missing(x)` to test for a blank.",
        "Пишите `==` или, для проверки на пустое значение, `missing(x)`.",
    ),
    "AND": Words("Write `and` in lower case.", "Пишите `and` строчными буквами."),
    "OR": Words("Write `or` in lower case.", "Пишите `or` строчными буквами."),
}


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(
            (0, 1),
            Words(
                "the expression is over {limit} characters", "в выражении слишком много знаков: более {limit}"
            ).format(limit=Count(MAX_LENGTH)),
            Words("Split it into values.", "Разбейте его на расчётные величины."),
        )
    parser = _Parser(tokenize(text))
    tree = parser.expression()
    if parser.next.kind != "end":
        raise parser.unexpected(Words("an operator", "оператор"))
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
            message = Words(
                "expected {wanted}, but the expression ends", "ожидается {wanted}, но выражение закончилось"
            ).format(wanted=wanted)
        else:
            message = Words(
                "expected {wanted}, but found `{found}`", "ожидается {wanted}, но стоит `{found}`"
            ).format(wanted=wanted, found=token.text[:40])
        return ExpressionError(token.span, message, _HINTS.get(token.text, ""))

    def since(self, start: int) -> tuple[int, int]:
        return start, self.tokens[self.position - 1].span[1]

    def nested(self, part: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            message = Words(
                "the expression is nested more than {limit} deep",
                "глубина вложенности выражения больше {limit}",
            ).format(limit=MAX_DEPTH)
            raise ExpressionError(
                self.next.span,
                message,
                Words(
                    "Name its inner parts under `values`.", "Вынесите его внутренние части в раздел `values`."
                ),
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
        return Choice(self.since(start), (condition, node, otherwise))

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
            raise self.unexpected(Words("a value", "значение"))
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
                    Words("{text} is not a date", "{text} — не дата").format(text=token.text),
                    Words("Write YYYY-MM-DD.", "Пишите ГГГГ-ММ-ДД."),
                ) from None
        name = Name(token.span, token.text)
        return self.call(name) if self.accept(["("]) else name

    def quantity(self, token: Token) -> Node:
        if re.match(r"0[0-9]", token.text):
            hint = Words(
                'Drop the zero, or write text in quotes: "{text}".',
                'Уберите ноль или напишите текст в кавычках: "{text}".',
            ).format(text=token.text)
            raise ExpressionError(
                token.span, Words("a number cannot start with 0", "число не может начинаться с 0"), hint
            )
        if not math.isfinite(float(token.text)):
            raise ExpressionError(
                token.span,
                Words("the number is too large", "число слишком велико"),
                Words("The largest is about 1e308.", "Наибольшее — около 1e308."),
            )
        number = Constant(token.span, float(token.text))
        if self.next.kind != "name" or self.next.text in _HINTS:
            return number
        unit = self.advance()
        if unit.text not in UNIT_NAMES:
            raise ExpressionError(
                unit.span,
                Words("unknown unit `{unit}`", "неизвестная единица `{unit}`").format(unit=unit.text),
                suggest(unit.text, UNIT_NAMES),
            )
        return replace(number, span=self.since(token.span[0]), unit=UNIT_NAMES[unit.text])

    def items(self) -> Node:
        start = self.next.span[0]
        if self.next.kind == "name":
            return self.atom()
        opening = self.accept(["[", "("])
        if not opening:
            raise self.unexpected(Words("a list such as [1, 2]", "список вида [1, 2]"))
        operands = [node for _, node in self.listed("]" if opening == "[" else ")", keywords=False)]
        return Items(self.since(start), tuple(operands))

    def call(self, function: Name) -> Node:
        arguments = self.listed(")", keywords=True)
        operands, keywords = tuple(node for _, node in arguments), tuple(key for key, _ in arguments)
        return Call(self.since(function.span[0]), operands, function, keywords)

    def listed(self, closing: str, *, keywords: bool) -> list[tuple[Name | None, Node]]:
        items: list[tuple[Name | None, Node]] = []
        while not self.accept([closing]):
            key = None
            if keywords and self.next.kind == "name" and self.tokens[self.position + 1].text == "=":
                key = Name(self.next.span, self.next.text)
                self.position += 2
            items.append((key, self.nested(self.expression)))
            if not self.accept([","]):
                self.expect(closing)
                break
        return items
