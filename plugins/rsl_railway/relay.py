"""A signalling relay that is swapped for a repaired one on a schedule."""

from rsl_engine.plugin import Check, Field, PartType
from rsl_railway.locale import tr

RELAY = PartType(
    name="relay",
    fields={
        "serial": Field(
            type="text",
            id=True,
            title=tr("Serial number"),
            aliases=("serial number", "relay number", "Заводской номер", "Номер реле", "Номер прибора"),
        ),
        "relay_type": Field(
            type="text",
            title=tr("Relay type"),
            aliases=("type", "Тип реле", "Тип прибора", "Тип"),
        ),
        "period": Field(
            type="number",
            adjustable=True,
            unit="months",
            min=0,
            title=tr("Period between swaps"),
            aliases=(
                "swap period",
                "repair period",
                "Периодичность замены",
                "Периодичность",
                "Межремонтный период",
                "Период",
            ),
        ),
        "restored_age": Field(
            type="number",
            adjustable=True,
            unit="months",
            min=0,
            title=tr("Restored age (0 is as new)"),
            aliases=("depth of restoration", "Возраст после ремонта", "Глубина восстановления"),
        ),
        "required_mtbf": Field(
            type="number",
            unit="months",
            min=0,
            title=tr("Required MTBF"),
            aliases=("required MTBF", "Требуемая наработка на отказ", "Норма наработки на отказ"),
        ),
    },
    checks=[Check("period", "period > 0", tr("is not above zero"))],
)
