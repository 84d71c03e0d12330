import pytest
from scipy import stats

from rsl_engine import PolicyError
from systems.diagrams import failing, policy_text, system

FIELDS = {"id": {"type": "text", "id": True}, "plant": "text", "depot": "text"}


def fitted(data, *by):
    return {"law": "weibull", "unit": "months", "fit": {"data": data, "by": list(by)}}


@pytest.fixture
def cohorts(write):
    """Invented data. Plant R has no failed frame, and plant Q no axles in the south."""
    write(
        "frames.csv",
        "plant,time,status\nP,10,failure\nP,30,failure\nQ,50,failure\nQ,150,failure\nR,9,censored\n",
    )
    write(
        "axles.csv",
        """
        plant,depot,time,status
        P,north,20,failure
        P,north,60,failure
        P,south,100,failure
        P,south,300,failure
        Q,north,40,failure
        Q,north,60,failure
        R,north,10,failure
        R,north,20,failure
        """,
    )
    return {"frame": fitted("frames.csv", "plant"), "axle": fitted("axles.csv", "depot", "plant")}


def test_a_system_takes_each_parts_cohort_of_every_element(load, cohorts):
    models = {"top": system(series=["frame", "bogie"]), "bogie": system(series=["frame", "axle"]), **cohorts}
    values = {"new": "survival(top, 1 year)", "risk": "assembly_risk(top, 0, 1 year, axle=2 years)"}
    keys = [("P", "north"), ("P", "south"), ("Q", "north"), ("Q", "south"), ("R", "north")]
    policy = load(policy_text(models, FIELDS, **values))
    run = policy.evaluate([{"id": plant + depot, "plant": plant, "depot": depot} for plant, depot in keys])

    def survival(name, months, **key):
        params = policy.models[name].cohort(**key).params
        return stats.weibull_min.sf(months, params["shape"], scale=params["scale"])

    for plant, depot in keys[:3]:
        frame = survival("frame", 12, plant=plant)
        first, second, third = survival("axle", [12, 24, 36], plant=plant, depot=depot)
        expected = {"new": frame * first, "risk": 1 - frame * third / second}
        assert run.decision(plant + depot).values == pytest.approx(expected)
    assert run.table["risk"].to_list()[3:] == [None, None]
    assert "has no cohort" in run.decision("Qsouth").explain()
    assert "`frame` has none" in run.decision("Rnorth").explain()


def test_elements_with_no_cohort_in_common_are_refused(load, write, cohorts):
    write("axles.csv", "plant,depot,time,status\nZ,north,20,failure\nZ,north,60,failure\n")
    with pytest.raises(PolicyError, match="no cohort has a model for every element"):
        load(policy_text({"top": system(series=["frame", "axle"]), **cohorts}, FIELDS))


def test_too_many_joint_cohorts_are_refused(load, cohorts, monkeypatch):
    monkeypatch.setattr("rsl_engine.models.given.MOST_COHORTS", 3)
    with pytest.raises(PolicyError, match="combine in more than 3 ways"):
        load(policy_text({"top": system(series=["frame", "axle"]), **cohorts}, FIELDS))


def test_an_elements_own_fault_is_reported_only_where_it_is_defined(load):
    with pytest.raises(PolicyError) as refusal:
        load(policy_text({"top": system(series=["frame"]), "frame": fitted("absent.csv")}))
    assert [problem.message for problem in refusal.value.problems] == ["there is no file absent.csv"]


def test_a_system_gives_no_confidence_bound(load):
    models = {"top": system(series=["x"]), "x": failing(0.1)}
    with pytest.raises(PolicyError, match="confidence"):
        load(policy_text(models, low="residual_life(top, 1 year, 0.9, confidence=0.9)"))


def test_an_element_can_be_fitted_to_wear(engine, diagram, write):
    """Invented readings: at a wear of w mm the usages are w times 18, 20 and 22 thousand km."""
    readings = [f"{rate},{wear * rate},{90 - wear}" for wear in range(1, 44, 3) for rate in (18, 20, 22)]
    write("tyres.csv", "\n".join(["part,usage,reading", *readings]))
    options = {"nominal": "90 mm", "limit": "45 mm", "width": "3 mm", "min_count": 3}
    tyre = {"unit": "thousand_km", "fit": {"estimator": "wear_by_level", "data": "tyres.csv", **options}}
    model = diagram(top=system("km", series=[{"copies": 4, "of": "tyre"}]), tyre=tyre)
    assert engine.call("survival", model, 750_000) == pytest.approx(stats.norm.sf(750, 900, 90) ** 4)
