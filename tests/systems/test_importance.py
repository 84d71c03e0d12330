import math

import mpmath as mp
import pytest

from systems.closed_forms import GROUPS, car_residual_life, car_survival, car_works, element_survivals
from systems.diagrams import failing, given, policy_text, system

RECORD = {
    "car": "02807311",
    "built": "1998-01-01",
    "bogies_built": "2006-01-01",
    "all_sound": True,
    "period": 4,
}
AGES = {"A": 28, "C": 20}


def tables(decision):
    return {table["key"]: {row["name"]: row for row in table["rows"]} for table in decision.trace["details"]}


@pytest.fixture(scope="module")
def explained(car_policy):
    return tables(car_policy.decide(RECORD, as_of="2026-01-01"))


@pytest.fixture
def explain(load):
    return lambda call, **models: load(policy_text(models, answer=call)).decide({})


def birnbaum(group, position, span):
    def with_element(state):
        survivals = element_survivals(span, AGES)
        survivals[group][position] = state
        return car_works(survivals)

    return with_element(1) - with_element(0)


@pytest.mark.parametrize(
    ("name", "group", "position"), [("walls", "A", 1), ("wheelsets", "C", 0), ("fan", "D", 1)]
)
def test_an_elements_importance_agrees_with_its_definition(explained, name, group, position):
    def survival(span):
        return element_survivals(span, AGES)[group][position]

    caused = mp.quad(lambda t: -mp.diff(survival, t) * birnbaum(group, position, t), [0, 4])
    row = explained["elements"][name]
    assert row["age"] == pytest.approx(AGES.get(group, 28))
    assert row["survival"] == pytest.approx(float(survival(4)), rel=1e-12)
    assert row["birnbaum"] == pytest.approx(float(birnbaum(group, position, 4)), rel=1e-9)
    assert row["share"] == pytest.approx(float(caused / (1 - car_survival(4, **AGES))), rel=5e-5)


def test_each_group_has_its_survival_and_the_shares_sum_to_one(explained):
    for name, survivals in element_survivals(4, AGES).items():
        survival = mp.fprod(survivals) if name in "ABC" else 1 - mp.fprod(1 - s for s in survivals)
        assert explained["groups"][name]["survival"] == pytest.approx(float(survival), rel=1e-12)
    assert set(explained["groups"]) == set(GROUPS)
    for table in ("groups", "elements"):
        shares = [row["share"] for row in explained[table].values()]
        assert shares == sorted(shares, reverse=True)
        assert sum(shares) == pytest.approx(1)


def test_the_life_gained_is_listed_for_what_ages(explained):
    gains = explained["renewal_gains"]
    for group in "AC":
        gain = car_residual_life(0.99, **AGES | {group: 0}) - car_residual_life(0.99, **AGES)
        assert gains[group]["gain"] == pytest.approx(gain, rel=1e-9)
    assert len(gains) == 2 + 6 + 4
    assert explained["renewal_risks"]["C"]["risk"] == pytest.approx(float(1 - car_survival(4, A=28)))


@pytest.mark.parametrize("horizon", [0.01, 5, 1e9])
def test_shares_in_a_series_follow_the_hazards_even_if_those_start_infinite(explain, horizon):
    weak, strong = (given("weibull", scale=scale, shape=0.5) for scale in (1, 9))
    decision = explain(
        f"assembly_risk(top, 0, {horizon} years)", top=system(series=["a", "b"]), a=weak, b=strong
    )
    assert tables(decision)["elements"]["a"]["share"] == pytest.approx(3 / 4, rel=1e-5)


def test_a_shared_element_and_copies_are_each_listed_once(explain):
    top = system(parallel=[{"series": ["power", "x"]}, {"series": ["power", {"copies": 2, "of": "y"}]}])
    decision = explain(
        "assembly_risk(top, 0, 1 year)", top=top, power=failing(0.1), x=failing(0.2), y=failing(0.3)
    )
    rows = tables(decision)["elements"]
    assert {name: row["copies"] for name, row in rows.items()} == {"power": 1, "x": 1, "y": 2}
    expected = {"power": 1 - 0.2 * (1 - 0.7**2), "x": 0.9 * (1 - 0.7**2), "y": 0.9 * 0.2 * 0.7}
    assert {name: row["birnbaum"] for name, row in rows.items()} == pytest.approx(expected)


def test_without_risk_there_are_no_shares(explain):
    decision = explain("assembly_risk(top, 1 year, 0)", top=system(series=["x"]), x=failing(0.1))
    assert tables(decision)["elements"]["x"]["share"] is None


def test_a_long_table_is_cut_and_says_so(explain):
    elements = {f"e{i}": failing(i / 1000) for i in range(1, 51)}
    decision = explain("assembly_risk(top, 0, 1 year)", top=system(series=list(elements)), **elements)
    assert list(tables(decision)["elements"]) == [f"e{i}" for i in range(50, 20, -1)]
    assert "the first 30 of 50" in decision.explain()


def test_the_first_to_renew_is_the_one_that_leaves_the_least_risk(engine, car):
    cases = [(28, 28), (28, 5), (10, 30), (40, 33), (40, 29)]
    best = [max("AC", key=lambda g: car_survival(4, **{"A": a, "C": c, g: 0})) for a, c in cases]
    ages, bogies = zip(*cases, strict=True)
    assert engine.call("renew_first", car, ages, 4, C=bogies).tolist() == best
    assert set(best) == {"A", "C"}
    assert engine.call("renew_first", car, 28, 4, among="B, springs, wheelsets", C=5) == "wheelsets"


@pytest.mark.parametrize(
    "element", [failing(0.1), given("gamma", shape=1, scale=7), given("weibull", scale=9, shape=0.5)]
)
def test_nothing_is_named_where_renewal_does_not_help(explain, element):
    decision = explain("renew_first(top, 20 years, 1 year)", top=system(series=["x"]), x=element)
    assert decision.values["answer"] == "-"
    assert "no allowed renewal lowers the risk" in decision.explain()


def test_renewing_a_part_that_has_run_in_shows_as_a_loss(explain):
    models = {"top": system(series=["x"]), "x": given("weibull", scale=1, shape=0.5)}
    decision = explain("assembly_residual_life(top, 4 years, 0.9)", **models)
    assert tables(decision)["renewal_gains"]["x"]["gain"] == pytest.approx(4 * math.log(0.9))
