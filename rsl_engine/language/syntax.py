"""The tree of an expression, and the error that points into one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from rsl_engine.base.words import Words

Span = tuple[int, int]
"""Offsets into the text of an expression."""


class ExpressionError(Exception):
    """A fault in the `span` of an expression. The policy's `Document` finds its line and column."""

    def __init__(self, span: Span, message: str | Words, hint: str | Words = "") -> None:
        super().__init__(message)
        self.span, self.message, self.hint = span, message, hint


@dataclass(frozen=True)
class Node:
    span: Span


@dataclass(frozen=True)
class Constant(Node):
    value: float | bool | str | date
    unit: str | None = None


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Branch(Node):
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Unary(Branch):
    operator: str


@dataclass(frozen=True)
class Chain(Branch):
    """Operands joined from left to right by operators of one rank."""

    operators: tuple[str, ...]


class Arithmetic(Chain):
    pass


class Logic(Chain):
    pass


class Comparison(Chain):
    pass


class Conditional(Branch):
    """`a if c else b`, held as c, a, b."""


class ListLiteral(Branch):
    """A list, after `in`."""


@dataclass(frozen=True)
class FunctionCall(Branch):
    function: Name
    keywords: tuple[Name | None, ...]
    """The keyword of each operand, or None for a positional one."""


def names_in(node: Node) -> Iterator[Name]:
    if isinstance(node, Name):
        yield node
    elif isinstance(node, Branch):
        for operand in node.operands:
            yield from names_in(operand)
