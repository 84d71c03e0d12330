import polars as pl
import pytest

from rsl_engine import forecast
from spares_simulation import NEVER, policy_text

GIVEN = "{law: weibull, unit: hours, params: {scale: 1000, shape: 2}}"


@pytest.fixture
def ahead(load):
    """The forecast for parts of these ages in hours, with any further `columns`."""

    def ahead(ages, horizon, model=GIVEN, when=NEVER, fields=(), more="", columns=None, **options):
        policy = load(policy_text(model, when, fields, more))
        parts = pl.DataFrame({"hours": pl.Series(ages, dtype=pl.Float64), **(columns or {})})
        return forecast(policy, parts, horizon=horizon, **{"age": "hours", "model": "life", **options})

    return ahead
