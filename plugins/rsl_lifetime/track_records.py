"""What a model's own back-test found, for rules to act on."""

import numpy as np

from rsl_engine.plugin import Answer, Flag, Model, OptionError, Text, decision
from rsl_lifetime.locale import tr


def _check_tested(model: Model) -> None:
    if model.track_record is None:
        hint = tr("Fit it to dated life data in a unit of time, as `rsl lifetimes --since` makes them.")
        raise OptionError(
            tr("this model has not been back-tested, so it has no track record"),
            ("model",),
            hint,
        )


@decision(
    returns=Text,
    formula=tr("the finding of a back-test on the last part of the model's data"),
    check=_check_tested,
    by_row=True,
)
def track_record(model: Model) -> Answer:
    """The finding on the total: "holds", "understates", "overstates" or "too_few".

    Args:
        model: A model that was back-tested, as one fitted to dated life data is.
    """
    assert model.track_record
    return Answer(np.array([model.track_record.finding], object))


@decision(
    returns=Flag,
    formula=tr("in a back-test on the last part of its data, more failures came than the model allowed for"),
    check=_check_tested,
    by_row=True,
)
def understated_risk(model: Model) -> bool:
    """Whether its risk was found too low in total, or plainly so for some group. False if it was not.

    Args:
        model: A model that was back-tested, as one fitted to dated life data is.
    """
    assert model.track_record
    return model.track_record.warning is not None
