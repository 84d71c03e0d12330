"""A policy's expressions as sentences, with each name replaced by its title.

A translation should be built so that every title stays in the nominative case.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from markupsafe import Markup, escape

from rsl_engine.base.units import Quantity, UnitError
from rsl_engine.base.words import Words, say, tr
from rsl_engine.language import syntax
from rsl_engine.language.parser import parse
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.compiled import CompiledPolicy
from rsl_engine.policy.explaining.titles import Titles, mid_sentence

_COMPARISONS = {
    "<": tr("is less than"),
    "<=": tr("is at most"),
    ">": tr("is more than"),
    ">=": tr("is at least"),
    "==": tr("is"),
    "!=": tr("is not"),
    "in": tr("is one of:"),
    "not in": tr("is none of:"),
}
_OF_DATES = {
    "<": tr("is before"),
    "<=": tr("is no later than"),
    ">": tr("is after"),
    ">=": tr("is no earlier than"),
}
_JOINS = {
    "and": tr(", and "),
    "or": tr(", or "),
    "+": tr(" plus "),
    "-": tr(" minus "),
    "*": Words(" × "),
    "/": Words(" ÷ "),
    "//": tr(" ÷ (rounded down) "),
    "%": tr(" modulo "),
    "**": tr(" to the power "),
}
_BUILTINS = {
    "min": tr("the least of ({})"),
    "max": tr("the greatest of ({})"),
    "abs": tr("the size of ({})"),
    "sqrt": tr("the square root of ({})"),
    "exp": tr("e to the power ({})"),
    "log": tr("the natural logarithm of ({})"),
    "missing": tr("no value is given for {}"),
    "unlimited": tr("there is no limit to {}"),
}
_YIELDING = {
    "round": tr("({}) rounded"),
    "floor": tr("({}) rounded down"),
    "ceil": tr("({}) rounded up"),
    "year": tr("the year of ({})"),
    "count": tr("the number of items in ({})"),
    "whole_months": tr("the whole months between ({})"),
    "whole_years": tr("the whole years between ({})"),
}
_OVER = {
    "max": tr("the greatest of ({}) in the group {}"),
    "min": tr("the least of ({}) in the group {}"),
    "sum": tr("the sum of ({}) in the group {}"),
    "mean": tr("the mean of ({}) in the group {}"),
    "count": tr("the number of parts for which ({}) in the group {}"),
    "any": tr("({}) for some part of the group {}"),
    "all": tr("({}) for every part of the group {}"),
}
_STEP = tr("{} to a multiple of {}")
_HOLDS, _LACKS = tr("{} holds {}"), tr("{} does not hold {}")
_ANY_OF = tr("{} holds any of: {}")
_LOOKED_UP = tr("{} in the table {} for ({})")
_FROM = tr("{value} from {day}")
_AS_OF = tr("the day of the decision")
_ANSWER = tr("the answer to “{}” is {}")
_QUOTED = tr("“{}”")
_CHOICE = tr("{} if {}; otherwise {}")
_NOT = tr("it is not so that ({})")
_ARGUMENT, _MODEL = tr("{} is {}"), tr("of the model {}")
_OWN = tr("{} is as recorded")
_CALL = tr("{} {}, where {}")
_ROUNDED = tr("{}, rounded down to a multiple of {}")


class PolicyProse:
    """All that it returns is HTML, in which the policy's own text is escaped."""

    def __init__(self, compiled: CompiledPolicy, registry: Registry, lang: str) -> None:
        self.compiled, self.registry, self.lang = compiled, registry, lang
        self.titles = Titles(compiled, lang)
        self._labels = {text: words for step in compiled.steps for text, words in step.labels}

    def title(self, name: str) -> str:
        words = self.compiled.title_of(name)
        return words(self.lang) if words else name.replace("_", " ")

    def parameter(self, name: str) -> str:
        def setting(given: str | list[str]) -> str:
            return "; ".join(map(self._setting, given)) if isinstance(given, list) else self._setting(given)

        if (dated := self.compiled.dated.get(name)) is None:
            return setting(self.compiled.parameters[name])
        spans = (_FROM.format(value=setting(value), day=day) for day, value in dated.values.items())
        return Words("; ").join([*spans, *filter(None, [dated.source])])(self.lang)

    def condition(self, expression: str) -> Markup:
        return self._truth(parse(expression))

    def value(self, expression: str) -> Markup:
        return self._phrase(parse(expression))

    def _setting(self, text: str) -> str:
        try:
            quantity = Quantity.parse(text)
        except UnitError:
            return say(text == "true", self.lang) if text in ("true", "false") else self._items(text)
        return quantity(self.lang, 15) if str(quantity) == text else text

    def _items(self, text: str) -> str:
        return ", ".join(map(self.titles.choice, text.split(", ")))

    def _fill(self, words: Words, *parts: str) -> Markup:
        return escape(words(self.lang)).format(*parts)

    def _truth(self, node: syntax.Node, wanted: bool = True) -> Markup:
        """A yes-or-no name is a question with its answer."""
        if isinstance(node, syntax.Name):
            return self._fill(_ANSWER, self._name(node.name), say(wanted, self.lang))
        return self._phrase(node) if wanted else self._fill(_NOT, self._phrase(node))

    def _phrase(self, node: syntax.Node) -> Markup:
        match node:
            case syntax.Constant(value=str(text)):
                return self._fill(_QUOTED, say(self._labels.get(text) or self.titles.choice(text), self.lang))
            case syntax.Constant(value=float(number)):
                return escape(Quantity(number, node.unit)(self.lang, 15))
            case syntax.Constant():
                return escape(say(node.value, self.lang))
            case syntax.Name():
                return self._name(node.name)
            case syntax.Unary(operator="not"):
                return self._truth(node.operands[0], False)
            case syntax.Unary():
                return node.operator.replace("-", "−") + self._inner(node.operands[0], node)
            case syntax.Comparison():
                pairs = zip(node.operands, node.operators, node.operands[1:], strict=False)
                return escape(_JOINS["and"](self.lang)).join(self._compare(*pair, node) for pair in pairs)
            case syntax.Chain():
                return self._chain(node)
            case syntax.Conditional(operands=(test, chosen, other)):
                return self._fill(_CHOICE, self._inner(chosen, node), self._truth(test), self._phrase(other))
            case syntax.FunctionCall():
                return self._call(node)
        assert isinstance(node, syntax.ListLiteral)
        return self._listed(node.operands)

    def _inner(self, node: syntax.Node, within: syntax.Node) -> Markup:
        """In brackets wherever the sentence could be read two ways without them."""
        text = self._truth(node) if isinstance(within, syntax.Logic) else self._phrase(node)
        loose = isinstance(node, syntax.Logic | syntax.Conditional)
        loose |= isinstance(node, syntax.FunctionCall) and node.function.name not in _BUILTINS
        loose |= isinstance(node, syntax.Comparison) and not isinstance(within, syntax.Logic)
        loose |= isinstance(node, syntax.Arithmetic) and isinstance(within, syntax.Arithmetic | syntax.Unary)
        loose |= isinstance(node, syntax.Unary) and isinstance(within, syntax.Arithmetic | syntax.Comparison)
        return Markup("({})").format(text) if loose else text

    def _chain(self, node: syntax.Chain) -> Markup:
        first, *others = (self._inner(operand, node) for operand in node.operands)
        if node.operators == ("//", "*") and others[0] == others[1]:
            return self._fill(_ROUNDED, first, others[0])
        for operator, other in zip(node.operators, others, strict=True):
            first += _JOINS[operator](self.lang) + other
        return first

    def _compare(self, left: syntax.Node, operator: str, right: syntax.Node, within: syntax.Node) -> Markup:
        if (
            operator.endswith("in")
            and isinstance(right, syntax.Name)
            and right.name not in self.compiled.parameters
        ):
            return self._fill(_HOLDS if operator == "in" else _LACKS, self._phrase(right), self._phrase(left))
        dated = operator in _OF_DATES and (self._is_date(left) or self._is_date(right))
        verb = (_OF_DATES if dated else _COMPARISONS)[operator](self.lang)
        if isinstance(left, syntax.Name) and left.name in self.compiled.values:
            labels = dict(self.compiled.steps[self.compiled.values[left.name].slot].labels)
            if isinstance(right, syntax.Constant) and right.value in labels:
                right = replace(right, value=labels[str(right.value)](self.lang))
        return Markup("{} {} {}").format(self._inner(left, within), verb, self._inner(right, within))

    def _is_date(self, node: syntax.Node) -> bool:
        if isinstance(node, syntax.Name):
            field = self.compiled.fields.get(node.name)
            return node.name == "as_of" or (field is not None and field.kind == "date")
        return isinstance(node, syntax.Constant) and isinstance(node.value, date)

    def _name(self, name: str) -> Markup:
        if name in self.compiled.parameters:
            return Markup("{} <small>({})</small>").format(
                self.parameter(name), mid_sentence(self.title(name))
            )
        title = _AS_OF(self.lang) if name == "as_of" else self.title(name)
        return Markup("<var>{}</var>").format(mid_sentence(title))

    def _quoted(self, name: str) -> Markup:
        return self._fill(_QUOTED, self.title(name)) if name in self.compiled.titles else escape(name)

    def _listed(self, nodes: Iterable[syntax.Node]) -> Markup:
        return Markup("; ").join(map(self._phrase, nodes))

    def _call(self, node: syntax.FunctionCall) -> Markup:
        name, over, operands = node.function.name, node.over, node.operands
        if name in _OVER and isinstance(over, syntax.Name) and over.name in self.compiled.groups:
            inner = self._truth(operands[0]) if name in ("count", "any", "all") else self._phrase(operands[0])
            return self._fill(_OVER[name], inner, self._quoted(over.name))
        for table in (table for table in self.compiled.tables.values() if name in table.results):
            title = table.results[name].title
            return self._fill(
                _LOOKED_UP,
                mid_sentence(title(self.lang) if title else self.title(name)),
                self._quoted(table.name),
                self._listed(operands),
            )
        if name in _BUILTINS:
            return self._fill(_BUILTINS[name], self._listed(operands))
        if name not in self.compiled.function_formulas:
            if name == "any_of":
                return self._fill(_ANY_OF, *map(self._phrase, operands))
            if name in ("round", "floor", "ceil") and len(operands) == 2:
                rounded = self._fill(_YIELDING[name], self._phrase(operands[0]))
                return self._fill(_STEP, rounded, self._phrase(operands[1]))
            if name in _YIELDING:
                return self._fill(_YIELDING[name], self._listed(operands))
        declared, models, others = iter(self.registry.function(name).parameters), [], []
        for keyword, operand in zip(node.keywords, node.operands, strict=True):
            argument = keyword.name if keyword else next(declared).name
            said = (
                self.titles.name(argument) if argument in self.compiled.models else self.titles.term(argument)
            )
            if isinstance(operand, syntax.Name) and operand.name in self.compiled.models:
                models.append(self._fill(_MODEL, self._quoted(operand.name)))
            elif isinstance(operand, syntax.Name) and operand.name == argument in self.compiled.parameters:
                others.append(self._fill(_ARGUMENT, said, self.parameter(argument)))
            elif (
                isinstance(operand, syntax.Name)
                and mid_sentence(self.title(operand.name)) == said != argument
            ):
                others.append(self._fill(_OWN, self._name(operand.name)))
            else:
                others.append(self._fill(_ARGUMENT, said, self._inner(operand, node)))
        function, owner = Markup("<b>{}</b>").format(self.titles.term(name)), Markup(", ").join(models)
        return (
            self._fill(_CALL, function, owner, Markup(", ").join(others))
            if others
            else function + " " + owner
        )
