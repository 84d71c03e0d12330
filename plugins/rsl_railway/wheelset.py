"""A wheelset at the bench. Its two wheels wear differently, so each is a record."""

from rsl_engine.plugin import Field, PartType
from rsl_railway.car_number import CAR_NUMBER, car_number_check
from rsl_railway.locale import tr

WHEELSET = PartType(
    name="wheelset",
    fields={
        "serial": Field(
            type="text",
            id=True,
            title=tr("Wheel"),
            aliases=("wheel", "part", "Колесо", "Номер колеса", "Бандаж", "Номер бандажа"),
        ),
        "car": CAR_NUMBER,
        "mileage": Field(
            type="number",
            unit="km",
            min=0,
            title=tr("Mileage"),
            aliases=("usage", "Пробег", "Наработка"),
        ),
        "thickness": Field(
            type="number",
            unit="mm",
            min=0,
            title=tr("Tyre thickness"),
            aliases=("tyre thickness", "rim thickness", "Толщина бандажа", "Толщина обода"),
        ),
        "flange": Field(
            type="number",
            unit="mm",
            min=0,
            title=tr("Flange thickness"),
            aliases=("flange thickness", "Толщина гребня", "Гребень"),
        ),
        "tread_wear": Field(
            type="number",
            unit="mm",
            min=0,
            title=tr("Tread wear"),
            aliases=("tread wear", "Прокат", "Прокат по кругу катания"),
        ),
        "renewed": Field(
            type="bool",
            title=tr("Turned or replaced since its recorded readings"),
            aliases=("turned", "Обточка", "Обточка или замена"),
        ),
        "distance": Field(
            type="number",
            adjustable=True,
            unit="km",
            min=0,
            title=tr("Distance to the next repair"),
            aliases=("distance to repair", "Пробег до ремонта", "Межремонтный пробег"),
        ),
    },
    checks=[car_number_check()],
)
