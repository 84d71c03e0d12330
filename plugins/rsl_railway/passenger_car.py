"""A whole passenger car, whose bogies may be of another age than its body."""

from rsl_engine.plugin import Field, PartType, Value
from rsl_railway.car_number import CAR_NUMBER, car_number_check
from rsl_railway.dates import not_in_the_future
from rsl_railway.locale import tr

PASSENGER_CAR = PartType(
    name="passenger_car",
    fields={
        "car": CAR_NUMBER.model_copy(update={"id": True, "optional": False}),
        "built": Field(
            type="date",
            title=tr("Date of building"),
            aliases=("build date", "Дата постройки", "Дата постройки вагона"),
        ),
        "bogies_built": Field(
            type="date",
            title=tr("Date of manufacture of the older bogie"),
            aliases=("bogie build date", "Дата изготовления тележек", "Дата постройки тележек"),
        ),
        "all_sound": Field(
            type="bool",
            title=tr("Inspection found every element sound"),
            aliases=("inspection passed", "Все элементы исправны", "Исправен"),
        ),
        "period": Field(
            type="number",
            adjustable=True,
            unit="years",
            min=0,
            title=tr("Further service sought"),
            aliases=("extension", "Срок продления", "Срок продления службы"),
        ),
    },
    checks=[
        car_number_check(),
        not_in_the_future("built"),
        not_in_the_future("bogies_built"),
    ],
    values={
        "age": Value("as_of - built", "years", tr("Age of the car")),
        "bogie_age": Value("as_of - bogies_built", "years", tr("Age of the bogies")),
    },
)
