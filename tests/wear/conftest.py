import pytest

from wear.simulation import FLEETS


@pytest.fixture(scope="session")
def fit(engine):
    """Fit readings in km; by default by paths, for tyres that wear from 90 to 45 mm."""

    def fit(data, estimator="wear_paths", *, unit="km", by=(), **options):
        options = {**FLEETS["clean"].options, **options}
        return engine.fit(data, unit=unit, estimator=estimator, by=by, options=options)

    return fit


@pytest.fixture(scope="session")
def report():
    """A model's tables by name, and its warnings as one text."""

    def report(model):
        cohort = model.summary()["cohorts"][0]
        counts = {row["code"]: row["readings"] for row in cohort["diagnostics"].get("cleaning", ())}
        return {**cohort["diagnostics"], "counts": counts, "warnings": " ".join(cohort["warnings"])}

    return report
