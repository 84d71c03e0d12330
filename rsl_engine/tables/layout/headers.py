"""Which header stands for which field, and in what unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.numbers import is_share
from rsl_engine.tables.cells.spelling import fold, letters
from rsl_engine.tables.cells.unit_words import read_measure

ONE = Fraction(1)
_LONGEST = 200
_BREAK = re.compile(r"[,(\[]|[\s_]+|(?<=[a-zа-я])(?=[A-ZА-Я])")
_NOTE = re.compile(r"\s*[,(\[]")
_HINT = re.compile(rf"\W*(?:[dmy{fold('дмгч')}]{{2,4}}\W?){{3}}\W*")
_HINTS = {
    letters(hint) for hint in ("yes/no", "y/n", "да/нет", "1/0", "0/1", "true/false", "годен/брак", "date")
}
_COUNTS = {letters(word) for word in ("шт", "штук", "ед", "pcs", "units")}
_CALENDAR = {letters(word) for word in ("year", "month", "week", "day", "год", "месяц", "день", "in")}
"""After a name and without a comma or brackets, these are not units: `repair year`."""


class Match(NamedTuple):
    """A header that stands for a field."""

    position: int
    factor: Fraction | None = ONE
    """From the header's unit to the field's. None where that cannot be done, and then `note` is the unit."""
    note: str = ""
    """Words after the name that may be a unit, and were not understood."""


def match_headers(
    headers: Sequence[str], fields: Mapping[str, Field], mapped: Mapping[str, int] | None = None
) -> dict[str, list[Match]]:
    """Every header that may stand for each field. `mapped` gives the positions that the user has chosen."""
    mapped = mapped or {}
    found: dict[str, list[Match]] = {name: [] for name in fields}
    spelt: dict[str, list[str]] = {}
    for name, field in fields.items():
        if name in mapped:
            found[name].append(_whole(mapped[name], headers[mapped[name]], name, field, declared=False))
        else:
            for spelling in dict.fromkeys(map(_key, (name, *field.aliases))):
                spelt.setdefault(spelling, []).append(name)
    for position, header in enumerate(headers):
        if position in mapped.values() or not header or len(header) > _LONGEST:
            continue
        if names := spelt.get(_key(header)):
            own = [header] if header in names else [name for name in names if _key(name) == _key(header)]
            for name in own or names:
                found[name].append(_whole(position, header, name, fields[name], declared=True))
        elif header not in fields:
            for name, match in _with_tail(position, header, spelt, fields):
                found[name].append(match)
    return found


def find_header(wanted: str, headers: Sequence[str]) -> list[int]:
    """The positions of a header that the user names: in any case, and with or without its unit."""
    same = [position for position, header in enumerate(headers) if _key(header) == _key(wanted)]
    return same or [
        position
        for position, header in enumerate(headers)
        if any(head == _key(wanted) and read_measure(tail) for head, tail in _splits(header))
    ]


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return letters(text) or fold(text)


def _splits(header: str) -> list[tuple[str, str]]:
    """Each way to part a name from what follows it, the shortest name first."""
    starts = (match.start() for match in _BREAK.finditer(header[:_LONGEST]))
    return [(_key(header[:start]), header[start:]) for start in starts if start and letters(header[start:])]


def _with_tail(
    position: int, header: str, spelt: Mapping[str, list[str]], fields: Mapping[str, Field]
) -> Iterator[tuple[str, Match]]:
    """A known name followed by a unit or a hint. The longest name that fits wins."""
    matches: dict[str, dict[str, Match]] = {}
    for head, tail in _splits(header):
        for name in spelt.get(head, ()):
            if match := _tail(position, tail, fields[name]):
                matches.setdefault(head, {}).setdefault(name, match)
    if matches:
        # `Пробег, тыс. км` must not become the alias `Пробег тыс` in km, so a unit in one piece comes first.
        clear = [head for head, by_name in matches.items() if any(m.factor for m in by_name.values())]
        yield from matches[clear[0] if clear else max(matches, key=len)].items()


def _tail(position: int, tail: str, field: Field) -> Match | None:
    set_off, word = bool(_NOTE.match(tail)), letters(tail)
    if field.kind != "number":
        return Match(position) if set_off and (word in _HINTS or _HINT.fullmatch(fold(tail))) else None
    if field.unit is None and (word == "%" or word in _COUNTS):
        return Match(position, Fraction(1, 100) if word == "%" and is_share(field) else ONE)
    measure = read_measure(tail)
    if not set_off and (measure is None or field.unit is None or word in _CALENDAR):
        return None
    factor = measure.factor_to(field.unit) if measure else None
    return Match(position, factor, "" if factor else tail.strip(" \n_,()[]"))


def _whole(position: int, header: str, name: str, field: Field, *, declared: bool) -> Match:
    """A header that is the field's as it stands may still end in a unit."""
    if field.kind != "number" or _key(header) == _key(name):
        return Match(position)
    tails = [tail for _, tail in _splits(header)]
    if field.unit and len(header) > 1 and read_measure(header):
        tails = [f", {header}"]
    unclear = None
    for tail in tails:
        match = _tail(position, tail, field)
        if match and match.factor:
            # In `(100 km)` or `(сотни км)`, the last word is not the whole unit.
            return unclear if unclear and not _NOTE.match(tail) else match
        if match and read_measure(tail):
            return Match(position) if declared and field.unit is None else match
        unclear = match or unclear
    for word in re.findall(r"[^\W\d_]{2,}", header) if field.unit and not declared else ():
        # `Years in service` names a unit, though not in a place where it is sure to be the column's.
        if word.lower() != "in" and (measure := read_measure(word)) and measure.factor_to(field.unit) != 1:
            return Match(position, None, word)
    return Match(position, ONE, "" if declared else unclear.note) if unclear else Match(position)
