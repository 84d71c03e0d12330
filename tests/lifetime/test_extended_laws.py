"""Thresholds, limited populations, mixtures and Bayesian fits."""

import json

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, special, stats

from expected import reference
from rsl_engine import FitError, InputError, Ledger, charts

KNOWN = reference("more_models")
FIT = {"law": "weibull", "unit": "hours"}
PRIOR = {"estimator": "bayes", "prior_shape": "1.5..3"}


def invented(kind):
    """Lives that plainly have this kind of law."""
    shares = (np.arange(60) + 0.5) / 60
    wear = stats.weibull_min(2.5, scale=40).ppf(shares)
    lives = {
        "threshold": 150 + stats.weibull_min(1.6, scale=40).ppf(shares),
        "limited": np.append(wear, np.full(200, 1e9)),
        "components": np.append(wear[1::3], stats.weibull_min(6, scale=200).ppf(shares)),
    }.get(kind, wear)
    return pl.DataFrame({"time": np.minimum(lives, 300), "failed": lives < 300})


def says_alike(model):
    return any("cannot tell" in words("en") for words in model.single().warnings)


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_the_alloy_gives_the_reference_threshold(engine, public_data, law):
    model = engine.fit(
        public_data / "life" / "alloy_t7987.csv", law=law, unit="cycles", options={"threshold": True}
    )
    found = {"threshold": model.params["threshold"], "log_likelihood": model.single().log_likelihood}
    assert found | model.params["base"]["params"] == pytest.approx(KNOWN["threshold"][law], rel=1e-6)
    assert not says_alike(model)


def test_the_circuits_give_the_reference_share_but_not_when_cut_short(engine, public_data):
    data, known = pl.read_csv(public_data / "populations" / "lfp1370.csv"), KNOWN["limited"]
    model = engine.fit(data, options={"limited": True}, **FIT)
    found = {"share": model.params["share"], "log_likelihood": model.single().log_likelihood}
    found |= model.params["base"]["params"]
    assert found == pytest.approx({key: known[key] for key in found}, rel=1e-6)
    assert not says_alike(model)
    assert 1 <= engine.call("failure_risk", model, 0, 1e9, 0.975) / known["share_profile_95"][1] < 1.1

    late = pl.col("time") > 100
    cut = data.with_columns(
        pl.col("time").clip(0, 100), status=pl.when(late).then(pl.lit("censored")).otherwise("status")
    )
    doubtful, plain = engine.fit(cut, options={"limited": True}, **FIT), engine.fit(cut, **FIT)
    assert (doubtful.single().log_likelihood, says_alike(doubtful)) == (pytest.approx(-247.91231), True)
    assert engine.call("percent_life", doubtful, 0.98) == np.inf
    assert engine.call("percent_life", doubtful, 0.98, 0.9) <= engine.call("percent_life", plain, 0.98, 0.9)


def test_the_armature_bars_give_the_reference_mixture(engine, public_data):
    known = KNOWN["mixture"]
    model = engine.fit(public_data / "populations" / "armature_bars.csv", options={"components": 2}, **FIT)
    laws = [list(model.params[name]["params"].values()) for name in ("first", "second")]
    assert np.array(laws) == pytest.approx(np.array(known["scale_shape"]), rel=1e-6)
    assert model.params["share"] == pytest.approx(known["weights"][0], rel=1e-6)
    assert (model.single().log_likelihood, says_alike(model)) == (
        pytest.approx(known["log_likelihood"]),
        False,
    )


@pytest.mark.parametrize("options", [{"threshold": True}, {"limited": True}, {"components": 2}])
def test_on_a_plain_sample_none_promises_more_than_the_plain_law(engine, fleet, options):
    rows = fleet(40, seed=3)
    try:
        model = engine.fit(rows, options=options, **FIT)
    except FitError as refusal:
        assert "Fit the plain law" in str(refusal)  # noqa: PT017
        return
    assert says_alike(model)
    plain = engine.call("residual_life", engine.fit(rows, **FIT), 0, 0.99, 0.9)
    assert engine.call("residual_life", model, 0, 0.99, 0.9) <= plain


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"options": {"threshold": True, "limited": True}}, "`limited` cannot go with `threshold`"),
        ({"options": {"components": 2}, "covariates": ["x"]}, "`components` cannot go with `covariates`"),
        ({"options": {"components": 3}}, "components"),
        ({"options": {"limited": True}, "law": "auto"}, "cannot go with `law: auto`"),
        ({"options": {"threshold": True}, "law": "normal"}, "no failure-free threshold"),
        ({"estimator": "bayes"}, "needs a prior"),
        ({"estimator": "bayes", "options": {"prior_shape": "3..1.5"}}, "must be LOW..HIGH"),
        ({"estimator": "bayes", "options": {"prior_shap": "1..2"}}, "not a free parameter"),
    ],
)
def test_faulty_options_are_refused(engine, how, cause):
    with pytest.raises((InputError, FitError)) as refusal:
        engine.fit(invented("plain"), **FIT | how)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("options", [{"threshold": True}, {"limited": True}, {"components": 2}, PRIOR])
