"""The whole table of coverage is in benchmarks/bench_small_samples.py."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from rsl_engine import FitError

FOUR = [{"time": time, "status": "failure"} for time in (10, 14, 17, 20)]


def complete(times):
    return pl.DataFrame({"time": times, "failed": True})


@pytest.mark.parametrize("failures", [1, 2, 9])
def test_a_constant_rate_gets_the_exact_poisson_limit(engine, failures):
    rows = [{"time": 1, "failed": True, "count": failures}, {"time": 2, "failed": False, "count": 500_000}]
    model, watched = engine.fit(rows, law="exponential", unit="days"), 1_000_000 + failures
    exact = stats.chi2.ppf(0.9, 2 * failures + 2) / 2
    assert engine.call("expected_failures", model, 0, watched, 0.9) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("failures", [2, 5, 8, 10, 14, 25])
def test_a_fleets_risk_by_the_end_of_the_watch_is_bounded_as_a_poisson_count_is(engine, failures):
    """Were the true mean just over the bound, so few failures would come in under 13 fleets of 100."""
    ages = 20 * np.sqrt((np.arange(failures) + 0.5) / failures)
    plan = {"plan": "NUT", "N": 50_000, "T": 20}
    model = engine.fit({"time": ages}, law="weibull", unit="months", options=plan)
    mean = 50_000 * engine.call("expected_failures", model, 0, 20, 0.9)
    assert 0.08 < stats.poisson.cdf(failures, mean) < 0.13


@pytest.mark.parametrize("size", [3, 5, 10])
def test_a_complete_lognormal_sample_has_its_confidence_by_the_noncentral_t(engine, size):
    logs = np.log(np.arange(1.0, size + 1))
    model = engine.fit(complete(np.exp(logs)), law="lognormal", unit="km")
    for gamma in (0.999, 0.9, 0.5):
        factor = (logs.mean() - np.log(engine.call("percent_life", model, gamma, 0.9))) / logs.std(ddof=1)
        assert 0.88 < stats.nct.cdf(factor * size**0.5, size - 1, stats.norm.ppf(gamma) * size**0.5) < 0.92


@pytest.mark.parametrize("size", [3, 5, 10])
def test_a_complete_weibull_sample_has_its_confidence_by_the_pivot(engine, size):
    """(ln bound - ln scale) * shape is nearly the same for every sample, and its true law is simulated."""
    rng = np.random.default_rng(size)
    model = engine.fit(
        complete(stats.weibull_min(2).ppf(np.arange(1, size + 1) / (size + 1))), law="weibull", unit="km"
    )
    reach = (
        np.log(engine.call("percent_life", model, 0.99, 0.9) / model.params["scale"]) * model.params["shape"]
    )
    lives, shapes = rng.exponential(size=(4000, size)), np.ones((4000, 1))
    for _ in range(60):
        weights = lives**shapes / np.sum(lives**shapes, axis=1, keepdims=True)
        shapes = np.sqrt(shapes / np.sum((weights - 1 / size) * np.log(lives), axis=1, keepdims=True)).clip(
            0, 60
        )
    bounds = (np.log(np.mean(lives**shapes, axis=1)) + reach) / shapes[:, 0]
    assert 0.87 < np.mean(bounds <= np.log(-np.log(0.99))) < 0.96


def test_a_stored_model_keeps_its_bound_and_says_that_a_new_fit_would_lower_it(engine):
    folder = Path(__file__).parents[1] / "formats"
    old = engine.load_model(folder / "v1-plain.model.json")
    assert "A new fit would lower them" in old.single().warnings[-1]("en")
    sample = old.single().evidence.sample
    rows = [
        {"time": time, "count": round(count), "failed": failed}
        for group, failed in ((sample.failed, True), (sample.censored, False))
        for time, count in zip(*group, strict=True)
    ]
    new = engine.fit(rows, law=old.law, unit=old.unit)
    assert engine.call("percent_life", new, 0.999, 0.9) < engine.call("percent_life", old, 0.999, 0.9)
    assert "new fit" not in str(engine.load_model(folder / "v1-side-frame.model.json").summary())


def test_an_adjusted_bound_survives_its_file(engine, tmp_path):
    model = engine.fit(FOUR, law="weibull", unit="months")
    model.save(tmp_path / "four.json")
    stored = engine.load_model(tmp_path / "four.json")
    assert stored.summary() == model.summary()
    assert engine.call("percent_life", stored, 0.99, 0.9) == engine.call("percent_life", model, 0.99, 0.9)


def test_choosing_the_law_on_four_parts_is_no_bolder_than_weibull(engine):
    chosen, named = (engine.fit(FOUR, law=law, unit="months") for law in ("auto", "weibull"))
    assert (
        0
        < engine.call("residual_life", chosen, 20, 0.9, 0.9)
        <= engine.call("residual_life", named, 20, 0.9, 0.9)
    )
    assert len(chosen.params) == 2


def test_gompertz_is_chosen_for_its_own_lives_and_refused_where_the_hazard_falls(engine):
    source, shares = stats.gompertz(0.05, scale=10), (np.arange(300) + 0.5) / 300
    model = engine.fit(complete(source.ppf(shares)), law="auto", unit="years")
    assert (model.law, model.params) == ("gompertz", pytest.approx({"rate": 0.005, "growth": 0.1}, rel=0.02))
    given = engine.model("gompertz", unit="years", params={"rate": 0.005, "growth": 0.1})
    assert engine.call("failure_risk", given, 20, 5) == pytest.approx(1 - source.sf(25) / source.sf(20))
    with pytest.raises(FitError, match="some parts never fail"):
        engine.fit(complete(stats.weibull_min(0.6).ppf(shares)), law="gompertz", unit="years")


@pytest.mark.parametrize(
    ("law", "params"), [("exponential", {"rate": 1e-4}), ("rayleigh", {"sigma": 1e5**0.5})]
)
def test_a_law_of_one_scale_is_fitted_to_survivors_alone(engine, law, params):
    model = engine.fit([{"time": 20, "status": "censored", "count": 500}], law=law, unit="months")
    assert model.params == pytest.approx(params)


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n10,1.00\n20,0.00\n30,1.00\n",
        "time,status\n10,1.0\n20,0.0\n30,1.0\n",
        "time;status\n10;1,00\n20;0,00\n30;1,00\n",
        "time,time_upper,status\n10,20,interval\n15,30,interval\n25,inf,interval\n",
    ],
)
def test_life_data_as_statistical_packages_write_them(engine, write, text):
    model = engine.fit(write("lives.csv", text), law="exponential", unit="days").single()
    assert (model.failures, model.units) == (2, 3)
