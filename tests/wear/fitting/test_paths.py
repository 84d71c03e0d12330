"""The fleet's lines, and each part's own residual life."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from rsl_engine import FitError, InputError
from wear.simulation import FLEETS, Fleet

READINGS, LAST = Fleet(wheels=80, readings=30).draw(4)
WHEEL = LAST.row(0, named=True)


@pytest.fixture(scope="module")
def tyres(fit):
    return fit(READINGS)


@pytest.fixture
def left(engine, tyres):
    return partial(engine.call, "wear_residual_life", tyres, 0.9)


@pytest.fixture
def decide(load, tyres, tmp_path):
    tyres.save(tmp_path / "tyres.json")
    policy = load("""
        rsl: 1
        name: bench
        fields:
          part: {type: text, id: true}
          usage: {type: number, unit: km}
          reading: {type: number, unit: mm}
        models: {tyres: {file: tyres.json}}
        values: {rsl: "wear_residual_life(tyres, 0.9, part=part, usage=usage, reading=reading)"}
        verdicts: [accept, reject]
        rules: [{id: short, when: rsl < 1000 km, verdict: reject}]
    """)
    return lambda **changes: policy.decide({**WHEEL, **changes})


@pytest.mark.parametrize("name", ["clean", "noisy", "brief"])
def test_87_to_95_percent_of_wheels_outlast_their_90_percent_distance(engine, fit, name):
    fleet, shares = FLEETS[name], []
    for seed in range(4):
        (readings, seen), unseen = fleet.draw(seed), fleet.draw(100 + seed)[1]
        life = partial(engine.call, "wear_residual_life", fit(readings, **fleet.options), 0.9)
        reading = unseen["reading"].to_numpy()
        outcomes = (
            seen["left"] >= life(part=seen["part"].to_numpy()),
            unseen["left"] >= life(reading=reading, usage=unseen["usage"].to_numpy()),
            unseen["left"] >= life(reading=reading),
        )
        shares.append([outcome.mean() for outcome in outcomes])
    assert np.mean(shares, axis=0) == pytest.approx([0.91] * 3, abs=0.04)


def test_noise_gives_no_wheel_endless_life(engine, fit, report):
    fleet = FLEETS["brief"]
    readings, last = fleet.draw(0)
    model = fit(readings, **fleet.options)
    assert report(model)["fleet"][0]["flat"] > 80
    assert report(model)["fleet"][0]["noise"] == pytest.approx(0.37, rel=0.03)
    lives = engine.call("wear_residual_life", model, 0.5, part=last["part"].to_numpy())
    assert 0 < lives.min() < lives.max() < 1.5 * fleet.mean_life


def test_paths_too_short_to_show_the_spread_of_rates_are_warned_of(fit, report):
    fleet = FLEETS["brief"]
    readings = fleet.draw(0)[0]
    assert "the lives are rough" in report(fit(readings, odometer=True, **fleet.options))["warnings"]
    assert not report(fit(readings, **fleet.options))["warnings"]


def test_readings_copied_forward_are_given_the_fleets_rates(engine, fit, report):
    stuck = pl.DataFrame({"part": "stuck", "usage": np.arange(1.0, 31) * 3000, "reading": 80.0})
    model = fit(pl.concat([READINGS, stuck]))
    assert "no wear at all, beyond what noise explains: 1, such as that of stuck" in report(model)["warnings"]
    life = partial(engine.call, "wear_residual_life", model, 0.9)
    assert life(part="stuck") == life(reading=80)


def test_exact_lines_give_each_part_its_exact_life(engine, fit):
    readings, last = Fleet(wheels=10, readings=8, noise=0).draw(0)
    exact = readings.join(last.select("part", life=pl.col("usage") + pl.col("left")), on="part")
    model = fit(exact.with_columns(reading=90 - 45 * pl.col("usage") / pl.col("life")))
    lives = engine.call("wear_residual_life", model, 0.9, part=last["part"].to_numpy())
    assert lives == pytest.approx(last["left"].to_numpy(), rel=1e-3)


def test_a_parts_life_matches_direct_integration_over_a_dense_covariance(engine, fit):
    random, usage = np.random.default_rng(5), np.cumsum(np.tile([8e3, 15e3, 11e3], 4))
    wander = np.cumsum(random.normal(0, 4e-3, (60, 12)) * np.sqrt(np.diff(usage, prepend=0)), axis=1)
    wear = random.lognormal(np.log(5e-5), 0.25, (60, 1)) * usage + wander + random.normal(0, 0.3, (60, 12))
    model = fit(
        pl.DataFrame(
            {"part": np.arange(60).repeat(12), "usage": np.tile(usage, 60), "reading": 90 - wear.ravel()}
        )
    )
    fleet = model.single().evidence
    assert (fleet.noise, fleet.wander) == pytest.approx((0.3, 1.6e-5), rel=0.35)

    def by_integration(times, seen):
        shared = fleet.start_sd**2 + fleet.wander * np.minimum.outer(times, times)
        inverse = np.linalg.inv(shared + fleet.noise**2 * np.eye(len(times)))
        rate = fleet.median_rate * np.exp(fleet.rate_spread * (z := np.linspace(-8, 8, 4001)))
        misses = seen - fleet.start - rate[:, None] * times
        density = stats.norm.pdf(z) * np.exp(-0.5 * np.einsum("ij,jk,ik->i", misses, inverse, misses))

        def survival(run):
            mean = fleet.start + rate * (times[-1] + run) + misses @ inverse @ shared[-1]
            variance = shared[-1, -1] + fleet.wander * run - shared[-1] @ inverse @ shared[-1]
            alive = stats.norm.cdf(45, mean, np.sqrt(variance))
            return integrate.simpson(density * alive) / integrate.simpson(density)

        return pytest.approx(optimize.brentq(lambda run: survival(run) - 0.95, 1, 1e7), rel=1e-3)

    life, now, worn = partial(engine.call, "wear_residual_life", model, 0.95), 150e3, wear[7, -1] + 1
    assert life(part="7") == by_integration(usage, wear[7])
    assert life(part="7", usage=now, reading=90 - worn) == by_integration(
        np.append(usage, now), np.append(wear[7], worn)
    )
    assert life(usage=now, reading=90 - worn) == by_integration(np.array([now]), np.array([worn]))


def test_the_first_half_of_each_lasers_readings_predicts_the_second(engine, fit, public_data):
    lasers = pl.read_csv(
        public_data / "wear" / "gaas_laser.csv", schema_overrides={"part": pl.String, "reading": pl.Float64}
    )
    early, outlasted, errors = lasers.filter(pl.col("usage") <= 2000), [], []
    for (name,), path in lasers.group_by("part", maintain_order=True):
        # Each laser's reading at 4,000 hours is a limit that it is known to reach 2,000 hours later.
        model = fit(early, unit="hours", nominal=0, limit=path["reading"][-1])
        low, middle = engine.call("wear_residual_life", model, np.array([0.9, 0.5]), part=name)
        outlasted.append(low <= 2000)
        errors.append(abs(middle / 2000 - 1))
    assert sum(outlasted) >= 12  # of 15; fewer has a chance of 6% if the 90% holds
    assert np.median(errors) < 0.15
    ends = lasers.filter(pl.col("usage") == 4000)
    model = fit(early, unit="hours", nominal=0, limit=10)
    lives = engine.call("wear_residual_life", model, 0.9, part=ends["part"].to_numpy())
    assert set(ends["part"].gather(np.argsort(lives)[:3])) == set(
        ends.filter(pl.col("reading") >= 10)["part"]
    )
    assert (lives[ends["reading"].to_numpy() >= 10] < 2000).all()


def test_parts_with_few_readings_lean_on_the_fleet(engine, fit, public_data):
    model = fit(public_data / "wear" / "cylinder_liner.csv", unit="years", nominal=0, limit=4)
    lives = engine.call("wear_residual_life", model, 0.9, part=np.arange(1, 33).astype(str))
    assert ((lives >= 0) & (lives < engine.call("mean_life", model))).all()


def test_a_wheel_at_or_past_the_limit_has_nothing_left(left, decide):
    assert left(reading=np.array([45, 44.9, 0])).tolist() == [0, 0, 0]
    assert left(reading=46) > 0
    assert decide(reading=45).values["rsl"] == 0


def test_usage_tells_a_fast_wheel_from_a_slow_one_at_the_bench(left):
    assert left(reading=70, usage=280_000) < left(reading=70) < left(reading=70, usage=520_000)


def test_a_wheel_too_fresh_for_its_usage_gets_no_credit_for_it(left):
    assert left(reading=88, usage=900_000) == left(reading=88)


def test_the_fits_last_reading_is_not_counted_twice(left):
    assert left(part=WHEEL["part"], usage=WHEEL["usage"], reading=WHEEL["reading"]) == left(
        part=WHEEL["part"]
    )


def test_usage_since_the_last_reading_comes_off_the_life(left):
    later = left(part=WHEEL["part"], usage=WHEEL["usage"] + 50_000)
    assert later == pytest.approx(left(part=WHEEL["part"]) - 50_000, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"reading": WHEEL["reading"] + 4}, "far less wear than its history"),
        ({"reading": WHEEL["reading"] - 4}, "far more wear than its history"),
        ({"usage": 1000}, "usage is less than at this part's last reading"),
        ({"part": "unseen", "reading": 700}, "far beyond that of a new part"),
    ],
)
def test_a_contradiction_leaves_the_wheel_undetermined(decide, changes, cause):
    decision = decide(**changes)
    assert decision.verdict == "undetermined"
    assert cause in decision.reason


def test_a_lone_jump_away_from_the_limit_is_not_believed_until_it_is_confirmed(engine, fit):
    slip = {"part": WHEEL["part"], "usage": WHEEL["usage"] + 12_000, "reading": WHEEL["reading"] + 10}
    life = partial(engine.call, "wear_residual_life", fit(pl.concat([READINGS, pl.DataFrame([slip])])), 0.9)
    assert life(part=slip["part"]) is life(**slip) is None
    assert life(**slip, renewed=True) == life(reading=slip["reading"])
    assert life(**{**slip, "usage": slip["usage"] + 12_000, "reading": slip["reading"] - 0.6}) > 0


def test_no_straight_line_is_extended_where_wear_speeds_up(engine, fit):
    speeding = READINGS.with_columns(reading=90 - (90 - pl.col("reading")) ** 2 / 20)
    truly_left = (WHEEL["usage"] + WHEEL["left"]) * 30 / 45 - WHEEL["usage"]
    assert 0 < engine.call("wear_residual_life", fit(speeding), 0.9, part=WHEEL["part"]) < truly_left
    life = partial(engine.call, "wear_residual_life", fit(speeding, path="linear"), 0.9)
    assert (life(part=WHEEL["part"]), life(reading=70), life(reading=45)) == (None, None, 0)


def test_the_explanation_shows_the_wheels_line(decide):
    assert "its history and the fleet" in decide().explain()


def test_a_part_with_no_reading_at_all_has_no_answer(left):
    assert left(part="unseen") is None


def test_a_renewed_wheel_keeps_a_bad_record_but_not_a_good_one(left):
    slow, fast = LAST.sort("reading")["part"].gather([-1, 0])
    renewed = partial(left, usage=400_000, reading=66, renewed=True)
    assert renewed(part=fast) < 0.9 * left(reading=66)
    assert renewed(part=slow) == renewed(part="unseen") == left(reading=66)


def test_a_vehicles_odometer_is_not_taken_for_the_wheels_age(engine, fit, report):
    offset = pl.col("part").str.slice(1).cast(int) * 7919 % 80 * 10_000
    for model in (fit(READINGS.with_columns(pl.col("usage") + offset)), fit(READINGS, odometer=True)):
        life = partial(engine.call, "wear_residual_life", model, 0.9, reading=70)
        assert life(usage=520_000) == life()
        assert engine.call("mean_life", model) == pytest.approx(900_000, rel=0.05)
        assert ("does not seem to count" in report(model)["warnings"]) != ("odometer" in model.origin.options)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(0, 99), st.floats(0, 1e6), st.floats(40, 92), st.booleans()),
        min_size=2,
        max_size=6,
    )
)
def test_a_row_gives_the_same_bits_alone_and_in_a_batch(engine, tyres, rows):
    rows = [*rows, (0, WHEEL["usage"] + 9000, WHEEL["reading"] - 0.5, False)]
    records = [{"part": f"W{n:05}", "usage": u, "reading": r, "renewed": turned} for n, u, r, turned in rows]
    life = partial(engine.call, "wear_residual_life", tyres, 0.9)
    batch = life(**{key: np.array([record[key] for record in records]) for key in records[0]})
    assert [None if np.isnan(value) else value for value in batch] == [life(**record) for record in records]
    assert not np.isinf(batch).any()


def test_a_batch_longer_than_a_block_gives_the_same_bits(left):
    readings = np.linspace(46, 90, 1100)
    assert left(reading=readings)[[3, 1023, 1099]].tolist() == [
        left(reading=readings[n]) for n in (3, 1023, 1099)
    ]
    assert (np.diff(left(reading=readings)) > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give `reading`, `part` or both"),
        ({"part": "A", "renewed": True}, "`renewed` needs a `reading`"),
        ({"part": "A", "reading": 70}, "needs its `usage`"),
    ],
)
def test_an_incomplete_call_is_refused(left, arguments, message):
    with pytest.raises(InputError, match=message):
        left(**arguments)


def test_a_grouping_model_has_no_parts_of_its_own(engine, fit):
    with pytest.raises(InputError, match="estimator: wear_paths"):
        engine.call("wear_residual_life", fit(READINGS, "wear_by_usage"), 0.9, reading=70)


def test_too_few_readings_are_refused_and_few_are_warned_of(fit, report):
    for readings in (LAST, READINGS.head(30), READINGS.head(1)):
        with pytest.raises(FitError, match="too few readings to tell wear from noise"):
            fit(readings)
    assert "Only 4 paths" in report(fit(replace(Fleet(), wheels=4).draw(0)[0]))["warnings"]
