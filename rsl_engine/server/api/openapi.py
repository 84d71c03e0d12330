"""The OpenAPI document. It is made when asked for, so it shows the policies served at that moment."""

import re
from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from rsl_engine.policy.policy import Policy
from rsl_engine.server.served_policies import describe

Json = dict[str, Any]
_TYPES = {"text": "string", "date": "string", "bool": "boolean", "list": "array"}


def with_tokens(document: Json, public: Iterable[str]) -> Json:
    document = deepcopy(document)
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}]
    for path in public:
        document["paths"][path]["get"]["security"] = []
    return document


def with_policies(document: Json, policies: Iterable[Policy], lang: str) -> Json:
    """Each policy gets paths of its own beside the general ones, in which its records are typed."""
    document = deepcopy(document)
    paths, schemas = document["paths"], document["components"]["schemas"]
    for policy in policies:
        name = re.sub(r"[^A-Za-z0-9]", "_", policy.name)
        while f"Record_{name}" in schemas:
            name += "_"
        schemas[f"Record_{name}"] = _record(describe(policy, lang))
        reference = {"$ref": f"#/components/schemas/Record_{name}"}
        for action, typed in (
            ("decide", {"record": reference}),
            ("evaluate", {"records": {"type": "array", "items": reference}}),
        ):
            post = deepcopy(paths[f"/v1/policies/{{name}}/{action}"]["post"])
            post["operationId"] = f"{action}_{name}"
            post["parameters"] = [each for each in post["parameters"] if each["in"] != "path"]
            body = post["requestBody"]["content"]["application/json"]["schema"]
            body["title"], body["properties"] = f"{body['title']}_{name}", body["properties"] | typed
            paths[f"/v1/policies/{policy.name}/{action}"] = {"post": post}
    return document


def _record(policy: Json) -> Json:
    return {
        "type": "object",
        "description": f"{policy['title']}. A value that is absent or null is missing.",
        "properties": {field["name"]: _property(field) for field in policy["fields"]},
    }


def _property(field: Json) -> Json:
    """No `default` is given: a generated client would go on sending it after the policy had changed."""
    kind = _TYPES.get(field["type"], field["type"])
    schema: Json = {"type": [kind, "null"], "description": field["title"]}
    if field["unit"]:
        schema |= {"description": f"{field['title']}, {field['unit_title']}", "x-unit": field["unit"]}
    if field["type"] == "date":
        schema["format"] = "date"
    if kind in ("number", "integer"):
        limits = {"minimum": field["min"], "maximum": field["max"]}
        schema |= {key: limit for key, limit in limits.items() if limit is not None}
    if kind == "array":
        schema["items"] = {"type": "string", **({"enum": field["choices"]} if field["choices"] else {})}
    elif field["choices"]:
        schema["enum"] = [*field["choices"], None]
    return schema
