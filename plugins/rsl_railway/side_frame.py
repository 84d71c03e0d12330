"""The cast side frame of a freight-car bogie."""

from rsl_engine.plugin import Field, PartType, Value
from rsl_railway.car_number import CAR_NUMBER, car_number_check
from rsl_railway.dates import not_in_the_future
from rsl_railway.locale import tr

SIDE_FRAME = PartType(
    name="side_frame",
    fields={
        "serial": Field(
            type="text",
            id=True,
            title=tr("Serial number", "side frame"),
            aliases=(
                "serial number",
                "part number",
                "Номер детали",
                "Номер рамы",
                "Заводской номер",
                "№ детали",
            ),
        ),
        "car": CAR_NUMBER,
        "built": Field(
            type="date",
            title=tr("Date of manufacture"),
            aliases=("build date", "date of manufacture", "Дата изготовления", "Дата постройки"),
        ),
        "ndt_passed": Field(
            type="bool",
            title=tr("Passed non-destructive testing"),
            aliases=("NDT", "Неразрушающий контроль", "Результат НК", "Дефектоскопия", "НК"),
        ),
        "period": Field(
            type="number",
            adjustable=True,
            unit="months",
            min=0,
            title=tr("Period to the next depot repair"),
            aliases=(
                "repair period",
                "Межремонтный период",
                "Межремонтный срок",
                "Период",
                "Срок до ремонта",
            ),
        ),
    },
    checks=[
        not_in_the_future("built"),
        car_number_check(),
    ],
    values={"age": Value("as_of - built", "months", tr("Age"))},
)
