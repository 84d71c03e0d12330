"""A repair log in a table of its own, joined to the readings as rows that hold no reading."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rsl_engine.plugin import Data, Field, InputError
from rsl_wear.locale import tr
from rsl_wear.readings.columns import CAR, PART, POSITION, REPAIR, USAGE, WearReadings, normalised_name

_ANY_KIND = "turned or replaced"
_NEEDS = tr(
    "the readings are ordered by `{column}`, so the repair log needs that column too. Add it, or map it with "
    "--column repairs.{column}=HEADER."
)
_NO_TIME = tr("this repair has no `{column}`, so it cannot be placed among the readings")
_NO_PART = tr("this repair names no part")


def log_columns(usage_unit: str) -> dict[str, Field]:
    dates = ("repaired", "repair date", "Дата", "Дата ремонта", "Дата обточки", "Дата замены")
    return {
        "part": Field(type="text", optional=True, aliases=PART),
        "car": Field(type="text", optional=True, aliases=(*CAR[1:], "asset")),
        "position": Field(type="text", optional=True, aliases=POSITION),
        "date": Field(type="date", optional=True, aliases=dates),
        "usage": Field(type="number", unit=usage_unit, optional=True, aliases=USAGE),
        "repair": Field(type="text", optional=True, aliases=(*REPAIR, "kind", "Вид работ")),
    }


def with_log(
    readings: WearReadings, log: Data, place: Callable[[int], str]
) -> tuple[WearReadings, Callable[[int], str]]:
    """The readings, and the places of their rows. The log's rows are numbered on from the readings'."""
    if not len(log):
        return readings, place
    if (column := "usage" if readings.date is None else "date") not in log:
        raise InputError(_NEEDS.format(column=column))
    log.refuse(np.isnan(log[column]), _NO_TIME.format(column=column))
    entries, parts = np.array(_parts_by_entry(log, readings.names), np.intp).T
    first, nothing = int(readings.row.max()) + 1, np.full(len(entries), np.nan)
    own = np.full(len(readings.row), None) if readings.repair is None else readings.repair
    kinds = log["repair"][entries] if "repair" in log else np.full(len(entries), None)
    joined = replace(
        readings,
        part=np.append(readings.part, parts),
        usage=np.append(readings.usage, log["usage"][entries] if "usage" in log else nothing),
        reading=np.append(readings.reading, nothing),
        date=None if readings.date is None else np.append(readings.date, log["date"][entries]),
        row=np.append(readings.row, first + log.rows[entries]),
        repair=np.append(own, np.where(kinds.astype(bool), kinds, _ANY_KIND)),
        first_logged=first,
    )
    return joined, lambda row: place(row) if row < first else log.place(row - first)


def _parts_by_entry(log: Data, names: list[str]) -> list[tuple[int, int]]:
    """An entry names a part, or a car and so all its wheels. One that names none of `names` has part -1."""
    exact, alike = defaultdict(list), defaultdict(list)
    for number, name in enumerate(names):
        for owner in filter(None, (name, name.rpartition("/")[0])):
            exact[owner].append(number)
            alike[normalised_name(_as_text(owner))].append(number)
    cells = [log[c] if c in log else np.full(len(log), None) for c in ("part", "car", "position")]
    log.refuse(~cells[0].astype(bool) & ~cells[1].astype(bool), _NO_PART)
    found = []
    for entry, (part, car, position) in enumerate(zip(*cells, strict=True)):
        # Beside a car, a column `wheel` may hold the wheel's own name or its position.
        spellings = [(car, part), (part, position), (part,)] if part else [(car, position or "")]
        wanted = ["/".join(pieces).rstrip("/") for pieces in spellings if None not in pieces]
        matches = [exact.get(name) for name in wanted] + [
            alike.get(normalised_name(_as_text(name))) for name in wanted
        ]
        found += [(entry, number) for number in next(filter(None, matches), [-1])]
    return found


def _as_text(name: str) -> str:
    """`52000001.0` and `52 000 001` are how a program that took a car's number for an amount writes it."""
    return re.sub(r"(?<=\d)(?:[.,]00?(?=/|$)|[ ,.](?=\d{3}\b))", "", unicodedata.normalize("NFKC", name))
