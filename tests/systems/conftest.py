import pytest

from systems.diagrams import policy_text


@pytest.fixture
def diagram(load):
    """The model `top` of a policy with these models."""
    return lambda **models: load(policy_text(models)).models["top"]


@pytest.fixture(scope="session")
def car_policy(engine):
    return engine.load_policy("passenger-car")


@pytest.fixture(scope="session")
def car(car_policy):
    return car_policy.models["whole_car"]
