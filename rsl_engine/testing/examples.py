"""The laws, data and models that the suite tries a plugin's offers on."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from rsl_engine.base.columns import Array
from rsl_engine.base.errors import FitError, InputError
from rsl_engine.history.fitting import fit_model
from rsl_engine.language.covariates import CovariateReader
from rsl_engine.models.cohorts import Cohort, LifeModel
from rsl_engine.models.fitting import Fitter
from rsl_engine.plugin.distributions import Distribution, DistributionFamily
from rsl_engine.plugin.estimators import Estimator, Example
from rsl_engine.plugin.models import Model, TrackRecord
from rsl_engine.plugin.registry import Registry

UNIT = "months"
LIVES = {
    "time": (100 * np.sqrt(-np.log1p(-(np.arange(30) + 0.5) / 30))).round(2).tolist(),
    "status": ["failure"] * 30,
}
"""Invented."""


class Untried(Exception):
    """The suite cannot make an example for an offer. The message says how its author can give one."""


class SampleLaw(Distribution):
    """A law that ages, and that gives only H."""

    name = "stock"
    scale: float = 100.0

    def cumulative_hazard(self, age: Array) -> Array:
        return (age / self.scale) ** 2.5 + age / self.scale / 10


def as_model(law: Distribution) -> LifeModel:
    """With a track record, so that functions which need one can be tried on it."""
    return LifeModel(UNIT, (Cohort({}, Model(law, UNIT, track_record=TrackRecord("too_few"))),))


def example_laws(offer: type[Distribution] | DistributionFamily) -> list[Distribution]:
    if isinstance(offer, DistributionFamily):
        if not offer.examples:
            raise Untried("name some of its members in `examples`")
        return [law for name in offer.examples for law in example_laws(offer.member(name))]
    if offer.examples:
        return [offer.build(params, UNIT, lambda name: Model(SampleLaw(), UNIT)) for params in offer.examples]
    laws = []
    for size, shape in ((100.0, 2.5), (3e5, 1.3), (0.02, 0.7)):
        with suppress(ValidationError, InputError):
            laws.append(
                offer.build(
                    dict(_parameters(offer, size, shape)), UNIT, lambda name: Model(SampleLaw(), UNIT)
                )
            )
    if not laws:
        raise Untried("its parameters cannot be made up; give some in its `examples`")
    return laws


def _parameters(law: type[Distribution], size: float, shape: float) -> Iterator[tuple[str, float]]:
    for name, field in law.model_fields.items():
        if field.is_required():
            low, high = (
                next(
                    (v for rule in field.metadata for k in keys if (v := getattr(rule, k, None)) is not None),
                    end,
                )
                for keys, end in ((("gt", "ge"), -math.inf), (("lt", "le"), math.inf))
            )
            power = law.unit_powers.get(name)
            yield name, within(low, high, size**power if power else shape)


def within(low: float, high: float, wanted: Any) -> Any:
    """A positive number, or an array of them, moved into a range."""
    if math.isfinite(high):
        return low + (high - low) * wanted / (1 + wanted) if math.isfinite(low) else high - wanted
    return low + wanted if math.isfinite(low) else wanted


def fit(registry: Registry, estimator: type[Estimator], example: Example) -> LifeModel:
    rows = [dict(zip(example.data, cells, strict=True)) for cells in zip(*example.data.values(), strict=True)]
    how: Mapping[str, Any] = {"law": example.law, "unit": example.unit, "options": example.options}
    return fit_model(
        Fitter(registry, estimator=estimator.name, by={}, deriver=CovariateReader(registry), **how),
        rows,
    )


def estimator_example(registry: Registry, estimator: type[Estimator]) -> Example:
    """Its own, or else a sample of lives with the first law that it can fit to them."""
    if own := estimator.example():
        return own
    laws = sorted(registry.laws(), key=lambda law: (len(law.model_fields) != 2, not law.unit_powers))
    for law in (None, *(law.name for law in laws)):
        with suppress(InputError, FitError):
            fit(registry, estimator, example := Example(LIVES, UNIT, law))
            return example
    raise Untried("it cannot fit a plain sample of lives; give it an `example()`")
