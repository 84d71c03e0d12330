"""A policy's named constants, and their overrides for one run."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from rsl_engine.base.errors import InputError, OptionError, suggest
from rsl_engine.base.units import NUMBER, UNIT_NAMES, Quantity, UnitError, parse_unit
from rsl_engine.policy.loading.yaml_tree import Entry, YamlFault, read_yaml

Single = Quantity | bool | date | str
Parameter = Single | tuple[Single, ...]


def read_parameter(entry: Entry) -> Parameter:
    if isinstance(entry.data, list):
        items = tuple(_read_single(item) for item in entry.children.values())
        if len({type(item) for item in items}) > 1:
            raise OptionError("the items of a list must be of one type", (), "Put all of them in quotes.")
        return items
    return _read_single(entry)


def _read_single(entry: Entry) -> Single:
    if not isinstance(entry.data, str):
        raise OptionError(
            "a parameter needs a value", (), "Give a number, a quantity, a date, text or a list."
        )
    text = entry.data.strip()
    if not entry.style and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return _like(date.min, text)
    number = re.match(rf"[+-]?{NUMBER}", text)
    if not number or re.match(r"0\d", text):
        return entry.data
    try:
        quantity = Quantity.parse(text)
    except UnitError as error:
        # `14-K` is a marking, but `6 monts` and `0,99` are slips that must not pass as text.
        slip = re.fullmatch(r"\s+\S+|,\d+.*|%", text[number.end() :]) or text.split()[-1] in UNIT_NAMES
        if entry.style or not slip:
            return entry.data
        hint = "Write a decimal point. " * ("," in text) + "If it is text, put it in quotes."
        raise OptionError(str(error).rstrip("."), (), hint) from None
    return entry.data if entry.style and not quantity.unit else quantity


def override(declared: Mapping[str, Parameter | None], given: Mapping[str, Any]) -> dict[str, Parameter]:
    """Read each override as the type, and in a unit like that, of the parameter it replaces."""
    values: dict[str, Parameter] = {}
    for name, value in given.items():
        if name not in declared:
            raise OptionError(f"the policy has no parameter `{name}`", (name,), suggest(name, declared))
        old = declared[name]
        try:
            if isinstance(old, tuple):
                values[name] = tuple(_like(old[0] if old else "", item) for item in _items(value))
            elif old is not None:
                values[name] = _like(old, _unquoted(value))
        except (InputError, TypeError) as error:
            raise OptionError(f"cannot set `{name}` to {value!r}: {error}", (name,)) from None
    return values


def _items(given: Any) -> list[Any]:
    """A list, or text that is one as a policy writes it. The brackets may be left out around plain words."""
    if not isinstance(given, str):
        return list(given)
    text = given.strip()
    if not text.startswith("[") and re.search(r";|[^,\s]\s+[^,\s]", text):
        raise InputError("write a list in brackets, with commas: [a, b]")
    with suppress(YamlFault):
        root, faults = read_yaml(text if text.startswith("[") else f"[{text}]")
        if not faults and all(isinstance(item, str) for item in root.data):
            return list(root.data)
    raise InputError("write a list as in the policy: [a, b]")


def _unquoted(given: Any) -> Any:
    quoted = isinstance(given, str) and len(given) > 1 and given[0] == given[-1] and given[0] in "\"'"
    return given[1:-1] if quoted else given


def _like(old: Single, value: Any) -> Single:
    text = str(value).strip()
    if isinstance(old, Quantity):
        new = Quantity.parse(text)
        if new.value == 0 and not new.unit:
            return Quantity(0.0, old.unit)
        if parse_unit(new.unit).dimension != parse_unit(old.unit).dimension:
            raise InputError(f"it needs {parse_unit(old.unit).kind}, such as `{old}`")
        return new
    if isinstance(old, bool):
        if text.lower() not in ("true", "false"):
            raise InputError("it needs true or false")
        return text.lower() == "true"
    try:
        return date.fromisoformat(text) if isinstance(old, date) else str(value)
    except ValueError:
        raise InputError(f"{text} is not a date such as 2026-01-31") from None


def spell(value: Parameter) -> str | list[str]:
    """Text that `override` reads back as the same value."""
    if isinstance(value, tuple):
        return [item if isinstance(item, str) else str(spell(item)) for item in value]
    if isinstance(value, str):
        return value if _unquoted(value) == value else f'"{value}"'
    return str(value).lower() if isinstance(value, bool) else str(value)
