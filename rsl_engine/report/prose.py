"""Reads a policy's expressions aloud, with each name replaced by its title.

The Russian is built so that every title stays in the nominative case.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from markupsafe import Markup, escape

from rsl_engine.base.units import Quantity, UnitError
from rsl_engine.base.words import Words, say
from rsl_engine.language import syntax
from rsl_engine.language.parser import parse
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.compiled import Outline

_COMPARISONS = {
    "<": Words("is less than", "меньше, чем"),
    "<=": Words("is at most", "не больше, чем"),
    ">": Words("is more than", "больше, чем"),
    ">=": Words("is at least", "не меньше, чем"),
    "==": Words("is", "—"),
    "!=": Words("is not", "— не"),
    "in": Words("is one of:", "— одно из значений:"),
    "not in": Words("is none of:", "— ни одно из значений:"),
}
_OF_DATES = {
    "<": Words("is before", "раньше, чем"),
    "<=": Words("is no later than", "не позже, чем"),
    ">": Words("is after", "позже, чем"),
    ">=": Words("is no earlier than", "не раньше, чем"),
}
_JOINS = {
    "and": Words(", and ", ", и "),
    "or": Words(", or ", ", или "),
    "+": Words(" plus ", " плюс "),
    "-": Words(" minus ", " минус "),
    "*": Words(" × "),
    "/": Words(" ÷ "),
    "//": Words(" ÷ (rounded down) ", " ÷ (с округлением вниз) "),
    "%": Words(" modulo ", " по модулю "),
    "**": Words(" to the power ", " в степени "),
}
_BUILTINS = {
    "min": Words("the least of ({})", "наименьшее из значений ({})"),
    "max": Words("the greatest of ({})", "наибольшее из значений ({})"),
    "abs": Words("the size of ({})", "модуль величины ({})"),
    "sqrt": Words("the square root of ({})", "квадратный корень из величины ({})"),
    "exp": Words("e to the power ({})", "e в степени ({})"),
    "log": Words("the natural logarithm of ({})", "натуральный логарифм величины ({})"),
    "missing": Words("no value is given for {}", "не задано значение: {}"),
    "unlimited": Words("there is no limit to {}", "не ограничено значение: {}"),
}
_AS_OF = Words("the day of the decision", "дата расчёта")
_ANSWER = Words("the answer to “{}” is {}", "«{}» — {}")
_QUOTED = Words("“{}”", "«{}»")
_CHOICE = Words("{} if {}; otherwise {}", "{}, если {}; иначе {}")
_NOT = Words("it is not so that ({})", "неверно, что ({})")
_ARGUMENT, _MODEL = Words("{} is {}", "{} — {}"), Words("of the model {}", "по модели {}")
_CALL = Words("{} {}, where {}", "{} {}, где {}")
_ROUNDED = Words("{}, rounded down to a multiple of {}", "{} с округлением вниз, шаг {}")


class Reader:
    """All that it returns is HTML, in which the policy's own text is escaped."""

    def __init__(self, outline: Outline, registry: Registry, lang: str) -> None:
        self.outline, self.registry, self.lang = outline, registry, lang

    def title(self, name: str) -> str:
        field = self.outline.fields.get(name)
        words = field.title if field else self.outline.value_titles.get(name)
        return words(self.lang) if words else name.replace("_", " ")

    def parameter(self, name: str) -> str:
        given = self.outline.parameters[name]
        return "; ".join(map(self._setting, given)) if isinstance(given, list) else self._setting(given)

    def condition(self, expression: str) -> Markup:
        return self._truth(parse(expression))

    def value(self, expression: str) -> Markup:
        return self._read(parse(expression))

    def _setting(self, text: str) -> str:
        try:
            quantity = Quantity.parse(text)
        except UnitError:
            return say(text == "true", self.lang) if text in ("true", "false") else text
        return quantity(self.lang, 15) if str(quantity) == text else text

    def _fill(self, words: Words, *parts: str) -> Markup:
        return escape(words(self.lang)).format(*parts)

    def _truth(self, node: syntax.Node, wanted: bool = True) -> Markup:
        """A yes-or-no name is a question with its answer."""
        if isinstance(node, syntax.Name):
            return self._fill(_ANSWER, self._name(node.name), say(wanted, self.lang))
        return self._read(node) if wanted else self._fill(_NOT, self._read(node))

    def _read(self, node: syntax.Node) -> Markup:
        match node:
            case syntax.Constant(value=str(text)):
                return self._fill(_QUOTED, text)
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
            case syntax.Choice(operands=(test, chosen, other)):
                return self._fill(_CHOICE, self._inner(chosen, node), self._truth(test), self._read(other))
            case syntax.Call():
                return self._call(node)
        assert isinstance(node, syntax.Items)
        return self._listed(node.operands)

    def _inner(self, node: syntax.Node, within: syntax.Node) -> Markup:
        """In brackets wherever the sentence could be read two ways without them."""
        text = self._truth(node) if isinstance(within, syntax.Logic) else self._read(node)
        loose = isinstance(node, syntax.Logic | syntax.Choice)
        loose |= isinstance(node, syntax.Call) and node.function.name not in _BUILTINS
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
        dated = operator in _OF_DATES and (self._is_date(left) or self._is_date(right))
        verb = (_OF_DATES if dated else _COMPARISONS)[operator](self.lang)
        if isinstance(left, syntax.Name) and left.name in self.outline.values:
            labels = dict(self.outline.steps[self.outline.values[left.name].slot].labels)
            if isinstance(right, syntax.Constant) and right.value in labels:
                right = replace(right, value=labels[str(right.value)](self.lang))
        return Markup("{} {} {}").format(self._inner(left, within), verb, self._inner(right, within))

    def _is_date(self, node: syntax.Node) -> bool:
        if isinstance(node, syntax.Name):
            field = self.outline.fields.get(node.name)
            return node.name == "as_of" or (field is not None and field.kind == "date")
        return isinstance(node, syntax.Constant) and isinstance(node.value, date)

    def _name(self, name: str) -> Markup:
        if name in self.outline.parameters:
            return Markup("{} <small>({})</small>").format(self.parameter(name), name)
        title = _AS_OF(self.lang) if name == "as_of" else self.title(name)
        # An abbreviation keeps its capitals in the middle of a sentence.
        return Markup("<var>{}</var>").format(title[0].lower() + title[1:] if title[1:2].islower() else title)

    def _listed(self, nodes: Iterable[syntax.Node]) -> Markup:
        return Markup("; ").join(map(self._read, nodes))

    def _call(self, node: syntax.Call) -> Markup:
        if (name := node.function.name) in _BUILTINS:
            return self._fill(_BUILTINS[name], self._listed(node.operands))
        declared, models, others = iter(self.registry.function(name).parameters), [], []
        for keyword, operand in zip(node.keywords, node.operands, strict=True):
            argument = keyword.name if keyword else next(declared).name
            if isinstance(operand, syntax.Name) and operand.name in self.outline.models:
                models.append(self._fill(_MODEL, operand.name))
            elif isinstance(operand, syntax.Name) and operand.name == argument in self.outline.parameters:
                others.append(self._fill(_ARGUMENT, argument, self.parameter(argument)))
            else:
                others.append(self._fill(_ARGUMENT, argument, self._inner(operand, node)))
        function, owner = Markup("<b>{}</b>").format(name), Markup(", ").join(models)
        return (
            self._fill(_CALL, function, owner, Markup(", ").join(others))
            if others
            else function + " " + owner
        )
