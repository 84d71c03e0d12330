"""The policy in plain words."""

from dataclasses import dataclass

from markupsafe import Markup

from rsl_engine.base.fields import Field
from rsl_engine.base.units import Quantity, parse_unit
from rsl_engine.base.words import say, tr
from rsl_engine.language.steps import Template
from rsl_engine.report.marks import capitalised
from rsl_engine.report.prose import PolicyProse

_TYPES = {
    "text": tr("text"),
    "number": tr("a number"),
    "integer": tr("a whole number"),
    "bool": tr("yes or no"),
    "date": tr("a date"),
}
_LIMITS = {
    "low": tr("at least {value}"),
    "high": tr("at most {value}"),
}
_CHOICES = tr("one of: {value}")
_DEFAULT = tr("if blank, {value}")
_OPTIONAL = tr("may be absent")


@dataclass(frozen=True)
class RuleText:
    id: str
    verdict: str
    condition: Markup
    formula: str
    message: str
    source: str | None


@dataclass(frozen=True)
class GlossaryRow:
    name: str
    title: str
    meaning: str


@dataclass(frozen=True)
class PolicySection:
    rules: dict[str, RuleText]
    """By id, those of the most severe verdict first."""
    otherwise: str
    parameters: list[GlossaryRow]
    fields: list[GlossaryRow]
    values: list[GlossaryRow]


def policy_section(prose: PolicyProse) -> PolicySection:
    compiled, lang = prose.compiled, prose.lang
    rules = {
        rule.id: RuleText(
            rule.id,
            rule.verdict,
            prose.condition(rule.when.text),
            " ".join(rule.when.text.split()),
            _with_gaps(rule.because, lang),
            rule.source(lang) if rule.source else None,
        )
        for rule in sorted(compiled.rules, key=lambda rule: -compiled.verdicts.index(rule.verdict))
    }

    def named(name: str, meaning: str) -> GlossaryRow:
        return GlossaryRow(name, capitalised(prose.title(name)), meaning)

    return PolicySection(
        rules,
        _with_gaps(compiled.otherwise, lang),
        [named(name, prose.parameter(name)) for name in compiled.parameters],
        [named(name, _allowed(field, lang)) for name, field in compiled.fields.items()],
        [named(name, prose.value(formula.text)) for name, formula in compiled.values.items()],
    )


def _with_gaps(message: Template, lang: str) -> str:
    return "".join(piece if isinstance(piece, str) else "[…]" for piece in message(lang))


def _allowed(field: Field, lang: str) -> str:
    terms = [_TYPES[field.type](lang) + (f", {parse_unit(field.unit).label(lang)}" if field.unit else "")]
    numeric = field.kind == "number"
    for (key, words), given in zip(_LIMITS.items(), (field.min, field.max), strict=True):
        if given is not None:
            value = Quantity(getattr(field, key), field.unit)(lang, 15) if numeric else given
            terms.append(words.format(value=value)(lang))
    if field.choices:
        terms.append(_CHOICES.format(value=", ".join(say(choice, lang) for choice in field.choices))(lang))
    if field.default is not None:
        default = field.fallback > 0 if field.kind == "bool" else field.default
        terms.append(
            _DEFAULT.format(value=Quantity(field.fallback, field.unit) if numeric else default)(lang)
        )
    if field.optional:
        terms.append(_OPTIONAL(lang))
    return "; ".join(terms)
