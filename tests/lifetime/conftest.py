import numpy as np
import pytest

from expected import reference


@pytest.fixture(scope="session")
def side_frames():
    """The nine failures and the survivors, among the frames or among the cars."""

    def rows(per="per_frame"):
        known = reference("side_frame")
        failures = [{"time": time, "status": "failure", "count": 1} for time in known["failures"]]
        return [*failures, {"time": 20.0, "status": "censored", "count": known[per]["units"] - 9}]

    return rows


@pytest.fixture(scope="session")
def fleet():
    """Invented Weibull lives, each watched for a random time."""

    def rows(size=40, scale=100.0, shape=2.0, watched=200.0, seed=1, **more):
        rng = np.random.default_rng(seed)
        lives, ends = scale * rng.weibull(shape, size), watched * rng.uniform(0.2, 1, size)
        return [
            {"time": float(min(life, end)), "status": "failure" if life < end else "censored", **more}
            for life, end in zip(lives, ends, strict=True)
        ]

    return rows
