"""Diagrams as the `models` of a policy, for tests and benchmarks."""

import math

import yaml


def given(law, unit="years", **params):
    return {"law": law, "unit": unit, "params": params}


def system(unit="years", **params):
    return given("system", unit, **params)


def failing(probability):
    """An element that fails within its first year with this probability."""
    return given("exponential", rate=-math.log1p(-probability))


def policy_text(models, fields=None, **values):
    rules = [{"id": "always", "when": "1 < 2", "verdict": "reject"}]
    sections = {"fields": fields or {}, "models": models, "values": values}
    policy = {"rsl": 1, "name": "diagram", **sections, "verdicts": ["accept", "reject"], "rules": rules}
    return yaml.safe_dump(policy, sort_keys=False, default_flow_style=None)


def fault_tree_models(tree):
    """Gates speak of failure, and blocks of working."""
    models = {name: failing(probability) for name, probability in tree["events"].items()}
    for name, gate in tree["gates"].items():
        inputs = gate["args"]
        if gate["op"] == "atleast":
            models[name] = system(at_least=len(inputs) - gate["k"] + 1, of=inputs)
        else:
            models[name] = system(**{{"or": "series", "and": "parallel"}[gate["op"]]: inputs})
    return models


def tangled_models(pairs):
    """As written every x comes before any y, and a diagram in that order has 2^pairs nodes."""
    xs, ys = ([f"{letter}{i}" for i in range(pairs)] for letter in "xy")
    top = system(series=[{"parallel": xs}, *({"parallel": [x, y]} for x, y in zip(xs, ys, strict=True))])
    return {"top": top} | {name: failing(0.01) for name in xs + ys}


def netted_models(size):
    """Each element is paired with many others far apart, so no order of them keeps the diagram small."""
    pairs = {tuple(sorted((at, (at * step + 1) % size))) for at in range(size) for step in (1, 7, 31)}
    top = system(series=[{"parallel": [f"x{a}", f"x{b}"]} for a, b in sorted(pairs)])
    return {"top": top} | {f"x{at}": failing(0.01) for at in range(size)}
