"""How each sort of offer is written in a policy, in one line."""

from typing import Any

from rsl_engine.base.fields import Schema
from rsl_engine.plugin.decisions import DecisionFunction
from rsl_engine.plugin.distributions import DistributionFamily
from rsl_engine.plugin.parts import PartType


def signature(offer: Any) -> str:
    """What may be left out stands in brackets."""
    if isinstance(offer, DecisionFunction):
        return offer.signature
    if isinstance(offer, DistributionFamily):
        return f"{offer.name}.NAME"
    if isinstance(offer, PartType):
        required = {name: not f.optional and f.default is None for name, f in offer.fields.items()}
    elif isinstance(offer, type) and issubclass(offer, Schema):
        required = {f.alias or name: f.is_required() for name, f in offer.model_fields.items()}
    else:
        return str(offer.name)
    return f"{offer.name}({', '.join(name if needed else f'[{name}]' for name, needed in required.items())})"
