import math

import numpy as np
import pytest
from scipy import optimize, stats

from rsl_engine import InputError

# Invented. Plant 07 has one failure, the last time seen, and so no law of its own.
LIVES = {("14", 2019): [20, 31, 38, 52, 60], ("14", 2020): [55, 70, 104, 131], ("07", 2019): [90]}
POLICY = """
    rsl: 1
    name: cohorts
    fields: {plant: {type: text}, year: {type: integer}, age: {type: number, unit: months}}
    models: {life: {law: LAW, unit: months, fit: {data: lives.csv, by: [plant, year], OPTIONS}}}
    values: {rsl: "residual_life(life, age, 0.9)", low: "residual_life(life, age, 0.9, confidence=0.9)"}
    verdicts: [accept, reject]
    rules: [{id: short, when: low < 1 month, verdict: reject, because: Short.}]
"""


@pytest.fixture
def policy(load, write):
    rows = sorted((time, plant, year) for (plant, year), times in LIVES.items() for time in times)
    write("lives.csv", "time,plant,year,status\n" + "".join(f"{t},{p},{y},failure\n" for t, p, y in rows))
    return lambda options="", law="weibull": load(POLICY.replace("OPTIONS", options).replace("LAW", law))


def part(plant, year):
    return {"plant": plant, "year": year, "age": 0}


def test_each_record_gets_its_own_cohorts_model(policy):
    table = policy(law="lognormal").evaluate([part("14", 2020), part("14", 2019), part("14", 2020)]).table
    logs = [np.log(LIVES["14", year]) for year in (2020, 2019, 2020)]
    expected = [math.exp(stats.norm.ppf(0.1, each.mean(), each.std())) for each in logs]
    assert table["rsl"].to_list() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (part("39", 2019), "no cohort plant = 39"),
        (part("07", 2019), "no finite maximum"),
        (part(None, 2019), "plant"),
    ],
)
def test_an_unknown_or_unfitted_cohort_is_undetermined(policy, record, words):
    table = policy().evaluate([record, part("14", 2019)]).table
    assert table["verdict"].to_list() == ["undetermined", "accept"]
    assert words in table["reason"][0]


def test_a_thin_cohort_shares_the_pooled_shape_and_the_trace_says_so(policy):
    def score(shape):
        groups = [np.array(times, float) for times in LIVES.values()]
        return sum(
            len(t) * (1 / shape + np.log(t).mean() - np.average(np.log(t), weights=t**shape)) for t in groups
        )

    sharing = policy("share_shape_below: 3")
    thin, shape = sharing.decide(part("07", 2019)), optimize.brentq(score, 1, 20)
    assert thin.values["rsl"] == pytest.approx(90 * (-math.log(0.9)) ** (1 / shape))
    assert thin.values["low"] < thin.values["rsl"]
    assert "shares the pooled shape" in thin.explain()
    assert "pooled" not in sharing.decide(part("14", 2019)).explain()
    assert sharing.decide(part("14", 2019)).values == policy().decide(part("14", 2019)).values


def test_any_law_of_two_parameters_can_share(policy):
    sigma = math.sqrt(sum(len(times) * np.log(times).var() for times in LIVES.values()) / 10)
    model = policy("share_shape_below: 3", "lognormal").models["life"].cohort(plant="07", year=2019)
    assert model.params == pytest.approx({"mu": math.log(90), "sigma": sigma})


def test_asking_for_a_cohort_without_a_model_gives_the_cause(policy):
    model = policy().models["life"]
    with pytest.raises(InputError, match="no finite maximum"):
        model.cohort(plant="07", year=2019)
    with pytest.raises(InputError, match="The cohorts are"):
        model.cohort(plant="7", year=2019)
