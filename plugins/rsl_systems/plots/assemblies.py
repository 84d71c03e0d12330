"""How long assemblies last, and which of their groups and elements decide that."""

from typing import TYPE_CHECKING

import numpy as np

from rsl_engine.plugin import Array, Call, Quantity, Scene, Words
from rsl_systems.ages import element_ages
from rsl_systems.assembly import Assemblies
from rsl_systems.blocks import names_in
from rsl_systems.importance import importances
from rsl_systems.locale import tr
from rsl_systems.system import System
from rsl_systems.tree import Element

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_GAMMA, _FEW, _MOST_GROUPS, _MOST_BARS, _LONGEST_NAME = 0.99, 12, 6, 20, 28
_DASHES = "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)), (0, (2, 2))
_NEW = tr("a new assembly")
_FIRST = tr(" Only the {shown} most critical of {count} are drawn.")


def _system(scene: Scene) -> System:
    assert isinstance(scene.model.law, System)
    return scene.model.law


def _call(scene: Scene) -> Call | None:
    """The first that has parts whose every element is known to be sound."""
    sound = ("assembly_residual_life", "assembly_risk", "renew_first")
    return next((call for call in scene.calls if call.function in sound and len(call)), None)


def _assemblies(system: System, call: Call) -> Assemblies:
    own = {"age", "gamma", "horizon", "renewed", "among"}
    named = {name: column for name, column in call.arguments.items() if name not in own}
    found = Assemblies(system, element_ages(system.tree, call.arguments["age"], named))
    return found.renewing(call.arguments["renewed"]) if "renewed" in call.arguments else found


def _of_one_age(system: System, ages: Array) -> Assemblies:
    return Assemblies(system, element_ages(system.tree, ages, {}))


def _life(assembly: Assemblies, gamma: float) -> Array:
    return assembly.span_until(np.full(len(assembly), -np.log(gamma)))


def _asked(call: Call) -> Array | None:
    return call.arguments.get("horizon", call.compared_with)


def _cut(shown: int, count: int) -> Words | str:
    return _FIRST.format(shown=shown, count=count) if shown < count else ""


def draw_lives(figure: "Figure", scene: Scene) -> Words:
    axes, system, call, unit = figure.subplots(), _system(scene), _call(scene), scene.model.unit
    given = scene.calls[0].constants.get("gamma") if scene.calls else None
    gamma = given if isinstance(given, float) else _USUAL_GAMMA
    own = call.arguments["age"] if call else np.zeros(0)
    median = float(_life(_of_one_age(system, np.zeros(1)), 0.5)[0])
    ages = np.linspace(0, max(1.15 * own[np.isfinite(own)].max(initial=0.0), median), 60)
    label = tr("All elements of one age, γ = {gamma}%")
    lives = _life(_of_one_age(system, ages), gamma)
    axes.plot(ages, lives, linewidth=2, label=scene.say(label, gamma=100 * gamma), gid="policy")
    caption = tr("Every element is taken to be sound today.")
    if call:
        lives = call.results if "gamma" in call.arguments else _life(_assemblies(system, call), gamma)
        scene.place(axes, call, own, lives)
        if (asked := _asked(call)) is not None and len(call) <= _FEW:
            label = tr("Required period")
            axes.vlines(own, lives, asked, color="C4", linewidth=0.7)
            axes.plot(own, asked, "k_", markersize=11, label=scene.say(label), gid="asked")
        caption = tr(
            "{sound} An assembly stands at what it has left, off the curve if its elements differ in age."
        ).format(sound=caption)
    age, life = tr("Age"), tr("Residual life")
    if scene.model.in_calendar_time:
        age, life = tr("Age", "in assemblies"), tr("Residual life", "in assemblies")
    axes.set(xlim=(0, ages[-1]), ylim=(0, None), xlabel=scene.label(age, unit))
    axes.set_ylabel(scene.label(life, unit))
    return caption


