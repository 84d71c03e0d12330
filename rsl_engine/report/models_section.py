"""Each model with its data, warnings and plots."""

import base64
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from rsl_engine.base.errors import RslError, as_text
from rsl_engine.models.cards import CohortCard, ModelCard
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.decision import Decision
from rsl_engine.report.charts import Chart, charts_of
from rsl_engine.report.subjects import EvaluatedParts, PlotSubject

MOST_MODELS, MOST_COHORTS, MOST_PLOTS = 12, 3, 24
"""Shown in full: models, cohorts of each, and plots in all."""
MOST_ROWS = 40
"""In a table of cohorts or of other models."""


@dataclass(frozen=True)
class Picture:
    """An image as a data address, or the fault that there is in its place."""

    title: str
    address: str | None
    fault: str | None = None

    @classmethod
    def of(cls, title: str, svg: bytes) -> "Picture":
        """As an image, a plot can neither clash with the page's ids nor run anything."""
        return cls(title, "data:image/svg+xml;base64," + base64.b64encode(svg).decode())


@dataclass(frozen=True)
class CohortView:
    card: CohortCard
    pictures: list[Picture]
    undrawn: list[str]


@dataclass(frozen=True)
class ModelView:
    name: str
    card: ModelCard
    notices: list[str]
    table: list[tuple[CohortCard, int]]
    """Cohorts with their number of parts: those shown in full, then any without a model, then the others."""
    in_full: list[CohortView]

    @property
    def unlisted_with_warnings(self) -> int:
        """The cohorts outside the table that have a warning or no model."""
        return sum(map(_needs_attention, self.card.cohorts)) - sum(
            _needs_attention(card) for card, _ in self.table
        )


@dataclass(frozen=True)
class ModelsSection:
    main: list[ModelView]
    others: list[ModelView]
    """Elements of other models, and any that the policy does not call. They have no plots."""
    unlisted: int
    warned: int
    """How many models have a warning, or a cohort that could not be fitted."""

    @property
    def faults(self) -> list[str]:
        pictures = (picture for model in self.main for cohort in model.in_full for picture in cohort.pictures)
        return list(dict.fromkeys(picture.fault for picture in pictures if picture.fault))


def models_section(evaluated: EvaluatedParts, registry: Registry, lang: str) -> ModelsSection:
    models = evaluated.policy.models
    subjects = {
        name: list(evaluated.subjects(name)) for name in islice(evaluated.called or models, MOST_MODELS)
    }
    available = {
        (name, subject.cohort): list(charts_of(subject, registry, lang))
        for name, each in subjects.items()
        for subject in each[:MOST_COHORTS]
    }
    # Every cohort's most useful plot comes before any cohort's second.
    ranked = sorted(
        ((rank, chart) for charts in available.values() for rank, chart in enumerate(_parts_first(charts))),
        key=lambda item: item[0],
    )
    pictures = {chart: _picture(chart) for _, chart in ranked[:MOST_PLOTS]}

    def in_full(subject: PlotSubject) -> CohortView:
        charts = _parts_first(available[subject.name, subject.cohort])
        return CohortView(
            subject.life_model.card.cohorts[subject.cohort],
            [pictures[chart] for chart in charts if chart in pictures],
            [chart.title for chart in charts if chart not in pictures],
        )

    def view(name: str) -> ModelView:
        model, own = models[name], subjects.get(name, [])
        table = _table(model, own, whole=not isinstance(evaluated.result, Decision))
        notices = [notice(lang) for notice in model.notices]
        return ModelView(name, model.card, notices, table, [in_full(each) for each in own[:MOST_COHORTS]])

    warned = {name for name, model in models.items() if any(map(_needs_attention, model.card.cohorts))}
    others = sorted((name for name in models if name not in subjects), key=lambda name: name not in warned)
    return ModelsSection(
        [view(name) for name in subjects],
        [view(name) for name in others[:MOST_ROWS]],
        len(others[MOST_ROWS:]),
        len(warned),
    )


def _parts_first(charts: list[Chart]) -> list[Chart]:
    return sorted(charts, key=lambda chart: not chart.shows_parts)


def _needs_attention(card: CohortCard) -> bool:
    return bool(card.warnings or card.cause)


def _table(model: LifeModel, subjects: list[PlotSubject], *, whole: bool) -> list[tuple[CohortCard, int]]:
    parts, cards = Counter({subject.cohort: len(subject.rows) for subject in subjects}), model.card.cohorts
    order = [subject.cohort for subject in subjects]
    if whole or not order:
        unfitted = [index for index, card in enumerate(cards) if card.cause][: MOST_ROWS // 2]
        order = [*dict.fromkeys([*order[:MOST_COHORTS], *unfitted, *order, *range(len(cards))])]
    return [(cards[index], parts[index]) for index in order[:MOST_ROWS]]


def _picture(chart: Chart) -> Picture:
    try:
        return Picture.of(chart.heading, chart.svg().encode())
    except RslError as fault:
        return Picture(chart.title, None, as_text(fault.words))
