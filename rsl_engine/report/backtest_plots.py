"""Draws a back-test: the failures expected of each group, beside those that came."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from rsl_engine.base.layout import one_line
from rsl_engine.base.words import tr
from rsl_engine.history.backtests.results import Comparison, Cut
from rsl_engine.report.drawing import blank_figure, finish, house_style, rendered
from rsl_engine.report.models_section import Picture

_MOST_GROUPS, _LONGEST_NAME = 25, 40
_PERIOD = tr("Failures after {cut}, up to {until}")
_EXPECTED = tr("Expected, with the 90% interval")
_LARGEST = tr("Shown: the {count} groups with most failures.")
_OBSERVED = [
    (("holds", "too_few"), "o", "#1c222b", tr("Observed")),
    (("understates",), "X", "#c0262d", tr("Observed: risk understated")),
    (("overstates",), "D", "#2b7f8c", tr("Observed: risk overstated")),
]


def comparison_pictures(cut: Cut, lang: str) -> Iterator[Picture]:
    """One for each of the cut's sections."""
    for heading, groups in cut.sections():
        largest = sorted(groups, key=lambda group: -max(group.expected, group.observed))[:_MOST_GROUPS]
        shown = [group for group in groups if group in largest]
        caption = _LARGEST.format(count=len(shown))(lang) if len(shown) < len(groups) else ""
        with house_style():
            figure = blank_figure()
            figure.set_figheight(0.6 + 0.24 * len(shown))
            _draw(figure.subplots(), shown, lang)
            title = one_line(heading(lang))
            finish(figure, title, _PERIOD.format(cut=cut.cut, until=cut.until)(lang), caption, lang)
            picture = Picture.of(title, rendered(figure, "svg"))
        yield picture


def _draw(axes: Axes, groups: Sequence[Comparison], lang: str) -> None:
    places = np.arange(len(groups))
    low, high, expected, observed = np.array([(g.low, g.high, g.expected, g.observed) for g in groups]).T
    axes.hlines(places, low, high, color="C0", alpha=0.25, linewidth=9, gid="intervals")
    axes.plot(expected, places, "|", color="C0", markersize=12, mew=2, label=_EXPECTED(lang), gid="expected")
    for findings, marker, colour, label in _OBSERVED:
        if rows := [at for at, group in enumerate(groups) if group.finding in findings]:
            axes.plot(observed[rows], rows, marker, color=colour, clip_on=False, zorder=5, label=label(lang))
    names = [one_line(group.title(lang)) for group in groups]
    axes.set_yticks(places, [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names])
    axes.set(ylim=(len(groups) - 0.5, -0.5), xlim=(0, None), xlabel=tr("Failures")(lang))
    axes.locator_params(axis="x", integer=True)
