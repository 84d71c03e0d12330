"""A one-file plugin as its author wrote it for release 0.1.0. Its part, laws and data are invented.

It uses every hook and every name of `rsl_engine.plugin`. Later releases must run it unchanged.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import PositiveFloat

from rsl_engine.plugin import (
    Age,
    Answer,
    Array,
    Call,
    Check,
    Data,
    DecisionFunction,
    Distribution,
    DistributionFamily,
    Estimator,
    Evidence,
    Example,
    Exhibit,
    Field,
    FitError,
    FitTask,
    Flag,
    InputError,
    Mark,
    Mask,
    Measure,
    Model,
    Number,
    OptionError,
    PartType,
    Phrase,
    Plot,
    Probability,
    Quantity,
    Rate,
    Scene,
    Schema,
    Text,
    Value,
    Words,
    convert,
    decision,
    hook,
    suggest,
)

POWERS = {"square": 2, "cube": 3}
FEW = Words("Only {count} bearings failed.", "Отказало подшипников: {count}.")
TOO_OLD = Words(en="the maker's table ends sooner", ru="таблица завода кончается раньше")
Play = Annotated[Array, Measure(unit="mm", min=0, max=5)]


class Cubic(Distribution):
    name = "invented_cubic"
    title = Words("Cubic wear-out", ru="Кубический износ")
    unit_powers = {"scale": 1}
    examples = ({"scale": 1000},)

    scale: PositiveFloat

    def cumulative_hazard(self, age: Array) -> Array:
        return (age / self.scale) ** 3

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def age_at(self, cumulative_hazard: Array) -> Array:
        return self.scale * np.cbrt(cumulative_hazard)

    def hazard(self, age: Array) -> Array:
        return 3 * age**2 / self.scale**3

    @classmethod
    def build(cls, params, unit, models):
        """`like: NAME` takes the scale of another model."""
        if "like" not in params:
            return super().build(params, unit, models)
        other = models(params["like"])
        return cls(scale=convert(other.law.scale, other.unit, unit))


def power_law(member: str) -> type[Distribution]:
    if member not in POWERS:
        raise OptionError(f"unknown power `{member}`", ("law",), suggest(member, POWERS))

    class Power(Distribution):
        name = f"invented_power.{member}"
        unit_powers = {"scale": 1}

        scale: PositiveFloat

        def cumulative_hazard(self, age: Array) -> Array:
            return (age / self.scale) ** POWERS[member]

    return Power


class Rig(Schema):
    label: Phrase = Words("rig", "стенд")
    longest: Quantity = Quantity(50, "years")


class RigEvidence(Evidence):
    oldest: float
    label: Phrase
    remark: Words


class MeanCube(Estimator):
    """The scale is the cube root of (Σ time³ / failures)."""

    name = "invented_mean_cube"
    evidence = RigEvidence

    least_failures: int = 2
    rig: Rig = Rig()

    @classmethod
    def example(cls) -> Example:
        return Example({"time": [5.0, 7.0, 9.0]}, "hours", law=Cubic.name, options={"least_failures": 1})

    def check(self, task: FitTask) -> None:
        if task.law is not None and task.catalogue.law(task.law) is not Cubic:
            raise OptionError("it fits only the cubic law", path=("law",), hint="Leave `law` out.")

    def columns(self, task: FitTask, headers: Sequence[str]) -> Mapping[str, Field]:
        return {
            "time": Field(type="number", unit=task.unit, min=0),
            "status": Field(type="text", choices=("failure", "censored"), default="failure"),
        }

    def fit(self, data: Data, task: FitTask) -> Model:
        data.refuse(data["time"] > self.rig.longest.to(task.unit), "no rig runs so long")
        if "time" not in data or not data["time"].any():
            raise InputError(f"{data.place(int(data.rows[0]))}: no bearing has run")
        failed: Mask = data.columns["status"] == "failure"
        failures = len(data.take(failed))
        if failures < self.least_failures:
            raise FitError(FEW.format(count=failures))
        oldest = float(data["time"].max())
        columns = {"rig": Words("Rig", "Стенд"), "oldest": Words("Oldest", "Старейший")}
        return Model(
            Cubic(scale=((data["time"] ** 3).sum() / failures) ** (1 / 3)),
            task.unit,
            evidence=RigEvidence(oldest=oldest, label=self.rig.label, remark=FEW.format(count=failures)),
            log_likelihood=None,
            units=len(data),
            failures=failures,
            warnings=[FEW.format(count=failures)],
            exhibits=[Exhibit("rig", Words("The test", "Испытание"), columns, [[self.rig.label, oldest]])],
        )


def check_spares(model: Model, age, period) -> None:
    if period == 0:
        raise OptionError("the period is empty", ("period",))


def explain_spares(model: Model, age: Age, period: Age) -> list[Exhibit]:
    columns = {"moment": Words("Moment", "Момент"), "hazard": Words("Hazard", "Интенсивность")}
    rows = [[Words("today", "сегодня"), float(model.law.hazard(age)[0])]]
    return [Exhibit(key="spares", title=Words("Spares", "Запасные части"), columns=columns, rows=rows)]


@decision(
    returns=Number,
    formula=Words("growth of H over the period", "прирост H за период"),
    check=check_spares,
    explain=explain_spares,
)
def invented_spares(model: Model, age: Age, period: Age) -> Array:
    return model.law.added_hazard(age, period)


@decision(returns=Rate, formula="h(age)")
def invented_rate(model: Model, age: Age) -> Array:
    return model.law.hazard(age)


@decision(returns=Age, formula="S(age + x) / S(age) = gamma")
def invented_life(model: Model, age: Age, gamma: Probability) -> Answer:
    beyond = age > 100_000
    return Answer(np.where(beyond, np.nan, model.law.span_until(age, -np.log(gamma))), [(beyond, TOO_OLD)])


@decision(returns=Flag, formula="play > limit", example={"limit": 0.3})
def invented_loose(play: Play, *, limit: Annotated[float, Measure(unit="mm", constant=True)]) -> Mask:
    return play > limit


@decision(returns=Text, formula="the grease, or none")
def invented_grease(sealed: Flag, grease: Text):
    return np.where(sealed, "none", grease).astype(object)


BEARING = PartType(
    name="invented_bearing",
    fields={
        "tag": Field(type="text", id=True, aliases=("Позиция",)),
        "rig": Field(type="text", title="Rig"),
        "fitted": Field(type="date", title={"en": "Fitted on", "ru": "Дата установки"}),
        "play": Field(type="number", unit="mm", min=0, max=5, title=Words("Play", "Люфт")),
        "sealed": Field(type="bool", default=False, spellings={"true": ("закрытый",)}),
        "grease": Field(type="text", choices=("lithium", "calcium"), optional=True),
        "period": Field(type="integer", unit="hours", min=1, adjustable=True),
    },
    checks=[Check("fitted", "fitted <= as_of", Words("is in the future", "ещё не наступила"))],
    values={"run": Value("as_of - fitted", "hours", Words("Time run", "Наработка подшипника"))},
)


def worst_mark(call: Call) -> Mark:
    return max(call.marks, key=lambda mark: mark.severity)


def draw(figure, scene: Scene) -> Words:
    law, axes = scene.model.law, figure.subplots()
    ages = np.linspace(0, law.mean_life(), 20)
    axes.plot(ages, law.cumulative_hazard(ages), label="H")
    axes.set_xlabel(scene.label(Words("Age", "Возраст"), scene.model.unit))
    axes.set_ylabel(scene.say(Words("Failures per {count}", "Отказов на {count}"), count=1.5))
    for call in filter(len, scene.calls[:1]):
        scene.place(axes, call, call.arguments["age"], call.results)
        axes.axhline(call.results.max(), color=worst_mark(call).colour)
    return Words("A bearing stands at its age.", "Подшипник нанесён по наработке.")


@hook
def rsl_distributions():
    return [Cubic, DistributionFamily("invented_power", power_law, examples=("square",))]


@hook
def rsl_estimators():
    return [MeanCube]


@hook
def rsl_decisions() -> list[DecisionFunction]:
    return [invented_spares, invented_rate, invented_life, invented_loose, invented_grease]


@hook
def rsl_part_types():
    return [BEARING]


@hook
def rsl_plots():
    return [
        Plot(
            "invented-spares",
            Words("Spares needed", "Потребность в запасе"),
            draw,
            applies=lambda model: isinstance(model.law, Cubic),
            functions=("invented_spares",),
            shows_parts=True,
        )
    ]


@hook
def rsl_policies():
    return [Path(__file__).with_name("invented-bearings")]
