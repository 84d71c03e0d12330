"""A named model as a policy sees it: one model for each cohort."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.columns import Rows
from rsl_engine.base.errors import InputError
from rsl_engine.base.files import whole_file
from rsl_engine.base.words import Words
from rsl_engine.models.cards import CohortCard, ModelCard, Origin
from rsl_engine.models.model_file import dump_model
from rsl_engine.plugin.models import Model

MOST_COHORTS = 100_000


@dataclass(frozen=True)
class Cohort:
    """The parts that share one value of each `by` column. Without a `model`, `cause` says why."""

    key: Mapping[str, str]
    model: Model | None
    cause: Words | None = None


@dataclass(frozen=True)
class LifeModel:
    """What a fit gives: a model for each cohort, or a single one where `by` is empty."""

    unit: str
    cohorts: tuple[Cohort, ...]
    by: tuple[str, ...] = ()
    origin: Origin = Origin()  # noqa: RUF009
    notices: tuple[Words, ...] = ()
    """What the reader reported of the data file."""
    sources: tuple[Path, ...] = ()
    """The files that it was read from."""

    @classmethod
    def restore(cls, card: ModelCard, models: Sequence[Model | None], *sources: Path) -> "LifeModel":
        """From what `load_model` gives."""
        cohorts = tuple(Cohort(c.key, model, c.cause) for c, model in zip(card.cohorts, models, strict=True))
        return cls(card.unit, cohorts, card.by, card.origin, sources=sources)

    @property
    def law(self) -> str | None:
        """The law's name; None if cohorts differ in it."""
        names = {model.law.name for model in self.fitted}
        return names.pop() if len(names) == 1 else None

    @property
    def fitted(self) -> list[Model]:
        return [cohort.model for cohort in self.cohorts if cohort.model]

    @property
    def params(self) -> dict[str, Any]:
        """The parameters of a model without cohorts."""
        return self.single().law.model_dump(by_alias=True)

    def single(self) -> Model:
        if self.by:
            raise InputError(f"this model has cohorts by {', '.join(self.by)}; choose one with `cohort`")
        return self.fitted[0]

    def cohort(self, **key: object) -> "LifeModel":
        """The model of one cohort, as in `model.cohort(plant="14")`."""
        wanted = {name: str(value) for name, value in key.items()}
        for cohort, card in zip(self.cohorts, self.card.cohorts, strict=True):
            if cohort.key == wanted:
                if cohort.model is None:
                    raise InputError(f"the cohort {card.label()} has no model: {cohort.cause}")
                return LifeModel(self.unit, (Cohort({}, cohort.model),), (), self.origin)
        known = "; ".join(card.label() for card in self.card.cohorts[:20]) if self.by else "none"
        raise InputError(f"no cohort is {CohortCard(wanted).label() or 'named'}. The cohorts are: {known}.")

    @cached_property
    def card(self) -> ModelCard:
        cards = tuple(
            CohortCard.of(c.key, c.model) if c.model else CohortCard(c.key, cause=c.cause)
            for c in self.cohorts
        )
        return ModelCard(self.unit, self.by, self.origin, cards)

    def summary(self) -> dict[str, Any]:
        """What `rsl fit --json` prints."""
        cohorts = [card.summary() for card in self.card.cohorts]
        return {"law": self.law, "unit": self.unit, "estimator": self.origin.estimator, "cohorts": cohorts}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which a policy takes with `file:`."""
        with whole_file(Path(path), self.sources) as draft:
            draft.write_text(dump_model(self.card, self.fitted), encoding="utf-8", newline="\n")


def rows_by_index(index: NDArray[np.integer[Any]]) -> Iterator[tuple[int, Rows]]:
    """Each value of `index` with the rows that hold it, in their order."""
    if len(index) == 1:
        yield int(index[0]), np.zeros(1, np.intp)
        return
    small = index.astype(np.uint16) if len(index) and index.max() < 2**16 else index  # sorts by radix
    order = np.argsort(small, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(index[order])) + 1) if len(order) else ():
        yield int(index[rows[0]]), rows