def draw_groups(figure: "Figure", scene: Scene) -> Words:
    axes, system, call = figure.subplots(), _system(scene), _call(scene)
    figure.set_figheight(3.2)
    assembly, whose = _of_one_age(system, np.zeros(1)), _NEW
    if call and len(call) == 1:
        assembly, whose = _assemblies(system, call), tr("this assembly")
    spans = np.linspace(0, min(_life(assembly, 0.01)[0], 6 * _life(assembly, 0.5)[0]), 150)
    hazards = assembly.element_hazards(spans, np.zeros(len(spans), np.intp))
    whole = np.exp(-system.diagram.cumulative_hazard(hazards))
    axes.plot(spans, whole, "k", linewidth=2.2, label=scene.say(tr("Whole")), gid="whole")

    def survival(name: str) -> Array:
        node = system.tree.named[name][0]
        if isinstance(node, Element):
            return np.exp(-hazards[node.index, :])
        return np.exp(-system.group_diagrams[node].cumulative_hazard(hazards))

    curves = {name: survival(name) for name in dict(names_in(system.definition.block))}
    weakest = sorted(curves, key=lambda name: curves[name].mean())[:_MOST_GROUPS]
    for name, dashes in zip((name for name in curves if name in weakest), _DASHES, strict=False):
        # matplotlib leaves a label that starts with an underscore out of the legend.
        axes.plot(spans, curves[name], linestyle=dashes, label=f" {_short(scene, name)}", gid=f"group {name}")
    axes.set(xlim=(0, spans[-1] or None), ylim=(0, 1.02))
    axes.set_xlabel(scene.label(tr("Time from now"), scene.model.unit))
    axes.set_ylabel(scene.say(tr("Probability of no failure")))
    return tr("For {whose}.{cut}").format(whose=whose, cut=_cut(len(weakest), len(curves)))


def draw_importance(figure: "Figure", scene: Scene) -> Words:
    system, call = _system(scene), _call(scene)
    assembly, whose, horizon = _of_one_age(system, np.zeros(1)), _NEW, np.nan
    if call:
        row = int(np.argsort(call.arguments["age"], kind="stable")[len(call) // 2])
        assembly, asked = Assemblies(system, _assemblies(system, call).ages[:, [row]]), _asked(call)
        horizon = np.nan if asked is None else float(asked[row])
        whose = tr("{id}, the batch's median by age,")
        whose = whose.format(id=call.ids[row]) if len(call) > 1 else tr("this assembly")
    horizon = horizon if 0 < horizon < np.inf else float(_life(assembly, 0.9)[0])
    elements = [each for each in importances(assembly, horizon) if each.birnbaum is not None]
    shown = sorted(elements, key=lambda each: -(each.share or 0.0))[:_MOST_BARS]
    figure.set_figheight(0.8 + 0.17 * max(len(shown), 4))
    sides = (
        ("share", tr("Share of the risk, %"), [100 * (e.share or 0.0) for e in shown]),
        (
            "birnbaum",
            tr("Birnbaum importance"),
            [e.birnbaum or 0.0 for e in shown],
        ),
    )
    names = [_short(scene, each.name) + (f" × {each.copies}" if each.copies > 1 else "") for each in shown]
    for axes, colour, (key, title, values) in zip(
        figure.subplots(1, 2, sharey=True), "02", sides, strict=True
    ):
        bars = axes.barh(range(len(shown)), values, 0.7, color=f"C{colour}", gid=key)
        axes.bar_label(bars, [scene.say(float(f"{value:.3g}")) for value in values], padding=2, size=7)
        axes.set_yticks(range(len(shown)), names)
        axes.set(xlabel=scene.say(title), xlim=(0, 1.2 * max(values) or 1), ylim=(len(shown) - 0.4, -0.6))
        axes.grid(visible=False, axis="y")
    return tr(
        "For {whose} over the next {span}. The share is how often the element's failure is what stops the "
        "assembly; Birnbaum's importance is how much its failure raises the risk.{cut}"
    ).format(whose=whose, span=Quantity(horizon, scene.model.unit), cut=_cut(len(shown), len(elements)))


def _short(scene: Scene, name: str) -> str:
    name = scene.say(scene.titles.get(name, name))
    return scene.say(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
