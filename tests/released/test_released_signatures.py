"""Today's code accepts each signature, flag and route of release 0.1.0. Additions are allowed.

`signatures-0.1.0.json` was listed from that release, and is never made again.
A parameter is listed as its name, its kind, and whether it has a default. The classes of results are reached
through the calls that return them, since their modules and constructors are not public.
"""

import dataclasses
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pytest

from rsl_engine import Ledger, PolicyError, charts, lifetimes
from rsl_engine.plugin import OptionError, Words

RELEASED = json.loads(Path(__file__).with_name("signatures-0.1.0.json").read_text(encoding="utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture
def results(engine, frames, run, folder, write):
    """One object of each class that a program is handed."""
    lives = lifetimes(folder / "log.csv", folder / "fleet.csv", codes="205", as_of="2026-01-01")
    with pytest.raises(PolicyError) as caught:
        engine.load_policy(write("wrong.yaml", "rsl: 1"))
    with Ledger(folder / "ledger.db", engine=engine) as ledger:
        entry = ledger.record(run)
        (replay,) = ledger.replay()
        return {
            "Policy": frames,
            "Run": run,
            "Decision": run[0],
            "Summary": frames.evaluate_file(folder / "parts.csv"),
            "Diff": frames.diff(frames, folder / "parts.csv"),
            "Checkup": frames.check(),
            "Checkup.tests": frames.check().tests[0],
            "Schedule": frames.schedule("life", 0, 0.9),
            "LifeModel": frames.models["life"],
            "Lifetimes": lives,
            "Lifetimes.log": lives.log,
            "Lifetimes.log.set_aside": lives.log.set_aside[0],
            "Chart": charts(frames)[0],
            "Engine.plugins": engine.plugins[0],
            "Entry": entry,
            "Event": ledger.event(1, 1),
            "Replay": replay,
            "Verification": ledger.verify(),
            "PolicyError": caught.value,
            "PolicyError.problems": caught.value.problems[0],
            "OptionError": OptionError("wrong"),
            "Words": Words("axle", "ось"),
        }


def resolve(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def describe_parameters(function):
    described = []
    for parameter in inspect.signature(function).parameters.values():
        kind = parameter.kind.name
        required = parameter.default is parameter.empty and not kind.startswith("VAR")
        described.append(f"{parameter.name} {kind} {'required' if required else 'optional'}")
    return described


def describe_fields(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "model_fields", ()))


def describe_command(rsl, command):
    """Its arguments in order, and its flags, as its help lists them."""
    result = rsl(*command.split()[1:], "--help")
    assert result.exit_code == 0, result.output
    sections = dict(re.findall(r"^(Arguments|Options):\n(.*?)(?=^\S|\Z)", result.stdout, re.M | re.S))
    arguments, flags = [], {}
    for text in re.split(r"^  (?=\S)", sections.get("Arguments", ""), flags=re.M)[1:]:
        arguments.append("required" if "required]" in text else "optional")
    for text in re.split(r"^  (?=-)", sections["Options"], flags=re.M)[1:]:
        words = re.split(r"\s{2,}", text)[0].replace(",", " ").split()
        variable = re.search(r"env\s+var:\s+(\w+)", text)
        for flag in (word for word in words if word.startswith("-")):
            flags[flag] = {
                "takes_value": not words[-1].startswith("-"),
                "required": "required]" in text,
                "variable": variable and variable[1],
            }
    return {"arguments": arguments, "flags": flags}


def describe_routes(client):
    """What each route takes, with whether it is required, and the keys of its reply."""
    document, routes = client.get("/openapi.json").json(), {}

    def schema_of(message):
        schema = message.get("content", {}).get("application/json", {}).get("schema", {})
        schema = schema.get("items", schema)
        return (
            document["components"]["schemas"][schema["$ref"].split("/")[-1]] if "$ref" in schema else schema
        )

    for path, methods in document["paths"].items():
        for method, route in methods.items():
            takes = {f"{p['in']} {p['name']}": p.get("required", False) for p in route.get("parameters", ())}
            body = schema_of(route.get("requestBody", {}))
            takes |= {f"body {key}": key in body.get("required", ()) for key in body.get("properties", ())}
            gives = list(schema_of(route["responses"]["200"]).get("properties", ()))
            routes[f"{method.upper()} {path}"] = {"takes": takes, "gives": gives}
    return routes


def broken_calls(then, now):
    """How a call that suited the parameters `then` could fail with those of `now`."""
    then, now = ([text.split() for text in each] for each in (then, now))
    by_name = {name: (position, kind, need) for position, (name, kind, need) in enumerate(now)}
    matched = set()
    for position, (name, kind, need) in enumerate(then):
        if kind.startswith("VAR"):
            if kind not in [each[1] for each in now]:
                yield f"`{name}` is gone"
            continue
        current = now[position][0] if kind == "POSITIONAL_ONLY" and position < len(now) else name
        if current not in by_name:
            yield f"`{name}` is gone"
            continue
        matched.add(current)
        new_position, new_kind, new_need = by_name[current]
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"`{name}` has become {new_kind}"
        if kind in POSITIONAL and new_position != position:
            yield f"`{name}` has moved"
        if (need, new_need) == ("optional", "required"):
            yield f"`{name}` has lost its default"
    yield from (f"`{n}` is new and required" for n, _, need in now if need == "required" and n not in matched)


def broken_members(thing, then):
    fields = describe_fields(thing) if inspect.isclass(thing) else []
    declared = {n for base in getattr(thing, "__mro__", ()) for n in inspect.get_annotations(base)}
    for name in (*then.get("fields", ()), *then.get("attributes", ())):
        if not (name in fields or name in declared or hasattr(thing, name)):
            yield f"`{name}` is gone"
    for name, parameters in then.get("methods", {}).items():
        if not hasattr(thing, name):
            yield f"`{name}` is gone"
            continue
        now = describe_parameters(getattr(thing, name))
        yield from (f"{name}: {fault}" for fault in broken_calls(parameters, now))


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_takes_what_it_took(name):
    module, _, attribute = name.rpartition(".")
    assert attribute in import_module(module).__all__
    thing, then = resolve(name), RELEASED["names"][name]
    if "parameters" in then:
        assert list(broken_calls(then["parameters"], describe_parameters(thing))) == []
    assert list(broken_members(thing, then)) == []


def test_each_result_has_what_it_had(results):
    faults = {name: list(broken_members(results[name], then)) for name, then in RELEASED["results"].items()}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_takes_what_it_took(rsl, command):
    then, now = RELEASED["commands"][command], describe_command(rsl, command)
    assert len(now["arguments"]) >= len(then["arguments"])
    assert now["arguments"].count("required") <= then["arguments"].count("required")
    assert then["flags"].keys() <= now["flags"].keys()
    for flag, facts in now["flags"].items():
        old = then["flags"].get(flag, {**facts, "required": False})
        assert facts["takes_value"] == old["takes_value"], flag
        assert old["required"] or not facts["required"], flag
        assert old["variable"] in (None, facts["variable"]), flag


def test_each_route_takes_and_gives_what_it_did(client):
    routes = describe_routes(client)
    assert RELEASED["routes"].keys() <= routes.keys()
    for route, then in RELEASED["routes"].items():
        now = routes[route]
        assert then["takes"].keys() <= now["takes"].keys(), route
        assert all(then["takes"].get(name) for name, required in now["takes"].items() if required), route
        assert set(then["gives"]) <= set(now["gives"]), route


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        (lambda a, b=1, *, c=1: None, True),
        (lambda a=1, b=1, new=1, c=1: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b, *, c=1: None, False),
        (lambda a, new=1, b=1, *, c=1: None, False),
        (lambda a, *, b=1, c=1: None, False),
        (lambda a, /, b=1, *, c=1: None, False),
        (lambda a, b=1, *, c=1, new: None, False),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(now, accepted):
    then = describe_parameters(lambda a, b=1, *, c=1: None)
    assert (not list(broken_calls(then, describe_parameters(now)))) == accepted
