"""Picks the plugins' terms that a policy's explanations need, so that a ledger can do without the plugins."""

from collections.abc import Collection, Mapping

from rsl_engine.base.units import is_calendar_time
from rsl_engine.base.words import Words
from rsl_engine.models.cards import ModelCard
from rsl_engine.plugin.registry import Registry

_IN_CALENDAR_TIME = ", in calendar time"


def terms_in_use(
    registry: Registry, called: Collection[str], models: Mapping[str, ModelCard]
) -> dict[str, Words]:
    """Those of functions and estimators that it does not use are left out."""
    used = {*called, *(card.origin.estimator for card in models.values())}
    used |= {argument.name for name in called for argument in registry.function(name).parameters}
    idle = {*registry.names("function"), *registry.names("estimator")} - used
    offered = registry.terms
    suffix = _IN_CALENDAR_TIME if all(is_calendar_time(card.unit) for card in models.values()) else ""
    terms = {
        name: offered.get(name + suffix, words)
        for name, words in offered.items()
        if name not in idle and not name.endswith(_IN_CALENDAR_TIME) and (models or name in used)
    }
    if any("law" in t.columns for card in models.values() for c in card.cohorts for t in c.exhibits):
        terms |= {f"law {law.name}": law.title for law in registry.laws() if law.title}
    return terms
