"""A policy's version: a hash of all that decides, which is the same on every machine."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from rsl_engine.models.cards import ModelCard
from rsl_engine.plugin.parts import PartType
from rsl_engine.policy.compiled import CompiledPolicy


def policy_version(compiled: CompiledPolicy, includes: Mapping[str, str], part: PartType) -> str:
    """A part type's titles and messages decide nothing, so a new translation leaves the version as it is."""
    decisive = {
        "text": compiled.hash,
        "includes": [text for text in includes.values() if text],
        "tables": {name: [row.cells for row in table.rows] for name, table in compiled.tables.items()},
        "models": {name: _model(card) for name, card in compiled.models.items()},
        "overrides": {name: compiled.parameters[name] for name in compiled.overridden},
        "units": {unit.name: unit.equals for unit in compiled.units},
        "fields": {
            name: {key: getattr(field, key) for key in field.model_fields_set - {"title"}}
            for name, field in part.fields.items()
        },
        "checks": [(check.field, check.holds) for check in part.checks],
        "values": {name: (value.expression, value.unit) for name, value in part.values.items()},
        "rules": [(rule.id, rule.when, rule.verdict, rule.since, rule.until) for rule in part.rules],
    }
    return hashlib.sha256(json.dumps(decisive, sort_keys=True, default=str).encode()).hexdigest()


def _model(card: ModelCard) -> Any:
    if card.origin.kind == "given":
        return None  # it is all in the text
    origin = card.origin
    return origin.data_hash, origin.file_hash, [_rounded(cohort.params) for cohort in card.cohorts]


def _rounded(params: Any) -> Any:
    """A fit's last digits differ between processors. Any change of its data shows in their hash."""
    if isinstance(params, Mapping):
        return {name: _rounded(value) for name, value in params.items()}
    if isinstance(params, list | tuple):
        return list(map(_rounded, params))
    return f"{params:.4g}" if isinstance(params, float | int) else params
