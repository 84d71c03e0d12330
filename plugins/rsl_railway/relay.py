"""A signalling relay that is swapped for a repaired one on a schedule."""

from rsl_engine.plugin import Check, Field, PartType, Words

RELAY = PartType(
    name="relay",
    fields={
        "serial": Field(
            type="text",
            id=True,
            title=Words("Serial number", "Заводской номер"),
            aliases=("serial number", "relay number", "Заводской номер", "Номер реле", "Номер прибора"),
        ),
        "relay_type": Field(
            type="text",
            title=Words("Relay type", "Тип реле"),
            aliases=("type", "Тип реле", "Тип прибора", "Тип"),
        ),
        "period": Field(
            type="number",
            adjustable=True,
            unit="months",
            min=0,
            title=Words("Period between swaps", "Периодичность замены"),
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
            title=Words("Restored age (0 is as new)", "Возраст после ремонта (0 — как новое)"),
            aliases=("depth of restoration", "Возраст после ремонта", "Глубина восстановления"),
        ),
        "required_mtbf": Field(
            type="number",
            unit="months",
            min=0,
            title=Words("Required MTBF", "Требуемая наработка на отказ"),
            aliases=("required MTBF", "Требуемая наработка на отказ", "Норма наработки на отказ"),
        ),
    },
    checks=[Check("period", "period > 0", Words("is not above zero", "это не больше нуля"))],
)
