"""A transformer at its periodic test: its rating, its temperatures and the gases dissolved in its oil."""

from rsl_engine.plugin import Check, Field, PartType, Rule, Value, Words


def _gas(title: Words, formula: str) -> Field:
    return Field(type="number", unit="ppm", min=0, title=title, aliases=(formula,))


TRANSFORMER = PartType(
    name="transformer",
    fields={
        "serial": Field(type="text", id=True, title=Words("Serial number", "Заводской номер")),
        "built": Field(type="date", title=Words("Date of manufacture", "Дата изготовления")),
        "voltage": Field(type="number", unit="kV", min=0, title=Words("Voltage class", "Класс напряжения")),
        "rating": Field(type="number", unit="kVA", min=0, title=Words("Rated power", "Номинальная мощность")),
        "oil": Field(
            type="number",
            unit="degC",
            min=-70,
            max=250,
            title=Words("Top oil temperature", "Температура масла"),
        ),
        "ambient": Field(
            type="number", unit="degC", min=-70, max=70, title=Words("Air temperature", "Температура воздуха")
        ),
        "hydrogen": _gas(Words("Hydrogen", "Водород"), "H2"),
        "acetylene": _gas(Words("Acetylene", "Ацетилен"), "C2H2"),
        "tripped": Field(
            type="bool",
            title=Words("Tripped by the gas relay", "Отключён газовой защитой"),
            spellings={"true": ("сработала", "брак"), "false": ("годен", "не сработала")},
        ),
    },
    checks=[Check("built", "built <= as_of", Words("is after the as-of date", "позже даты решения"))],
    values={
        "age": Value("as_of - built", "years", Words("Age", "Возраст")),
        "oil_rise": Value("oil - ambient", title=Words("Rise of the oil over the air", "Перегрев масла")),
    },
    rules=[
        Rule(
            "gas-relay",
            "tripped",
            "reject",
            Words("The gas relay has tripped it.", "Трансформатор отключён газовой защитой."),
        )
    ],
)
