"""The columns of a file of readings: one reading a row, or the wheels of a car side by side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsl_engine.plugin import Array, Data, Exhibit, Field, InputError, OptionError, Text
from rsl_wear.locale import tr

Rows = NDArray[np.intp]

PART = ("wheel", "serial", "wheelset", "Колесо", "Номер колеса", "Бандаж", "Номер бандажа", "Номер детали")
CAR = ("car", "wagon", "locomotive", "Вагон", "Номер вагона", "№ вагона", "Локомотив", "Номер локомотива")
USAGE = ("mileage", "odometer", "Пробег", "Наработка")
_READING = ("measurement", "Замер", "Показание", "Результат замера")
_DATE = ("measured", "Дата", "Дата замера", "Дата обмера")
REPAIR = ("repair kind", "Ремонт", "Вид ремонта")
POSITION = ("Позиция", "Место установки")
_LOOK_ALIKE, _PIECES = str.maketrans("авекмнорстух", "abekmhopctyx"), re.compile(r"[0-9]+|[^\W\d_]+")
_NUMBERED = r"[ _№]*(\d+ ?[lrлп]?|[lrлп] ?\d+)"
_ONE_OF_MANY = re.compile("(?:reading|wheel|замер|колесо)" + _NUMBERED, re.IGNORECASE)
_UNIT_IN_HEADER = re.compile(r"\s*(?:,.*|\(.*\)|\[.*\])\s*$")
_WIDE = "reading "
"""Starts the field name of each wheel in the wide layout; its position follows."""
_NAMED = "part from "
"""Starts a second field on each header that may name the part, so that the fit can tell which did."""


@dataclass(frozen=True)
class WearReadings:
    """One reading an element, as the source has them. A blank is NaN, and a blank part is -1."""

    names: list[str]
    """Sorted; `part` holds positions in it."""
    part: Rows
    usage: Array
    reading: Array
    date: Array | None
    row: Rows
    repair: Text | None = None
    """The kind of repair that the row records."""
    first_logged: int | None = None
    """The rows from this one on are those of a repair log of its own."""


def row_columns(usage_unit: str, *, wide: bool) -> dict[str, Field]:
    """All but the readings themselves."""
    return {
        "part": Field(type="text", optional=True, aliases=CAR + PART if wide else PART),
        "usage": Field(type="number", unit=usage_unit, optional=True, aliases=USAGE),
        "date": Field(type="date", optional=True, aliases=_DATE),
        "repair": Field(type="text", optional=True, aliases=REPAIR),
    }


def reading_columns(
    headers: Sequence[str], wanted: str, usage_unit: str, reading_unit: str | None
) -> dict[str, Field]:
    """Every column is optional so that its blanks reach the fit, which reports them."""
    found = _find(headers, wanted)
    columns = row_columns(usage_unit, wide=len(found) > 1)
    spellings = {_letters(alias) for alias in columns["part"].aliases}
    for header in headers:
        if _letters(header) in spellings:
            columns[_NAMED + header] = Field(type="text", optional=True, aliases=(header,))
    if not found:
        return {
            **columns,
            "reading": Field(type="number", unit=reading_unit, optional=True, aliases=_READING),
        }
    for position, header in found.items():
        aliases = (header, _UNIT_IN_HEADER.sub("", header))
        columns[_WIDE + position] = Field(type="number", unit=reading_unit, optional=True, aliases=aliases)
    return columns


def reading_headers(headers: Sequence[str], wanted: str, names: Sequence[str]) -> dict[str, str]:
    """The header of each position: as a fit finds them, or else under one of `names` and a position."""
    stems = "|".join(re.escape(name).replace("_", "[ _]") for name in names)
    pattern = re.compile(f"(?:{stems}){_NUMBERED}", re.IGNORECASE)
    matches = {header: pattern.fullmatch(_UNIT_IN_HEADER.sub("", header).strip()) for header in headers}
    named = {match[1]: header for header, match in matches.items() if match}
    try:
        found = _find(headers, wanted) if wanted or not named else {}
    except OptionError:
        found = {}
    plain = {_letters(name) for name in ("reading", *_READING) if not wanted}
    single = [header for header in headers if _letters(_UNIT_IN_HEADER.sub("", header)) in plain]
    return found or named or ({"": single[0]} if len(single) == 1 else {})


def _letters(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


def naming_exhibit(data: Data, names: Sequence[str]) -> Exhibit:
    """Which column named the parts. A column of positions, taken for names, shows in their count."""
    taken = (
        name.removeprefix(_NAMED)
        for name in data.columns
        if name.startswith(_NAMED) and np.array_equal(data[name], data["part"])
    )
    column = next(taken, tr("the usual one, or the one given for it"))
    return Exhibit(
        "names",
        tr("The parts' names"),
        {
            "column": tr("Taken from the column"),
            "example": tr("Such as"),
            "count": tr("Different names"),
        },
        [[column, names[0], len(names)]],
        in_trace=False,
    )


def _find(headers: Sequence[str], wanted: str) -> dict[str, str]:
    """The header of each position. What `*` stands for in a pattern is the position."""
    # In `Flange, mm` and `Flange *, mm` the comma does not part two names.
    whole = wanted in headers or wanted.count("*") == 1
    names = [wanted] if whole else [name.strip() for name in wanted.split(",") if name.strip()]
    patterns = {name: re.compile(re.escape(name).replace(r"\*", "(.+)"), re.IGNORECASE) for name in names}
    found: dict[str, str] = {}
    for name, pattern in (patterns or {"": _ONE_OF_MANY}).items():
        matches = {
            h: pattern.fullmatch(_UNIT_IN_HEADER.sub("", h).strip()) or pattern.fullmatch(h) for h in headers
        }
        if name and not any(matches.values()):
            raise OptionError(
                tr("no column is `{name}`").format(name=name),
                ("readings",),
                tr("The headers are: {headers}.").format(headers=", ".join(headers)),
            )
        for header, match in matches.items():
            if match:
                position = ("".join(match.groups()) or match[0]).strip(" _")
                if found.setdefault(position, header) != header:
                    message = tr("the columns `{first}` and `{second}` both hold position {position}").format(
                        first=found[position], second=header, position=position
                    )
                    raise OptionError(
                        message,
                        ("readings",),
                        tr("Name the columns of one parameter only."),
                    )
    return found


def stack(data: Data) -> WearReadings:
    """In the wide layout, the wheel at position `1L` of car `52` is the part `52/1L`."""
    wheels = sorted(name for name in data.columns if name == "reading" or name.startswith(_WIDE))
    if not wheels:
        raise InputError(
            tr(
                "the readings have no `reading` column. Name it with the option `readings`, or "
                "name several that stand side by side, as in `readings=flange_*`."
            )
        )
    for name in ("part", "usage"):
        if name not in data:
            raise InputError(
                tr("the readings have no `{name}` column. Rename one, or use --column {name}=HEADER.").format(
                    name=name
                )
            )
    cells = data["part"].tolist()
    owners = set(cells) - {None}
    suffixes = [f"/{name.removeprefix(_WIDE)}" for name in wheels] if len(wheels) > 1 else [""]
    # A row of a repair log may name one wheel of a car, as `52/1L`. It then says nothing of the others.
    single = (
        {o for o in owners if o.endswith(tuple(suffixes))} if len(wheels) > 1 and "repair" in data else set()
    )
    single &= {owner + suffix for owner in owners for suffix in suffixes}
    owners -= single
    names = sorted({owner + suffix for owner in owners for suffix in suffixes})
    number = {name: index for index, name in enumerate(names)}
    parts = []
    for suffix in suffixes:
        numbers = {None: -1, **{owner: number[owner + suffix] for owner in owners}}
        numbers |= {name: number[name] if name.endswith(suffix) else -1 for name in single}
        parts.append(np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells)))
    dated = "date" in data and not np.isnan(data["date"]).all()
    return WearReadings(
        names,
        np.concatenate(parts),
        np.tile(data["usage"], len(wheels)),
        np.concatenate([data[name] for name in wheels]),
        np.tile(data["date"], len(wheels)) if dated else None,
        np.tile(data.rows, len(wheels)),
        np.tile(data["repair"], len(wheels)) if "repair" in data else None,
    )


def normalised_name(name: str) -> str:
    """Without case, signs or leading zeros, and with Latin letters for the Cyrillic ones that look alike."""
    plain = name.casefold().translate(_LOOK_ALIKE)
    return " ".join([piece.lstrip("0") for piece in _PIECES.findall(plain)])
