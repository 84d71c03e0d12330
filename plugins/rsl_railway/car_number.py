"""The eight-digit number of a car, whose last digit checks the other seven."""

import numpy as np

from rsl_engine.plugin import Check, Field, Flag, Mask, Text, decision
from rsl_railway.locale import tr

_WEIGHTS = np.array([2, 1, 2, 1, 2, 1, 2], np.int8)
_SEPARATORS = (" ", "\N{NO-BREAK SPACE}", "-")

CAR_NUMBER = Field(
    type="text",
    optional=True,
    title=tr("Car number"),
    aliases=("car number", "wagon", "Номер вагона", "№ вагона", "Вагон"),
)


def car_number_check(field: str = "car") -> Check:
    problem = tr("is not a car number: eight digits, the last a check digit")
    return Check(field, f"valid_car_number({field})", problem)


@decision(
    returns=Flag,
    formula=tr(
        "the 8th digit tops up to a multiple of 10 the digit sum of the first seven, weighted 2, 1, 2, ..."
    ),
)
def valid_car_number(number: Text) -> Mask:
    """Whether a car number has eight digits and the right check digit.

    Args:
        number: The number, as text. Spaces and hyphens between the digits are passed over.
    """
    text = number.astype("U16")
    whole = np.strings.str_len(text) < 16
    for separator in _SEPARATORS if (np.strings.str_len(text) != 8).any() else ():
        text = np.strings.replace(text, separator, "")
    digits = text.astype("U8").view(np.int32).reshape(-1, 8) - ord("0")
    well_formed = whole & (np.strings.str_len(text) == 8) & ((digits >= 0) & (digits <= 9)).all(axis=1)
    products = digits[:, :7] * _WEIGHTS
    valid: Mask = well_formed & (((products // 10 + products % 10).sum(axis=1) + digits[:, 7]) % 10 == 0)
    return valid
