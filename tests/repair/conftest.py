import numpy as np
import pytest

from rsl_engine import Engine
from rsl_engine.plugin import Distribution, hook


class Bathtub(Distribution):
    """Given only as H: early failures, then wear-out."""

    name = "test_bathtub"

    def cumulative_hazard(self, age):
        return 0.2 * np.sqrt(age) + age**4


class BareWeibull(Distribution):
    name = "test_bare_weibull"
    scale: float
    shape: float

    def cumulative_hazard(self, age):
        return (age / self.scale) ** self.shape


class FixedLife(Distribution):
    name = "test_fixed_life"

    def support(self):
        return 0.0, 1.0

    def cumulative_hazard(self, age):
        return np.where(age < 1, 0.0, np.inf)


class Laws:
    @hook
    def rsl_distributions(self):
        return [Bathtub, BareWeibull, FixedLife]


LAWS = {
    "weibull": ("weibull", {"scale": 1, "shape": 2.5}),
    "rayleigh": ("weibull", {"scale": 1, "shape": 2}),
    "gamma2": ("gamma", {"shape": 2, "scale": 0.5}),
    "cosine": ("cosine", {"mean": 1}),
    "normal": ("normal", {"mean": 1, "sd": 0.3}),
    "lognormal": ("lognormal", {"mu": 0, "sigma": 0.7}),
    "exponential": ("exponential", {"rate": 1}),
    "falling": ("weibull", {"scale": 1, "shape": 0.7}),
    "bare_weibull": ("test_bare_weibull", {"scale": 1, "shape": 2.5}),
    "bare_exponential": ("test_bare_weibull", {"scale": 1, "shape": 1}),
    "bathtub": ("test_bathtub", {}),
    "fixed": ("test_fixed_life", {}),
}


@pytest.fixture(scope="package")
def engine():
    return Engine(plugins=[Laws()])


@pytest.fixture(scope="package")
def laws(engine):
    return {name: engine.model(law, unit="years", params=params) for name, (law, params) in LAWS.items()}


@pytest.fixture
def traced(load):
    """The value of an expression on the model `life`, and all that its trace says of it."""

    def traced(name, expression):
        law, params = LAWS[name]
        policy = load(f"""
            rsl: 1
            name: probe
            fields: {{serial: {{type: text, id: true}}}}
            models: {{life: {{law: {law}, unit: years, params: {params}}}}}
            values:
              x: {expression}
            verdicts: [accept, reject]
            rules: [{{id: gap, when: missing(x), verdict: reject}}]
        """)
        decision = policy.decide({"serial": "1"}, as_of="2026-01-01")
        entry = decision.trace["values"][0]
        return decision.values["x"], " ".join([entry["cause"] or "", *entry["notes"]])

    return traced
