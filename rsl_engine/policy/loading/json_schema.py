"""The JSON Schema of a policy file, for editors, with the installed plugins' laws and options."""

from typing import Any

from pydantic import BaseModel

from rsl_engine.base.fields import Field
from rsl_engine.base.units import UNIT_NAMES
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.loading.schema import (
    VERSION,
    DatedEntry,
    Expectation,
    FitEntry,
    GroupEntry,
    ModelEntry,
    PolicyFile,
    RuleEntry,
    TableEntry,
    TestEntry,
    UnitEntry,
    ValueEntry,
)
from rsl_engine.tables.options import TABLE_KEYS

Json = dict[str, Any]
_SCALAR = ["string", "number", "boolean"]
"""An editor types `0205` and `no` as YAML does, while the engine takes either as text."""


def policy_schema(registry: Registry) -> Json:
    definitions: Json = {}

    def of(model: type[BaseModel], **properties: Json) -> Json:
        schema = model.model_json_schema(by_alias=True, ref_template=f"#/$defs/{model.__name__}.{{model}}")
        definitions.update(
            {f"{model.__name__}.{name}": part for name, part in schema.pop("$defs", {}).items()}
        )
        return schema | {"properties": schema.get("properties", {}) | properties}

    def named(entry: Json) -> Json:
        return {"type": ["object", "null"], "additionalProperties": entry}

    def when(key: str, name: str, then: Json, *, default: bool = False) -> Json:
        return {
            "if": {"properties": {key: {"const": name}}, "required": [] if default else [key]},
            "then": then,
        }

    laws = registry.laws()
    families = [f"^{name}[.]" for name in registry.names("law") if name not in {law.name for law in laws}]
    fit = of(FitEntry, by={"type": ["string", "array"]}, estimator={"enum": registry.names("estimator")})
    fit["properties"]["read"] = {
        "type": "object",
        "propertyNames": {"enum": TABLE_KEYS},
    }
    fit["allOf"] = []
    for estimator in map(registry.estimator, registry.names("estimator")):
        options = of(estimator, **dict.fromkeys(FitEntry.model_fields, {}))  # noqa: RUF024
        fit["allOf"].append(when("estimator", estimator.name, options, default=estimator.default))
    law_names = [{"enum": [law.name for law in laws]}, *({"pattern": family} for family in families)]
    model = of(
        ModelEntry,
        unit={"anyOf": [{"enum": sorted(UNIT_NAMES)}, {"type": "string"}]},
        fit=fit,
        law={"anyOf": [*law_names, {"type": "string"}]},
    )
    # An estimator may take a word of its own for the law, so the list binds only beside `params`.
    model["allOf"] = [{"if": {"required": ["params"]}, "then": {"properties": {"law": {"anyOf": law_names}}}}]
    model["allOf"] += [when("law", law.name, {"properties": {"params": of(law)}}) for law in laws]
    field: Json = of(Field) | {"required": []}
    short = field["properties"]["type"]
    key = field | {"properties": field["properties"] | {"band": {"type": "boolean"}}}
    table = of(TableEntry, keys=named({"anyOf": [short, key]}), results=named({"anyOf": [short, field]}))
    parameter = {"type": [*_SCALAR, "array"]}
    policy = of(
        PolicyFile,
        rsl={"enum": [int(VERSION), VERSION]},
        part={"enum": registry.names("part type")},
        fields=named({"anyOf": [short, field]}),
        parameters=named({"anyOf": [parameter, of(DatedEntry, dated=named(parameter))]}),
        units=named({"anyOf": [{"type": ["string", "null"]}, of(UnitEntry)]}),
        tables=named(table),
        groups=named(of(GroupEntry)),
        models=named(model),
        values=named({"anyOf": [{"type": "string"}, of(ValueEntry)]}),
        rules={"type": "array", "minItems": 1, "items": of(RuleEntry)},
        tests={"type": ["array", "null"], "items": of(TestEntry, expect=of(Expectation))},
    )
    policy["anyOf"] = [{"required": [source]} for source in ("rules", "part", "include")]
    # Only a policy with units of its own may use one that is not listed.
    listed = {
        "properties": {"unit": {"enum": sorted({*UNIT_NAMES, *(unit.name for unit in registry.units())})}}
    }
    policy["if"] = {"anyOf": [{"required": ["units"]}, {"required": ["include"]}]}
    policy["else"] = {
        "properties": {
            "models": named({"if": {"properties": {"unit": {"pattern": "[*/^]"}}}, "else": listed})
        }
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "rsl-engine policy"}
    schema: Json = _any_scalar_is_text(
        policy | head | {"description": "A policy file.", "$defs": definitions}
    )
    return schema


def _any_scalar_is_text(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_any_scalar_is_text(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    loose = {key: _any_scalar_is_text(item) for key, item in schema.items()}
    return loose | {"type": _SCALAR} if loose.get("type") == "string" else loose
