import re

import pytest

from expected import reference

RECORD = {
    "car": "02807311",
    "built": "1998-01-01",
    "bogies_built": "1998-01-01",
    "all_sound": True,
    "period": 3,
}


@pytest.fixture(scope="module")
def samples(car_policy):
    return car_policy.evaluate(car_policy.path.parent / "parts.csv", as_of="2026-01-01")


def test_the_policy_passes_its_own_tests(rsl):
    assert rsl("check", "passenger-car").exit_code == 0


def test_the_samples_meet_every_verdict(samples):
    verdicts = ["run_on", "run_on", "extend", "extend", "write_off", "review", "review", "undetermined"]
    assert samples.table["verdict"].to_list() == verdicts


def test_the_papers_figure_stands_beside_the_conditional_ones(car_policy):
    values = car_policy.with_parameters({"gamma": 0.9}).decide(RECORD, as_of="2026-01-01").values
    row = reference("passenger_car")["at_age"][1]
    assert values["mean_life_minus_age"] == pytest.approx(row["mean_life_minus_age"], rel=1e-8)
    assert values["mean_rsl"] == pytest.approx(row["mean_residual_life"], rel=1e-8)
    assert values["rsl_if_only_running"] == pytest.approx(row["residual_life_90"], rel=1e-8)


def test_the_explanation_names_the_group_and_stays_short(samples):
    text = samples.decision("02807311").explain()
    assert "Renew the bogies (group C)" in text
    assert "illustrative" in text
    assert len(text.splitlines()) < 100


def test_every_table_is_in_russian_too(samples):
    text = samples.decision("02807311").explain(lang="ru")
    assert "Замените тележки" in text
    assert "прирост, лет" in text
    assert not re.search("survival|share|years|Renew", text)


@pytest.mark.parametrize(
    "fault", [{"built": "2027-01-01"}, {"bogies_built": "2027-01-01"}, {"all_sound": None}, {"period": -1}]
)
def test_a_doubtful_record_is_undetermined(car_policy, fault):
    decision = car_policy.decide(RECORD | {"period": 1} | fault, as_of="2026-01-01")
    assert decision.verdict == "undetermined"
    assert next(iter(fault)) in decision.reason


def test_a_wrong_check_digit_is_pointed_out(car_policy):
    assert "check digit" in car_policy.decide(RECORD | {"car": "02807312"}, as_of="2026-01-01").explain()
