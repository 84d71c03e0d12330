"""A wheelset at the bench. Its two wheels wear differently, so each is a record."""

from rsl_engine.plugin import Field, PartType, Words
from rsl_railway.car_number import CAR_NUMBER, car_number_check

WHEELSET = PartType(
    name="wheelset",
    fields={
        "serial": Field(
            type="text",
            id=True,
            title=Words("Wheel", "Колесо"),
            aliases=("wheel", "part", "Колесо", "Номер колеса", "Бандаж", "Номер бандажа"),
        ),
        "car": CAR_NUMBER,
        "mileage": Field(
            type="number",
            unit="km",
            min=0,
            title=Words("Mileage", "Пробег"),
            aliases=("usage", "Пробег", "Наработка"),
        ),
        "thickness": Field(
            type="number",
            unit="mm",
            min=0,
            title=Words("Tyre thickness", "Толщина бандажа"),
            aliases=("tyre thickness", "rim thickness", "Толщина бандажа", "Толщина обода"),
        ),
        "flange": Field(
            type="number",
            unit="mm",
            min=0,
            title=Words("Flange thickness", "Толщина гребня"),
            aliases=("flange thickness", "Толщина гребня", "Гребень"),
        ),
        "tread_wear": Field(
            type="number",
            unit="mm",
            min=0,
            title=Words("Tread wear", "Прокат"),
            aliases=("tread wear", "Прокат", "Прокат по кругу катания"),
        ),
        "renewed": Field(
            type="bool",
            title=Words(
                "Turned or replaced since its recorded readings", "Обточка или замена после учтённых замеров"
            ),
            aliases=("turned", "Обточка", "Обточка или замена"),
        ),
        "distance": Field(
            type="number",
            adjustable=True,
            unit="km",
            min=0,
            title=Words("Distance to the next repair", "Пробег до следующего ремонта"),
            aliases=("distance to repair", "Пробег до ремонта", "Межремонтный пробег"),
        ),
    },
    checks=[car_number_check()],
)