def test_each_serves_in_a_diagram_a_file_and_a_ledger_in_any_unit_and_order(engine, load, tmp_path, options):
    data = invented(next(iter(options)))
    data.write_csv(tmp_path / "lives.csv")
    policy = load(f"""
        rsl: 1
        name: parts
        fields: {{age: {{type: number, unit: hours}}}}
        models:
          life: {{law: weibull, unit: hours, fit: {json.dumps({"data": "lives.csv", **options})}}}
          pair: {{law: system, unit: hours, params: {{parallel: [{{copies: 2, of: life}}]}}}}
        values:
          low: failure_risk(life, age, 30 hours, confidence=0.9)
          one: 1 - survival(life, age)
          both: 1 - survival(pair, age)
        verdicts: [accept, reject]
        rules: [{{id: risky, when: low > 0.01, verdict: reject}}]
    """)
    age = 160 if "threshold" in options else 20
    decided, model = policy.decide({"age": age}), policy.models["life"]
    assert decided.values["both"] == pytest.approx(decided.values["one"] ** 2)
    assert (says_alike(model), decided.values["low"] > engine.call("failure_risk", model, age, 30)) == (
        False,
        True,
    )
    model.save(tmp_path / "life.json")
    stored = engine.load_model(tmp_path / "life.json")
    assert engine.call("failure_risk", stored, age, 30, 0.9) == decided.values["low"]
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.record(decided)
        assert [(replay.agrees, replay.changed_values) for replay in ledger.replay()] == [(True, 0)]
    own = {key: value for key, value in options.items() if key != "estimator"}
    in_days = data.reverse().with_columns(pl.col("time") / 24)
    other = engine.fit(in_days, law="weibull", unit="days", estimator=options.get("estimator"), options=own)
    assert engine.call("failure_risk", other, age / 24, 30 / 24, 0.9) == pytest.approx(
        decided.values["low"], rel=1e-4
    )


def test_a_bayesian_fit_agrees_with_direct_integration(engine, side_frames):
    """With a prior flat in ln scale, scale ** -shape is gamma for each shape, which leaves one integral."""
    model = engine.fit(side_frames(), estimator="bayes", options={"prior_shape": "1.5..3"}, **FIT)
    failures = np.array(reference("side_frame")["failures"]) / 20

    def exposure(shape):
        return np.sum(failures**shape) + 15852 - 9

    def mean(figure, up_to=3.0):
        def density(shape):
            return shape**8 * np.prod(failures**shape) * (15852 / exposure(shape)) ** 9

        return (
            integrate.quad(lambda b: density(b) * figure(b), 1.5, up_to)[0]
            / integrate.quad(density, 1.5, 3)[0]
        )

    shape = optimize.brentq(lambda b: mean(lambda _: 1, b) - 0.5, 1.5, 3)
    scale = 20 * (special.gammaincinv(9, 0.5) / exposure(shape)) ** (-1 / shape)
    assert model.params == pytest.approx({"scale": scale, "shape": shape}, rel=1e-4)
    for age in (0, 20, 200):

        def lasts(span, age=age):
            def growth(b):
                return ((age + span) / 20) ** b - (age / 20) ** b

            return mean(lambda b: special.gammainc(9, -np.log(0.99) * exposure(b) / growth(b)))

        bound = optimize.brentq(lambda span: lasts(span) - 0.9, 0.01, 500)
        assert engine.call("residual_life", model, age, 0.99, 0.9) == pytest.approx(bound, rel=1e-3)
        assert engine.call("failure_risk", model, age, bound, 0.9) == pytest.approx(0.01, rel=2e-3)


def test_the_prior_shows_in_a_trace_with_how_far_it_moved_the_result(engine, load, side_frames, tmp_path):
    pl.DataFrame(side_frames()).write_csv(tmp_path / "lives.csv")
    text = """
        rsl: 1
        name: frames
        fields: {age: {type: number, unit: months}}
        models:
          life: {law: weibull, unit: months, fit: {data: lives.csv, estimator: bayes, prior_shape: 2.5..3}}
        values: {rsl: "residual_life(life, age, 0.99)"}
        verdicts: [accept, reject]
        rules: [{id: short, when: rsl < 24 months, verdict: reject}]
    """
    decided = load(text).decide({"age": 20})
    (row,) = next(table for table in decided.trace["details"] if table["key"] == "prior_influence")["rows"]
    assert (row["without_prior"], row["with_prior"]) == (
        pytest.approx(64.63, abs=0.01),
        decided.values["rsl"],
    )
    assert "uniform from 2.5 to 3" in decided.explain()
    assert load(text).decide({"age": 20}).trace == decided.trace
    assert "at odds with the prior" in load(text.replace("2.5..3", "6..8")).decide({"age": 20}).explain()


def test_without_failures_a_bayesian_fit_needs_a_prior_on_the_scale(engine):
    sound, prior = [{"time": 20, "status": "censored", "count": 500}], {"prior_shape": "1.5..3"}
    with pytest.raises(FitError, match=r"prior_scale=LOW\.\.HIGH"):
        engine.fit(sound, estimator="bayes", options=prior, **FIT)
    model = engine.fit(sound, estimator="bayes", options=prior | {"prior_scale": "2..40 days"}, **FIT)
    assert 48 < model.params["scale"] < 960
    assert any("cannot test the prior" in text for text in model.summary()["cohorts"][0]["warnings"])


def test_a_law_under_which_most_parts_never_fail_is_drawn_to_the_share_that_do(engine):
    drawn = {
        c.name: c.figure() for c in charts(engine.fit(invented("limited"), options={"limited": True}, **FIT))
    }
    assert drawn["distribution"].axes[0].lines[0].get_ydata()[-1] == pytest.approx(99.5 * 60 / 260, rel=1e-3)
    assert "nomogram" in drawn
