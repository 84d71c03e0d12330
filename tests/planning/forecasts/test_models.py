"""A forecast under every kind of model. The data are invented."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from rsl_engine import Engine, ReadOptions, forecast
from spares_simulation import policy_text, simulate, watched_fleet

AGES = np.linspace(1, 900, 200)
DAY = "2026-01-01"


def fitted(options="", law="weibull", data="lives.csv"):
    return f"{{law: {law}, unit: hours, fit: {{data: {data}, {options}}}}}"


def width(found):
    return found.high - found.low


@pytest.fixture
def lives(tmp_path):
    """Two plants, of which `b` makes parts that last twice as long."""
    random = np.random.default_rng(3)
    plants = [
        watched_fleet(random, 60, 1000 * n, 1000 * n, 2)[0].with_columns(plant=pl.lit(p))
        for n, p in ((1, "a"), (2, "b"))
    ]
    data = pl.concat(plants)
    data.write_csv(tmp_path / "lives.csv")
    return data


def first_failures(law, ages, horizon):
    return -np.expm1(law.cumulative_hazard(ages) - law.cumulative_hazard(ages + horizon)).sum()


@pytest.mark.parametrize(
    ("law", "options", "doubt"),
    [
        ("lognormal", "", "fit"),
        ("auto", "", "fit"),
        ("weibull", "estimator: bayes, prior_shape: 1..3", "fit"),
        ("weibull", "estimator: rank_regression", "rough"),
    ],
)
def test_any_estimator_serves_and_its_doubt_widens_the_interval(
    ahead, lives, tmp_path, engine, law, options, doubt
):
    ages = np.tile(AGES, 5)
    found = ahead(ages, 400, fitted(options, law), after_failure="stop")
    expected = first_failures(
        engine.load_policy(tmp_path / "policy.yaml").models["life"].single().law, ages, 400
    )
    assert (found.expected, found.doubt) == (pytest.approx(expected), doubt)
    assert width(found) > 1.5 * 2 * 1.645 * expected**0.5
    assert any("cannot say how much doubt" in str(each) for each in found.warnings) == (doubt == "rough")


@pytest.mark.parametrize("options", ["by: plant", "covariates: [plant]"])
def test_each_part_goes_by_its_own_cohort_or_covariates(ahead, lives, tmp_path, engine, options):
    asked = {"fields": ["plant: {type: text}"], "columns": {"plant": ["a"] * 200 + ["b"] * 200 + ["c", None]}}
    found = ahead([*AGES, *AGES, 0, 0], 1500, fitted(options), group="plant", **asked)
    model = engine.load_policy(tmp_path / "policy.yaml").models["life"]
    for group in found.groups[:2]:
        law = model.cohort(plant=group.name).single().law
        counts = simulate(np.random.default_rng(0), AGES, 1500, law.scale, law.shape, runs=500)[0, :, 0]
        assert group.figures()["expected"] == pytest.approx(counts.mean(), rel=0.01)
        assert group.figures()["high"] > np.quantile(counts, 0.95) + 3
    assert (found.doubt, found.summary()["doubts"]) == ("fit", {"no_law": 2})
    assert found.groups[2].figures()["expected"] == pytest.approx(found.expected / 402)


def test_failure_modes_move_within_their_whole_law(ahead, lives, tmp_path):
    modes = lives.with_columns(mode=pl.when(pl.col("status") == "failed").then(pl.col("plant")))
    modes.drop("plant").write_csv(tmp_path / "modes.csv")
    # Constant rates add, so two modes know their sum as well as one law does.
    one, two = (
        ahead(AGES, 3000, fitted("", "exponential", data), after_failure="stop")
        for data in ("lives.csv", "modes.csv")
    )
    assert (two.expected, two.low, two.high) == (pytest.approx(one.expected), one.low, one.high)


def test_a_block_diagram_has_the_doubt_of_its_fitted_elements(ahead, lives):
    more = f"  inner: {{law: system, unit: hours, params: {{series: [part]}}}}\n  part: {fitted()}"
    plain = ahead(AGES, 1500, fitted())
    found = ahead(AGES, 1500, "{law: system, unit: hours, params: {parallel: [inner, part]}}", more=more)
    assert found.doubt == "fit"
    assert (found.expected, found.low, found.high) == (pytest.approx(plain.expected), plain.low, plain.high)


def test_a_block_diagram_of_elements_with_covariates_says_that_its_doubt_is_rough(ahead, lives):
    asked = {"fields": ["plant: {type: text}"], "columns": {"plant": ["a", "b"] * 100}}
    element = fitted("covariates: [plant]")
    found = ahead(
        AGES, 900, "{law: system, unit: hours, params: {series: [part]}}", more=f"  part: {element}", **asked
    )
    assert (found.expected, found.doubt) == (
        pytest.approx(ahead(AGES, 900, element, **asked).expected),
        "rough",
    )


def test_a_plugin_law_needs_only_its_cumulative_hazard(write):
    plugin = write(
        "square.py",
        """
        from rsl_engine.plugin import Distribution, hook

        class Square(Distribution):
            name = "square"
            size: float

            def cumulative_hazard(self, age):
                return (age / self.size) ** 2

        @hook
        def rsl_distributions():
            return [Square]
        """,
    )
    policy = write("policy.yaml", policy_text("{law: square, unit: hours, params: {size: 1000}}"))
    found = forecast(
        Engine([plugin]).load_policy(policy), pl.DataFrame({"hours": AGES}), age="hours", horizon=2500
    )
    counts = simulate(np.random.default_rng(0), AGES, 2500, 1000, 2, runs=1000)[0]
    assert found.expected == pytest.approx(counts.mean(), rel=0.003)


def test_a_part_past_the_end_of_its_law_fails_at_once(ahead):
    found = ahead([5000], 1, "{law: cosine, unit: hours, params: {mean: 100}}", after_failure="stop")
    assert (found.expected, found.spares) == (1, 1)


def test_repaired_units_are_known_from_their_data(engine):
    policy = engine.load_policy("air-distributor").with_parameters({"limit": 1})
    parts = policy.path.with_name("parts.csv")
    found = forecast(policy, parts, horizon="12 months", as_of=DAY)
    each = policy.evaluate(pl.read_csv(parts).with_columns(period=12), as_of=DAY).table["failures"]
    assert found.summary()["after_failure"] == "repaired"
    assert found.expected == pytest.approx(each.mean() * len(each))


@pytest.fixture
def frail(tmp_path):
    """Units that fail at constant rates of their own, each watched for 2000 hours."""
    random, rows = np.random.default_rng(5), []
    for unit in range(150):
        times = np.sort(random.uniform(0, 2000, random.poisson(2 * random.gamma(1.0))))
        ends = [*times, 2000.0]
        rows += [
            (f"u{unit}", a, b, "failed" if b < 2000 else "censored")
            for a, b in zip([0.0, *times], ends, strict=True)
        ]
    data = pl.DataFrame(rows, ["asset", "entry", "time", "status"], orient="row")
    data.write_csv(tmp_path / "lives.csv")
    return data


def test_a_unit_with_frailty_goes_by_its_own_history(ahead, frail, engine, tmp_path):
    model, seen = (
        fitted("frailty: asset", "exponential"),
        frail.filter(status="failed")["asset"].value_counts(sort=True),
    )
    worst, failures = seen.row(0)
    asked = {"fields": ["asset: {type: text, id: true}"], "columns": {"asset": [worst]}}
    found = ahead([2000], 5000, model, **asked)
    fit = engine.load_policy(tmp_path / "policy.yaml").models["life"].single()
    rate, k = fit.law.rate, 1 / fit.frailty_variance
    factor = stats.gamma(k + failures, scale=1 / (k + 2000 * rate))
    assert found.expected == pytest.approx(5000 * rate * factor.mean(), rel=1e-4)
    truth = stats.nbinom(k + failures, (k + 2000 * rate) / (k + 7000 * rate))
    assert [found.low, found.high] == pytest.approx(truth.ppf([0.05, 0.95]), abs=1)
    renewed = ahead([2000], 5000, model, after_failure="renewed", **asked)
    assert (renewed.expected, renewed.high) == pytest.approx(
        (found.expected, found.high), rel=0.002, abs=0.01
    )
    first = integrate.quad(lambda z: factor.pdf(z) * -np.expm1(-100 * rate * z), 0, np.inf)[0]
    assert ahead([2000], 100, model, after_failure="stop", **asked).expected == pytest.approx(first, rel=1e-4)
    replaced = ahead([2000], 1000, model, "hours > 1500 hours", **asked)
    assert replaced.expected == pytest.approx(1000 * rate)

    asked = {"fields": ["asset: {type: text}"], "columns": {"asset": [worst] * 5}}
    shared = ahead([2000] * 5, 1000, model, **asked)
    assert [shared.low, shared.high] == pytest.approx([found.low, found.high], abs=1)


def test_a_measured_part_goes_by_its_own_readings(engine):
    policy = engine.load_policy("wheel-tyre")
    wheel = {"serial": "new one", "mileage": 900_000, "flange": 32, "tread_wear": 1, "renewed": False}

    def of(thickness, horizon, distance=1):
        parts = [{**wheel, "thickness": thickness, "distance": distance}]
        return forecast(
            policy, parts, model="tyres", age="mileage", horizon=horizon, after_failure="stop", steps=1
        )

    left = policy.decide({**wheel, "thickness": 50, "distance": 1}).values["thickness_left"]
    assert of(50, left).expected == pytest.approx(0.1, abs=0.005)
    assert of(55, left).expected < 0.001
    # It is rejected once less than the distance is left, which comes long before it wears out.
    assert of(50, 0.2 * left, 0.7 * left).spares == 0
    assert of(50, 0.6 * left, 0.7 * left).rejected == pytest.approx(1, abs=0.01)


def test_each_wheel_of_a_fleet_has_the_risk_that_its_own_call_gives(engine):
    wheel = {"mileage": 900_000, "flange": 32, "tread_wear": 1, "renewed": False, "distance": 0}
    parts = [{**wheel, "serial": f"W{size}", "thickness": size} for size in (47, 49, 49.5, 50, 50.5, 51, 60)]
    policy, gammas = engine.load_policy("wheel-tyre"), np.linspace(0.0125, 0.9875, 40)
    lives = [policy.with_parameters({"gamma": g}).evaluate(parts).table["thickness_left"] for g in gammas]
    asked = {"model": "tyres", "age": "mileage", "after_failure": "stop", "reject": "turn", "group": "serial"}
    found = forecast(policy, parts, horizon=100_000, **asked)
    risks = {group.name: group.figures()["expected"] for group in found.groups}
    within = np.mean(np.array(lives) <= 100_000, axis=0)
    assert [risks[part["serial"]] for part in parts] == pytest.approx(within, abs=0.025)


def test_wear_readings_serve_as_the_parts(engine):
    policy = engine.load_policy("wheel-tyre")
    readings = policy.path.with_name("simulated-readings.csv")
    read = ReadOptions(latest=True, fields={"distance": "100000"}, stale_after="100 years")
    asked = {"model": "flanges", "age": "mileage", "reject": ["turn", "reject"], "as_of": DAY, "read": read}
    found, run = (
        forecast(policy, readings, horizon="1000 km", **asked),
        policy.evaluate(readings, read=read, as_of=DAY),
    )
    assert found.total.parts == len(run)
    assert found.total.rejected_now == run.counts["turn"] + run.counts["reject"] > 0
