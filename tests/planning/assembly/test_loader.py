import pickle

import pytest

from rsl_engine import Assembly, InputError, PolicyError

RISK = "    risk: risk\n"


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("budget: 0.19", "budget: 5", 6, "above 0 and below 1"),
        ("budget: 0.19", "budget: nan", 6, "above 0 and below 1"),
        ("budget: 0.19", "budget: 1%", 6, "Write 1% as 0.01"),
        ("budget: 0.19", "budget: period", 6, "without a unit"),
        ("budget: 0.19", "budget: 0.19\nbudget: 0.5", 7, "repeated"),
        ("count: 2", "count: 0", 9, "`count` should be greater"),
        ("count: 2", "cuont: 2", 9, "Did you mean `count`?"),
        ("    count: 2\n", "", 8, "`count` is missing"),
        ("policy: wheel.yaml", "policy: weel.yaml", 10, "there is no policy"),
        ("serial: {type: text, id: true}", "serial: text", 10, "no id field"),
        (RISK, "    risk: rsk\n", 11, "Did you mean `risk`?"),
        (RISK, "    risk: size\n", 11, "cannot be a risk"),
        (RISK, RISK + "    alike: {sise: same}\n", 12, "Did you mean `size`?"),
        (RISK, RISK + "    alike: {size: 2 months}\n", 12, "cannot convert months to mm"),
        (RISK, RISK + "    alike: {size: -2 mm}\n", 12, "negative"),
        (RISK, RISK + "    alike: {size: equal}\n", 12, "Write `same`"),
        (RISK, RISK + "    alike: {size: 2,5 mm}\n", 12, "decimal point"),
        (RISK, RISK + "    alike: {sound: 1}\n", 12, "only be `same`"),
        (RISK, RISK + "    alike: {period: same}\n", 12, "depends on the order"),
        ("cost: 100", "cost: -1", 12, "`cost` should be greater"),
        ("{risk: 0}", "{risk: 0,5}", 12, "decimal point"),
        ("{risk: 0}", "{risk: low}", 12, "not a number"),
        ("{risk: 0}", "{risk: 0, period: 1}", 12, "not a field that the policy `wheel` takes from a part"),
        ("unit: years", "unit: km", 5, "cannot convert km to months"),
        (", unit: years", "", 5, "cannot convert a bare number to months"),
        ("{type: number, unit: years}", "text", 5, "of the type text here"),
        ("order: {type", "serial: {type", 4, "cannot stand in for `serial`"),
        ("rsl: 1\nassembly", "rsl: 2\nassembly", 1, "format 1, not 2"),
    ],
)
def test_a_fault_is_named_with_its_place_in_both_languages(axle, old, new, line, message):
    with pytest.raises(PolicyError) as caught:
        axle((old, new))
    problem = next(problem for problem in caught.value.problems if message in str(problem))
    assert (problem.file.endswith("assembly.yaml"), problem.line) == (True, line)
    assert problem("ru") != problem("en")


def test_the_faults_of_the_file_and_of_its_policy_come_together(axle):
    with pytest.raises(PolicyError) as caught:
        axle(("budget: 0.19", "budget: 5"), ("not sound", "not sond"))
    assert [problem.file[-10:] for problem in caught.value.problems] == ["embly.yaml", "wheel.yaml"]


def test_a_policy_or_a_missing_file_is_not_taken_for_an_assembly(axle):
    with pytest.raises(PolicyError, match="this is not an assembly file"):
        Assembly(axle().path.with_name("wheel.yaml"))
    with pytest.raises(InputError, match="no assembly file"):
        Assembly("side-frame")


def test_a_misspelt_period_is_warned_of(axle):
    unit = axle(("period: {type: number, unit: years}", "perod: {type: number, unit: years}"))
    plan = unit.plan([{"order": "A", "perod": 4}], {"wheel": [{"serial": "w", "risk": 0.1, "period": 1}]})
    assert "assembly.yaml:5: no policy has a field `perod`" in plan.warnings[0]
    assert "Did you mean `period`?" in plan.warnings[0]


def test_an_assembly_can_go_to_another_process(axle):
    unit = axle()
    asked = [{"order": "A", "period": 1}], {"wheel": [{"serial": "w", "risk": 0.1}]}
    assert unit.plan(*asked).to_dict() == pickle.loads(pickle.dumps(unit)).plan(*asked).to_dict()
