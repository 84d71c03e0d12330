"""Model files: versioned JSON with all that a fit's results need, so that the raw data can stay behind."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rsl_engine.base.errors import InputError, RslError
from rsl_engine.base.json_text import to_json
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.units import parse_unit
from rsl_engine.base.words import Words, tr
from rsl_engine.models.cards import CohortCard, ModelCard
from rsl_engine.models.stored_cards import StoredCard, read_card, store_card
from rsl_engine.plugin.models import Model
from rsl_engine.plugin.registry import Registry

FORMAT, VERSIONS = "rsl-model", (1, 2)
"""Version 2 adds track records, covariates and more. A file that needs none of it is written as version 1."""
_INFINITIES: dict[Any, float] = {"inf": math.inf, "-inf": -math.inf}


@cache
def _cards() -> TypeAdapter[StoredCard]:
    return TypeAdapter(StoredCard)


def dump_model(card: ModelCard, fitted: Sequence[Model]) -> str:
    document = _cards().dump_python(store_card(card), warnings=False)
    models = iter(fitted)
    for cohort in document["cohorts"]:
        evidence = None if cohort["params"] is None else next(models).evidence
        cohort["evidence"] = evidence and evidence.model_dump(mode="json", by_alias=True)
        for table in cohort["exhibits"]:
            # The rows depend on this order, and JSON tools are free to reorder an object's keys.
            table["columns"] = list(table["columns"].items())
    version = 2 if card.origin.law or any(c.track_record or c.effects() for c in card.cohorts) else 1
    version = max([version, *(model.evidence.needs_version() for model in fitted if model.evidence)])
    document = json.loads(to_json(document, indent=None))
    return (
        _laid_out({"format": FORMAT, "version": version, "checksum": _checksum(document), **document}) + "\n"
    )


def _checksum(document: Any) -> str:
    """Of the content, so that it survives any layout, order of keys and way of writing a number."""
    content = json.dumps(json.loads(json.dumps(document), parse_int=float), sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _laid_out(value: Any, depth: int = 0) -> str:
    """One line for each fact of a cohort, however many numbers it holds."""
    if depth > 2 or not value or not isinstance(value, dict | list):
        return to_json(value, indent=None)
    if isinstance(value, dict):
        ends, lines = "{}", [f"{to_json(key)}: {_laid_out(item, depth + 1)}" for key, item in value.items()]
    else:
        ends, lines = "[]", [_laid_out(item, depth + 1) for item in value]
    indent = "\n" + "  " * depth
    return ends[0] + ",".join(f"{indent}  {line}" for line in lines) + indent + ends[1]


def load_model(text: str | bytes, name: str, registry: Registry) -> tuple[ModelCard, list[Model | None]]:
    """The card, and each cohort's model. `name` is for messages."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            tr("{name} is not a model file: {cause}. Write one with `rsl fit --out`.").format(
                name=name, cause=error
            )
        ) from None
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError(tr("{name} is not a model file. Write one with `rsl fit --out`.").format(name=name))
    if not isinstance(version := document.pop("version", None), int | float):
        raise InputError(
            tr("{name} is damaged: its `version` is not a number. Get a fresh copy.").format(name=name)
        )
    if version not in VERSIONS:
        raise InputError(
            tr(
                "{name} is a model file of version {version}, and this release reads up to {latest}. "
                "Upgrade rsl-engine."
            ).format(name=name, version=version, latest=VERSIONS[-1])
        )
    if document.pop("checksum", None) != _checksum(document):
        raise InputError(
            tr(
                "{name} is damaged or has been edited: its content does not match its checksum. Get a fresh "
                "copy, or write it again with `rsl fit --out`."
            ).format(name=name)
        )
    try:
        evidence = [cohort.pop("evidence") for cohort in document["cohorts"]]
        for table in (table for cohort in document["cohorts"] for table in cohort.get("exhibits", ())):
            table["columns"] = dict(table["columns"])
        card = read_card(_cards().validate_python(document))
        card = replace(card, cohorts=tuple(map(_with_infinities, card.cohorts)))
        models = [_model(card, c, kept, registry) for c, kept in zip(card.cohorts, evidence, strict=True)]
        keys = {tuple(cohort.key[column] for column in card.by) for cohort in card.cohorts}
        if not any(models) or len(keys) != len(models) or not parse_unit(card.unit):
            raise InputError(tr("it needs a unit, a fitted cohort, and no cohort twice"))
    except ValidationError as error:
        detail = error.errors()[0]
        raise InputError(
            tr("{name} is damaged: {key}: {cause}").format(
                name=name, key=".".join(map(str, detail["loc"])), cause=detail["msg"]
            )
        ) from None
    except RslError as error:
        raise InputError(Words(": ").join([name, error])) from None
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            tr("{name} is damaged: a part is missing or of the wrong type ({cause})").format(
                name=name, cause=error
            )
        ) from None
    return card, models


def read_model_file(path: Path, registry: Registry) -> tuple[ModelCard, list[Model | None]]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            tr("cannot read {path}: {cause}").format(path=path, cause=system_cause(error))
        ) from None
    card, models = load_model(content, str(path), registry)
    origin = replace(card.origin, kind="file", file=path.name, file_hash=hashlib.sha256(content).hexdigest())
    return replace(card, origin=origin), models


def _with_infinities(cohort: CohortCard) -> CohortCard:
    """JSON holds an infinite cell of a table as text."""
    tables = (
        replace(table, rows=[tuple(_INFINITIES.get(cell, cell) for cell in row) for row in table.rows])
        for table in cohort.exhibits
    )
    return replace(cohort, exhibits=tuple(tables))


def _model(card: ModelCard, cohort: CohortCard, evidence: Any, registry: Registry) -> Model | None:
    if cohort.params is None:
        return None
    context = {"catalogue": registry}
    law = registry.law(str(cohort.law)).model_validate(cohort.params, context=context)
    if evidence is not None:
        schema: Any = registry.estimator(card.origin.estimator).evidence_type(evidence)
        evidence = schema.model_validate(evidence, context=context)
    added = evidence.warnings_on_reading(law) if evidence else ()
    warnings = (
        *cohort.warnings,
        *(w for w in added if w("en") not in {old("en") for old in cohort.warnings}),
    )
    facts = cohort.log_likelihood, cohort.units, cohort.failures, warnings, cohort.exhibits
    return Model(law, card.unit, evidence, *facts, cohort.track_record, **cohort.effects())
