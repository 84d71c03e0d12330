from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import PositiveFloat

from rsl_engine import Engine
from rsl_engine.plugin import (
    Age,
    Check,
    Distribution,
    Estimator,
    Field,
    Model,
    Number,
    PartType,
    Value,
    Words,
    decision,
    hook,
)
from rsl_engine.testing import assert_conforms, check_plugin


@pytest.mark.parametrize("name", [plugin.name for plugin in Engine().plugins])
def test_every_shipped_plugin_conforms(engine, name):
    results = check_plugin(name, engine=engine)
    assert results
    assert [result for result in results if not result.passed] == []


def plugin(**offers):
    return SimpleNamespace(__name__="planted", **{name: hook(lambda o=o: [o]) for name, o in offers.items()})


def faults(**offers):
    engine = Engine([plugin(**offers)], installed=False)
    return "\n".join(fault for result in check_plugin("planted", engine=engine) for fault in result.faults)


class Square(Distribution):
    name = "square"
    unit_powers = {"scale": 1}
    scale: PositiveFloat

    def cumulative_hazard(self, age):
        return (age / self.scale) ** 2


def square(self, age):
    return Square.cumulative_hazard(self, age)


@pytest.mark.parametrize(
    ("methods", "fault"),
    [
        ({"cumulative_hazard": lambda self, age: square(self, age) + 0.01}, "does not start at 0"),
        ({"cumulative_hazard": lambda self, age: np.sin(square(self, age)) ** 2}, "H falls"),
        ({"cumulative_hazard": lambda self, age: np.tanh(square(self, age))}, "does not rise"),
        ({"cumulative_hazard": lambda self, age: -np.log(1 - square(self, age))}, "H is NaN"),
        ({"cumulative_hazard": lambda self, age: -np.log1p(np.expm1(-square(self, age)))}, "far in the tail"),
        ({"cumulative_hazard": lambda self, age: square(self, age).sum()}, "gives shape"),
        ({"age_at": lambda self, level: self.scale * level**0.501}, "`age_at("),
        ({"hazard": lambda self, age: age / self.scale**2}, "`hazard("),
        ({"added_hazard": lambda self, age, span: square(self, span)}, "`added_hazard("),
        ({"span_until": lambda self, age, added: self.scale * np.sqrt(added)}, "`span_until("),
        ({"time_alive": lambda self, age, span: np.minimum(span, self.scale)}, "`time_alive("),
        ({"mean_life": lambda self: self.scale}, "`mean_life()`"),
        ({"hazard": lambda self, age: 2 * age / self.scale**2 * (np.size(age) > 1)}, "a value alone"),
        (
            {"hazard": lambda self, age: np.where(age < 9 * self.scale, 2 * age / self.scale**2, np.nan)},
            "in the tail",
        ),
        ({"hazard": lambda self, age: 1 / 0}, "raised ZeroDivisionError"),
    ],
)
def test_a_planted_fault_in_a_law_is_caught(methods, fault):
    assert fault in faults(rsl_distributions=type("Faulty", (Square,), {"__module__": __name__, **methods}))


def estimator(scale):
    class Guess(Estimator):
        name = "guess"

        def columns(self, task, headers):
            return {"time": Field(type="number", unit=task.unit)}

        def fit(self, data, task):
            return Model(Square(scale=scale(data["time"])), task.unit)

    return Guess


@pytest.mark.parametrize(
    ("scale", "fault"),
    [
        (lambda times: times[0], "order of the rows"),
        (lambda times: times.mean() + 1, "giving the data in hours"),
    ],
)
def test_a_planted_fault_in_an_estimator_is_caught(scale, fault):
    assert fault in faults(rsl_distributions=Square, rsl_estimators=estimator(scale))


def function(body):
    @decision(returns=Number, formula="")
    def risk(model: Model, age: Age):
        return body(model.law.cumulative_hazard(age))

    return risk


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (np.nan_to_num, "it must stay unknown"),
        (lambda level: np.fmin(level, 1), "it must stay unknown"),
        (lambda level: level / level.max(), "depends on the other rows"),
        (np.sort, "depends on the other rows"),
        (np.unique_counts, "returned shape"),
    ],
)
def test_a_planted_fault_in_a_function_is_caught(body, fault):
    assert fault in faults(rsl_decisions=function(body))


def test_a_planted_fault_in_a_part_type_or_a_policy_is_caught(write):
    fields = {"run": Field(type="number", unit="km")}
    assert "cannot give km in hours" in faults(
        rsl_part_types=PartType("p", fields, [], {"v": Value("run", "hours")})
    )
    assert "not among its fields" in faults(
        rsl_part_types=PartType("p", fields, [Check("ran", "true", Words("x"))])
    )
    rules = "verdicts: [a, b]\nrules: [{id: r, when: 'true', verdict: b}]\n"
    path = write(
        "p/policy.yaml", f"rsl: 1\nname: p\n{rules}tests: [{{name: t, record: {{}}, expect: {{verdict: a}}}}]"
    )
    assert "its test `t` fails" in faults(rsl_policies=path.parent)


def test_the_pytest_helper_passes_sound_offers_and_fails_faulty_ones():
    sound = {"rsl_distributions": Square, "rsl_estimators": estimator(np.median)}
    assert_conforms(plugin(**sound, rsl_decisions=function(np.sqrt)))
    with pytest.raises(AssertionError, match="function `risk`: "):
        assert_conforms(plugin(**sound, rsl_decisions=function(np.sort)))
