"""The plots of a policy or a model, ready to draw."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rsl_engine.base.errors import InputError, PluginError, suggest
from rsl_engine.base.files import whole_file
from rsl_engine.base.languages import check_language
from rsl_engine.base.layout import one_line
from rsl_engine.base.words import tr
from rsl_engine.engine import Engine
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.plots import Plot, Scene
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.run import Run
from rsl_engine.report.subjects import Batch, Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("svg", "png")
_SAMPLED = tr("Shown: {shown} of {count} parts, chosen so that every verdict appears, not in proportion.")
_MODEL = tr("Model {name}")
_MARKS = tr("A mark shows the verdict under all the rules, not this plot's alone.")
_LACKING = tr("Parts left off for want of data: {count}.")


class Chart:
    """One plot of one cohort of one model. It is drawn anew when asked for, and threads may share it.

    Drawing raises `PluginError`, with the plugin's name, if the plot fails.
    """

    def __init__(
        self, plot: Plot, subject: Subject, registry: Registry, lang: str, fault: PluginError | None = None
    ) -> None:
        self._plot, self._subject, self._registry, self._lang, self._fault = (
            plot,
            subject,
            registry,
            lang,
            fault,
        )
        self.name: str = plot.name
        self.model: str = subject.name
        """The policy's name for the model."""
        self.cohort: Mapping[str, str] = subject.life_model.cohorts[subject.cohort].key
        self.title: str = plot.title(lang)
        self.shows_parts: bool = plot.shows_parts and len(subject.usable(plot.functions)) > 0
        """It places the given parts."""

    def __repr__(self) -> str:
        return f"Chart({self.name!r}, model={self.model!r}, cohort={dict(self.cohort)})"

    def figure(self) -> "Figure":
        """A new matplotlib figure, which pyplot knows nothing of."""
        from rsl_engine.report.drawing import house_style

        with house_style(), self._registry.blaming("plot", self.name):
            figure = self._draw()
            figure.draw_without_rendering()  # ticks are made on first use, and need the house style
            return figure

    def svg(self) -> str:
        """An `<svg>` element, which serves as a file too."""
        text = self._render("svg").decode()
        return text[text.index("<svg") :]

    def png(self) -> bytes:
        return self._render("png")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write SVG or PNG, as the extension says."""
        target = Path(path)
        if (form := target.suffix.lower()[1:]) not in FORMATS:
            raise InputError(f"cannot write a plot as {target.name}. End the name with .svg or .png.")
        content, batch = self.png() if form == "png" else self.svg().encode(), self._subject.batch
        with whole_file(target, batch.sources if batch else self._subject.life_model.sources) as draft:
            draft.write_bytes(content)

    def _render(self, form: str) -> bytes:
        from rsl_engine.report.drawing import house_style, rendered

        with house_style(), self._registry.blaming("plot", self.name):
            return rendered(self._draw(), form)

    def _draw(self) -> "Figure":
        from rsl_engine.report.drawing import blank_figure, finish

        if self._fault:
            raise self._fault
        subject, lang, figure = self._subject, self._lang, blank_figure()
        scene = Scene(subject.model, lang, subject.calls(self._plot.functions))
        notes = [self._plot.draw(figure, scene)]
        if self.shows_parts:
            shown, usable = len(scene.calls[0]), len(subject.usable(self._plot.functions))
            notes.append(_MARKS)
            notes.append(_SAMPLED.format(shown=shown, count=usable) if shown < usable else None)
            notes.append(
                _LACKING.format(count=len(subject.rows) - usable) if usable < len(subject.rows) else None
            )
        owner = [_MODEL.format(name=self.model)(lang)] * bool(self.model)
        owner += [f"{key} = {value}" for key, value in self.cohort.items()]
        caption = " ".join(note(lang) for note in notes if note)
        finish(figure, one_line(self.title), one_line(", ".join(owner)), one_line(caption), lang)
        return figure


def charts(
    policy: Policy | LifeModel,
    result: Run | Decision | None = None,
    *,
    lang: str = "en",
    model: str | None = None,
    every: bool = False,
    engine: Engine | None = None,
) -> list[Chart]:
    """The plots of each model that the policy calls, or of the one named. Those that place parts come first.

    With a `Decision`, only that part's cohort is drawn. `every` adds the plots of methods that the policy
    does not use. A `LifeModel` in place of the policy gets every plot that suits it, from the plugins of
    `engine`, which are the installed ones by default.
    """
    check_language(lang)
    if isinstance(policy, LifeModel):
        if result is not None or model is not None:
            raise InputError(
                "parts and the names of models belong to a policy. Give it in place of the model."
            )
        registry = (engine or Engine())._registry
        subjects = [Subject("", policy, index) for index, each in enumerate(policy.cohorts) if each.model]
    else:
        if model is not None and model not in policy.models:
            raise InputError(f"the policy has no model `{model}`. {suggest(model, policy.models)}")
        batch, registry = Batch(policy, result, lang), policy._evaluator.registry
        subjects = [each for name in ([model] if model else batch.called) for each in batch.subjects(name)]
    found = [chart for subject in subjects for chart in charts_of(subject, registry, lang, every=every)]
    return sorted(found, key=lambda chart: not chart.shows_parts)


def charts_of(subject: Subject, registry: Registry, lang: str, *, every: bool = False) -> Iterator[Chart]:
    """Plots of any model come last. One that cannot tell whether it applies is kept, and fails when drawn."""
    for plot in sorted(registry.plots(), key=lambda plot: not (plot.functions or plot.applies)):
        if plot.functions and subject.slots() and not (every or subject.slots(plot.functions)):
            continue
        try:
            with np.errstate(all="ignore"):
                applies, fault = plot.applies is None or plot.applies(subject.model), None
        except Exception as crash:
            applies, fault = (
                True,
                registry.fault("plot", plot.name, f"raised {type(crash).__name__}: {crash}"),
            )
        if applies:
            yield Chart(plot, subject, registry, lang, fault)
