"""The unit of a model's ages."""

from rsl_engine.base.errors import OptionError
from rsl_engine.base.units import UnitError, parse_unit
from rsl_engine.base.words import tr


def model_unit(unit: str) -> str:
    """The one named unit that a model's ages are in."""
    try:
        powers = parse_unit(unit).powers
    except UnitError as error:
        raise OptionError(error.words, ("unit",)) from None
    if [power for _, power in powers] != [1]:
        raise OptionError(
            tr("`{unit}` is not a unit of age").format(unit=unit),
            ("unit",),
            tr("Use one such as months or km."),
        )
    return powers[0][0]
