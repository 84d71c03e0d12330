"""What every estimator must satisfy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rsl_engine.base.columns import Array
from rsl_engine.base.units import UNIT_NAMES, convert, parse_unit
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.model_file import dump_model, load_model
from rsl_engine.plugin.estimators import Estimator, Example, FitTask
from rsl_engine.plugin.registry import Registry
from rsl_engine.testing.examples import estimator_example, fit

_LEVELS = np.array([0.01, 0.1, 0.7, 2.3])
_AGREES = 1e-6


def estimator_faults(registry: Registry, estimator: type[Estimator]) -> Iterator[str]:
    example = estimator_example(registry, estimator)
    model = fit(registry, estimator, example)
    order = np.random.default_rng(0).permutation(len(next(iter(example.data.values()))))
    shuffled = replace(
        example, data={name: [cells[row] for row in order] for name, cells in example.data.items()}
    )
    others = {
        "the order of the rows": fit(registry, estimator, shuffled),
        "saving to a model file": LifeModel.restore(
            *load_model(dump_model(model.card, model.fitted), "the model file", registry)
        ),
    }
    if converted := _in_another_unit(registry, estimator, example):
        others[f"giving the data in {converted.unit}"] = fit(registry, estimator, converted)
    expected = _lives(model, model.unit)
    for change, other in others.items():
        actual = _lives(other, model.unit)
        if (wrong := ~np.isclose(actual, expected, rtol=_AGREES, atol=0)).any():
            yield (
                f"{change} changes the fit: "
                f"a life of {expected[wrong][0]:.9g} {model.unit} becomes {actual[wrong][0]:.9g}"
            )


def _lives(model: LifeModel, unit: str) -> Array:
    return convert(model.single().law.age_at(_LEVELS), model.unit, unit)


def _in_another_unit(registry: Registry, estimator: type[Estimator], example: Example) -> Example | None:
    """The columns that the estimator reads in the model's unit are converted; None if no unit is like it."""
    own = parse_unit(example.unit)
    unit = next(
        (n for n in UNIT_NAMES.values() if n != str(own) and parse_unit(n).dimension == own.dimension), None
    )
    if unit is None:
        return None
    task = FitTask(example.law, unit, registry)
    fields = estimator.model_validate(example.options).columns(task, list(example.data))
    data = {
        name: [cell and convert(float(cell), example.unit, unit) for cell in cells]
        if name in fields and fields[name].unit == unit
        else cells
        for name, cells in example.data.items()
    }
    return replace(example, data=data, unit=unit)
