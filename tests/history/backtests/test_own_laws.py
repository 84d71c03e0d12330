import polars as pl
import pytest

from expected import reference

KNOWN = reference("water_mains_regressions")
FIT = {"law": "weibull", "unit": "years"}
COVARIATES = ["log(length_m)", 'material == "CI"', 'material == "DI"']
OPTIONS = {"covariates": {}, "history": {"frailty": "asset"}}


@pytest.fixture(scope="module")
def mains(water_mains):
    return water_mains(since="1997-01-01", after_failure="repaired", keep=["length_m", "material"]).table


def assert_fit(model, wanted):
    (found,) = model.summary()["cohorts"]
    assert found["failures"] == wanted["failures"]
    assert found["params"] == pytest.approx({key: wanted[key] for key in ("scale", "shape")}, rel=1e-5)
    assert found["log_likelihood"] == pytest.approx(wanted["log_likelihood"], rel=1e-7)
    assert list(found["coefficients"].values()) == pytest.approx(wanted["coefficients"], rel=1e-5)
    assert found.get("frailty_variance", 0) == pytest.approx(wanted.get("frailty_variance", 0), rel=1e-5)


@pytest.mark.parametrize("kind", OPTIONS)
def test_the_water_mains_give_the_reference_fits_and_only_history_clears_those_that_broke(
    engine, mains, kind
):
    model = engine.fit(mains, covariates=COVARIATES, options=OPTIONS[kind], **FIT)
    assert_fit(model, KNOWN["fits"][kind])
    assert ("failed_before" in model.single().track_record.understated_groups) == (kind == "covariates")


@pytest.mark.parametrize("kind", OPTIONS)
@pytest.mark.parametrize("period", KNOWN["backtests"])
def test_the_water_mains_give_the_reference_back_tests(engine, mains, period, kind):
    wanted, how = KNOWN["backtests"][period][kind], {"covariates": COVARIATES, "options": OPTIONS[kind]}
    (cut,) = engine.backtest(mains, cuts=period[:10], horizon="5 years", **how, **FIT).cuts
    assert_fit(cut.model, wanted["fit"])
    assert cut.total.at_risk == wanted["at_risk"]
    for name in ("", "failed_before", "never_failed", "riskiest_tenth"):
        found, figures = (cut.group(name), wanted[name]) if name else (cut.total, wanted)
        assert found.expected == pytest.approx(figures["expected"], rel=1e-5)
        assert found.observed == figures["observed"]


def test_nothing_after_the_cut_reaches_a_units_history(engine, dated):
    lives = dated(1)
    day = pl.col("started").cast(pl.Date).dt.epoch("d") + pl.col("time") * 365.25
    spared = lives.with_columns(status=pl.when(day > 18_000).then(pl.lit("censored")).otherwise("status"))
    how = {
        "cuts": "2018-12-31",
        "horizon": "3 years",
        "covariates": ["plant"],
        "options": {"frailty": "asset"},
    }
    first, second = (engine.backtest(each, **how, **FIT).cuts[0] for each in (lives, spared))
    assert first.total.observed > second.total.observed
    assert first.total.expected == second.total.expected
    assert first.model.single().evidence.units.failures == second.model.single().evidence.units.failures


def test_parts_without_a_law_are_counted_in_a_warning(engine, mains):
    found = engine.backtest(mains, cuts="2012-12-31", horizon="5 years", covariates=["material"], **FIT)
    assert "the model had no law for" in found.warnings[0]("en")
    assert found.cuts[0].total.at_risk < 12061


@pytest.mark.parametrize("model", ["life", "whole"])
def test_a_policy_is_back_tested_on_each_parts_own_law(load, mains, tmp_path, model):
    mains.write_csv(tmp_path / "lives.csv")
    policy = load(f"""
        rsl: 1
        name: mains
        fields:
          asset: {{type: text, id: true}}
          age: {{type: number, unit: years}}
          length_m: {{type: number}}
          material: {{type: text}}
        models:
          life: {{law: weibull, unit: years, fit: {{data: lives.csv, covariates: ['material == "CI"']}}}}
          whole: {{law: system, unit: years, params: {{series: [life]}}}}
        verdicts: [keep, replace]
        rules:
          - {{id: risk, when: 'failure_risk({model}, age, 5 years) > 0.1', verdict: replace}}
    """)
    (cut,) = policy.backtest(
        mains, model=model, cuts="2012-12-31", horizon="5 years", groups=["material"]
    ).cuts
    iron, plastic = (cut.group(f"material={name}") for name in ("CI", "PVC"))
    assert iron.expected == pytest.approx(iron.observed, rel=0.3)
    assert plastic.expected / plastic.at_risk < iron.expected / iron.at_risk / 4
    assert cut.verdicts[1].parts > 0 == cut.verdicts[2].parts
