"""An oil-filled power transformer: a part type with its units and rules, and a policy that uses it."""

from pathlib import Path

from rsl_engine.plugin import PartType, UnitDefinition, hook
from rsl_transformer.locale import tr
from rsl_transformer.transformer import TRANSFORMER

# All its names are newer than the first release, so a user's plugin may have one already. It then keeps it.
_YIELDING = {("part type", "transformer"), ("policy", "transformer-service")}
_YIELDING |= {("unit", name) for name in ("kV", "kVA", "MVA")}


@hook
def rsl_units() -> list[UnitDefinition]:
    return [
        UnitDefinition("kV", title=tr("kV")),
        UnitDefinition("kVA", title=tr("kVA")),
        UnitDefinition("MVA", "1000 kVA", tr("MVA")),
    ]


@hook
def rsl_part_types() -> list[PartType]:
    return [TRANSFORMER]


@hook
def rsl_policies() -> list[Path]:
    return [Path(__file__).parent / "policies" / "transformer-service"]
