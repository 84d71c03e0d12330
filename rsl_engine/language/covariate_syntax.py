"""What the text of a covariate says of the columns in it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from rsl_engine.base.columns import Kind
from rsl_engine.base.errors import OptionError
from rsl_engine.base.words import tr
from rsl_engine.language import syntax
from rsl_engine.language.parser import parse
from rsl_engine.language.syntax import ExpressionError, Node

_FAULTY = tr("the covariate `{text}`: {message}")
_SMOOTH, _OF_DATES = ("log", "exp", "sqrt", "abs"), ("year", "whole_months", "whole_years")
_EQUALITIES = {"==", "!=", "in", "not in"}


def names_used(expressions: Iterable[str]) -> list[str]:
    return list(
        dict.fromkeys(node.name for text in expressions for node in syntax.names_in(parse_covariate(text)))
    )


def parse_covariate(text: str) -> Node:
    try:
        return parse(text)
    except ExpressionError as error:
        raise faulty(text, error) from None


def faulty(text: str, error: ExpressionError) -> OptionError:
    return OptionError(_FAULTY.format(text=text, message=error.message), ("covariates",), error.hint)


def implied_kinds(node: Node) -> Iterator[tuple[str, Kind]]:
    """A name that stands beside a text is text, and one that stands as a condition is a truth value."""
    if not isinstance(node, syntax.Branch):
        return
    beside = [i for o in node.operands for i in (o.operands if isinstance(o, syntax.ListLiteral) else [o])]
    literals = {type(each.value) for each in beside if isinstance(each, syntax.Constant)}
    logical = isinstance(node, syntax.Logic) or (isinstance(node, syntax.Unary) and node.operator == "not")
    for position, operand in enumerate(node.operands):
        if not isinstance(operand, syntax.Name):
            yield from implied_kinds(operand)
        elif logical or bool in literals or (isinstance(node, syntax.Conditional) and not position):
            yield operand.name, "bool"
        elif str in literals:
            yield operand.name, "text"


def hidden_names(expressions: Sequence[str]) -> dict[str, bool]:
    """The columns whose strange value may leave a covariate ordinary; true where one is matched to values."""
    found: dict[str, bool] = {}
    for name, matched in (pair for text in expressions for pair in _hidden(parse_covariate(text), False)):
        if name not in expressions:
            found[name] = matched or found.get(name, False)
    return found


def _hidden(node: Node, within: bool) -> Iterator[tuple[str, bool]]:
    """A date is left out: every new part is past the data's dates."""
    if not isinstance(node, syntax.Branch):
        return
    function = node.function.name if isinstance(node, syntax.FunctionCall) else None
    constants = [each.value for each in node.operands if isinstance(each, syntax.Constant)]
    if function in _OF_DATES or any(isinstance(value, date) for value in constants):
        return
    smooth = function in _SMOOTH or isinstance(node, syntax.Arithmetic | syntax.Unary)
    among_names = all(isinstance(each, syntax.Name) for each in node.operands)
    matched = isinstance(node, syntax.Comparison) and set(node.operators) <= _EQUALITIES and not among_names
    for operand in node.operands:
        if not isinstance(operand, syntax.Name):
            yield from _hidden(operand, within or not smooth)
        elif within or not smooth:
            yield operand.name, matched
