"""A policy's fields, laid over those of its part type."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rsl_engine.base.errors import suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.units import Quantity, UnitError, convert, parse_unit
from rsl_engine.base.words import tr
from rsl_engine.policy.loading.document import Document

_NO_LIMIT = tr("`{key}` should name a parameter that is a number in a unit like this field's")
_OF_ANY_TYPE = {"type", "title", "id", "optional", "adjustable"}


def read_field(document: Document, name: str, entry: Any, base: Field | None) -> Field | None:
    entry = {"type": entry} if isinstance(entry, str) else entry
    if base is None or not isinstance(entry, dict):
        return document.validate(Field, entry, ("fields", name))
    field = document.validate(Field, _inherited(base, entry) | entry, ("fields", name))
    return field and field.model_copy(update={"aliases": tuple(dict.fromkeys(field.aliases + base.aliases))})


def _inherited(base: Field, entry: Mapping[str, Any]) -> dict[str, Any]:
    """Limits hold in any like unit. They are dropped only where the field now means something else."""
    kept = {key: getattr(base, key) for key in base.model_fields_set}
    kind = str(entry.get("type", base.type)).replace("integer", "number")
    if kind == base.kind == "number":
        with suppress(UnitError):
            unit = entry.get("unit", base.unit)
            convert(1.0, base.unit, None if unit is None else str(unit))

            def with_unit(given: Any) -> str:
                return str(Quantity(Quantity.parse(given).to(base.unit), base.unit))

            limits = {
                key: with_unit(kept[key]) for key in ("min", "max", "default") if kept.get(key) is not None
            }
            return (
                kept | limits | {"choices": tuple(map(with_unit, base.choices))}
                if unit != base.unit
                else kept
            )
    elif kind == base.kind:
        return kept
    return {key: kept[key] for key in kept.keys() & _OF_ANY_TYPE}


def check_advice_limits(
    document: Document, fields: Mapping[str, Field], parameters: Mapping[str, Any]
) -> None:
    for name, field in fields.items():
        for key, limit in (("advice_min", field.advice_min), ("advice_max", field.advice_max)):
            given = parameters.get(limit or "")
            fits = isinstance(given, Quantity) and parse_unit(given.unit).is_like(parse_unit(field.unit))
            if limit is not None and not (fits and field.kind == "number"):
                hint = suggest(limit, parameters)
                document.report(("fields", name, key), _NO_LIMIT.format(key=key), hint)
