"""The steps of a back-test of wear, and of deciding on each part's latest reading."""

import numpy as np
import pytest
from scipy import stats

from rsl_engine.plugin import Data, FitTask
from rsl_wear.fitting.estimators import WearPaths
from rsl_wear.forecasts.backtest import backtest, outlasted
from rsl_wear.readings.columns import stack
from rsl_wear.readings.history import trace_history
from rsl_wear.readings.latest import latest_readings

ESTIMATOR = WearPaths(nominal="33 mm", limit="25 mm")


def table(part, **numbers):
    columns = {name.replace("_", " "): np.array(cells, float) for name, cells in numbers.items()}
    return Data({"part": np.array(part, object), **columns}, np.arange(len(part)))


def test_the_share_that_outlasted_is_kaplan_meiers():
    random = np.random.default_rng(0)
    life, watched = random.exponential(9, 500), random.uniform(0, 2, 500)
    reached, worn_out = np.minimum(life, watched), life < watched
    expected = stats.ecdf(stats.CensoredData.right_censored(reached, ~worn_out)).sf.evaluate(1.0)
    found = outlasted(0.9, reached, worn_out)
    assert found.low < found.share == pytest.approx(expected)
    assert found.share < found.high
    assert outlasted(0.9, reached / 3, worn_out & False).share is None
    assert outlasted(0.9, reached / 3, worn_out | True).share == 0


@pytest.mark.parametrize(("later_pace", "holds"), [(1.0, True), (1.3, False)])
def test_a_back_test_sees_wear_that_quickens_after_the_cut(engine, later_pace, holds):
    random, visit = np.random.default_rng(0), np.arange(1, 121)
    run = 5000 * (visit + (later_pace - 1) * np.maximum(visit - 30, 0))
    wear = random.lognormal(np.log(1.6e-5), 0.2, (300, 1)) * run + random.normal(0, 0.1, (300, 120))
    wear[:50, 45:] -= wear[:50, 44:45]  # replaced, and so followed no further
    visits = np.tile(visit, 300)
    names = np.arange(300).astype(str).repeat(120).tolist()
    data = table(names, date=visits, usage=5000 * visits, reading=33 - wear.ravel())
    (found,) = backtest(ESTIMATOR, data, FitTask(None, "km", engine._registry), 30, [0.9])
    assert found.parts >= 295
    assert found.followed <= 250
    assert (found.high > 0.9) == holds


def test_each_wheel_of_a_car_has_its_own_latest_reading():
    nan = np.nan
    data = table(
        ["7", "7", "7", "8", "8", "9"],
        date=[3, 1, 2, 1, 2, 1],
        usage=[500, 90_000, 95_000, 1000, nan, 10],
        reading_1=[29.9, 31, 30.5, 32, 24, nan],
        reading_2=[nan, 30, 29.5, 32, nan, nan],
    )
    latest = latest_readings(trace_history(stack(data), ESTIMATOR.wear_range, None, str), data["date"])
    assert latest.part == ["7/1", "7/2", "8/1", "8/2", "9/1", "9/2"]
    assert latest.usage == pytest.approx([500, 95_000, 1000, 1000, nan, nan], nan_ok=True)
    assert latest.reading == pytest.approx([29.9, 29.5, 32, 32, nan, nan], nan_ok=True)
    assert latest.outdated.tolist() == [False, False, True, False, False, False]
