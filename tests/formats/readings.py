"""What is read from a stored file, as JSON holds it, and how it is compared with what a release read."""

import json
import math
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
LANGUAGES = ("en", "ru")


def stored(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def plain(value):
    """Dates become text, and so do the numbers that JSON lacks."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def assert_holds(now, then, rel=1e-12, place="the whole"):
    """`now` has all that `then` had. A mapping may have gained keys."""
    if isinstance(then, dict):
        for key, item in then.items():
            assert key in now, f"{place} has lost `{key}`"
            assert_holds(now[key], item, rel, f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), f"{place} was {then!r}, and is {now!r}"
        for position, item in enumerate(then):
            assert_holds(now[position], item, rel, f"{place}/{position}")
    else:
        expected = pytest.approx(then, rel=rel, abs=0) if isinstance(then, float) else then
        assert now == expected, f"{place} was {then!r}, and is {now!r}"


def read_decision(decision):
    return plain(
        {"id": decision.id, "verdict": decision.verdict, "rule": decision.rule, "values": decision.values}
    )


def read_history(ledger, part):
    return [[event.entry.number, event.row, event.to_dict()["verdict"]] for event in ledger.history(part)]


def call(engine, model, case):
    chosen = model.cohort(**case["cohort"]) if case["cohort"] else model
    return plain(engine.call(case["function"], chosen, **case["arguments"]))
