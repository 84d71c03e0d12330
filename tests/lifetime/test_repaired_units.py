"""Units that are repaired, and run on as old as they were."""

import numpy as np
import polars as pl
import pytest

from expected import reference
from rsl_engine import charts

EXPECTED = reference("repaired_units")


def table_of(model):
    return pl.DataFrame(model.summary()["cohorts"][0]["diagnostics"]["mean_cumulative_failures"])


@pytest.mark.parametrize("name", EXPECTED["recurrent"])
def test_the_fit_is_that_of_a_poisson_process_and_counts_assets(engine, public_data, name):
    expected = dict(EXPECTED["recurrent"][name])
    path = public_data / expected["data"]
    model = engine.fit(path, law="weibull", unit="days")
    found = {**model.params, "log_likelihood": model.single().log_likelihood}
    assert found == pytest.approx({key: expected[key] for key in found}, rel=1e-6)
    assert (model.single().units, model.notices) == (pl.read_csv(path)["asset"].n_unique(), ())


def test_the_valve_seats_give_the_published_mean_and_robust_errors(engine, public_data):
    expected = EXPECTED["valve_seat_mean_cumulative_failures"]
    table = table_of(engine.fit(public_data / "recurrent" / "valve_seat.csv", law="weibull", unit="days"))
    rows = table[np.searchsorted(table["time"], expected["days"], side="right") - 1]
    assert rows["mean"].to_list() == pytest.approx(expected["mean"], rel=1e-6)
    assert rows["standard_error"].to_list() == pytest.approx(expected["robust_standard_error"], rel=1e-6)


def test_the_errors_follow_their_definition_with_late_entry(engine):
    rng, rows, watches = np.random.default_rng(0), [], []
    for asset in range(30):
        entry = int(rng.integers(0, 20))
        end = entry + int(rng.integers(5, 30))
        ages = sorted(rng.integers(entry + 1, end + 1, rng.poisson(2)).tolist())
        watches.append((entry, end, ages))
        for start, stop, status in zip([entry, *ages], [*ages, end], ["F"] * len(ages) + ["S"], strict=True):
            rows.append({"asset": asset, "entry": start, "time": stop, "status": status})
    model = engine.fit(rows, law="weibull", unit="days")
    table = table_of(model)
    watched = np.array([[entry < t <= end for t in table["time"]] for entry, end, _ in watches])
    failures = np.array([[ages.count(t) for t in table["time"]] for *_, ages in watches])
    steps = failures.sum(axis=0) / watched.sum(axis=0)
    influence = np.cumsum(watched * (failures - steps) / watched.sum(axis=0), axis=1)
    assert table["mean"].to_list() == pytest.approx(np.cumsum(steps))
    assert table["standard_error"].to_list() == pytest.approx(np.sqrt((influence**2).sum(axis=0)))
    drawn = {chart.name: chart for chart in charts(model)}
    assert "probability" not in drawn
    assert drawn["mean_cumulative"].figure().axes[0].lines[0].get_ydata() == pytest.approx(np.cumsum(steps))


def test_expected_failures_is_the_growth_of_the_cumulative_hazard(engine):
    life = engine.model("weibull", unit="years", params={"scale": 10, "shape": 2})
    assert engine.call("expected_failures", life, 20, "120 months") == pytest.approx(3**2 - 2**2)
    fitted = engine.load_policy("air-distributor").models["life"]
    risk = engine.call("failure_risk", fitted, 20, 1, confidence=0.9)
    assert engine.call("expected_failures", fitted, 20, 1, confidence=0.9) == pytest.approx(-np.log(1 - risk))
