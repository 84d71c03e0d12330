"""What a plan's figures mean, in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from rsl_engine.base.words import DECIMAL_MARK, Count, say_number, tr
from rsl_engine.planning.assembly.definition import Definition
from rsl_engine.planning.assembly.solving.problem import decimal

_TOTALS = tr(
    "Orders filled: {filled} of {orders}. Used parts: {used}. New parts: {new}, at a cost of {cost}."
)
_BEST = tr("No plan that fills as many orders costs less.")
_BOUND = tr(
    "No plan that fills as many orders costs less than {bound}, so at most {gap} more could be saved."
)
_MOST_FILLED = tr("No plan fills more orders.")
_MAY_FILL_MORE = tr("A better plan might fill more orders, but not more than {most}.")
_TIMED_OUT = tr(
    "The time limit ended the search. The plan is valid, but a longer search may find a better one."
)
_SAVING = tr(
    "With an equal share of the budget for each part, the best plan found costs {cost}: "
    "this one saves {saving}."
)
_NO_SAVING = tr("An equal share of the budget for each part would cost the same.")
_FILLS_FEWER = tr(
    "With an equal share of the budget for each part, the best plan found fills only {filled} of the orders, "
    "at a cost of {cost}."
)
_RISK = tr(
    "A unit's risk is the chance that any of its parts fails within the period, if they fail independently."
)
_ESTIMATE = tr("It is an estimate, with no allowance for doubt in the models.")
_PARTLY_BOUND = tr("Only some slots' risks are confidence bounds ({slots}), so a unit's risk is not one.")
_BOUNDS = tr(
    "Each part's risk is an upper bound at {each}% confidence, and a unit's is made of those bounds. "
    "It holds whenever they all do, and the confidence in that can be lower: {whole}."
)
_AT_LEAST = tr("at least {share}% for any one unit, as far as the bounds themselves are right")
_NO_FLOOR = tr("with so many parts, no figure can be promised")


def amount(cost: float, lang: str) -> str:
    """In full, with its thousands apart."""
    whole, _, fraction = f"{cost:.6f}".rstrip("0").partition(".")
    return Count(int(whole))(lang) + (DECIMAL_MARK(lang) + fraction.ljust(2, "0") if fraction else "")


def unit_confidence(definition: Definition) -> float | None:
    """By Bonferroni's inequality, which needs no independence. None if some slot's risk is an estimate."""
    doubts = [slot.count * (1 - decimal(slot.confidence)) for slot in definition.slots if slot.confidence]
    return float(max(1 - sum(doubts), 0)) if len(doubts) == len(definition.slots) else None


def summary(facts: Mapping[str, Any], lang: str) -> Iterator[str]:
    """Of a plan's `facts`, as its JSON has them."""
    cost, bound, orders, equal = facts["cost"], facts["bound"], facts["orders"], facts["equal_shares"]
    filled, used = orders - facts["unfilled"], len(facts["plan"]) - facts["new_parts"]
    counts = {"filled": filled, "orders": orders, "used": used, "new": facts["new_parts"]}
    yield _TOTALS(lang).format(**{key: Count(n)(lang) for key, n in counts.items()}, cost=amount(cost, lang))
    if facts["unfilled"]:
        most = orders - facts["unfilled_bound"]
        yield _MOST_FILLED(lang) if most == filled else _MAY_FILL_MORE(lang).format(most=Count(most)(lang))
    if cost:
        words = _BEST if bound == cost else _BOUND
        yield words(lang).format(bound=amount(bound, lang), gap=amount(cost - bound, lang))
    if facts["timed_out"]:
        yield _TIMED_OUT(lang)
    if equal["unfilled"] > facts["unfilled"]:
        yield _FILLS_FEWER(lang).format(filled=orders - equal["unfilled"], cost=amount(equal["cost"], lang))
    elif filled:
        words = _SAVING if equal["saving"] else _NO_SAVING
        yield words(lang).format(cost=amount(equal["cost"], lang), saving=amount(equal["saving"], lang))


def risk_note(definition: Definition, lang: str) -> str:
    bounded = [slot for slot in definition.slots if slot.confidence]
    if (whole := unit_confidence(definition)) is None:
        words = _PARTLY_BOUND if bounded else _ESTIMATE
        return f"{_RISK(lang)} " + words(lang).format(slots=", ".join(slot.title(lang) for slot in bounded))
    each = say_number(100 * min(slot.confidence or 0.0 for slot in bounded), lang, 6)
    floor = _AT_LEAST(lang).format(share=say_number(100 * whole, lang, 6)) if whole else _NO_FLOOR(lang)
    return f"{_RISK(lang)} {_BOUNDS(lang).format(each=each, whole=floor)}"
