"""Which header stands for which field, and in what unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.numbers import is_share
from rsl_engine.tables.cells.spelling import fold, fold_letters
from rsl_engine.tables.cells.unit_words import ScaledUnit, read_unit

ONE = Fraction(1)
_LONGEST = 200
_WORD_BREAK = re.compile(r"[,(\[]|[\s_]+|(?<=[a-zа-я])(?=[A-ZА-Я])")
_PUNCTUATED = re.compile(r"\s*[,(\[]")
_UNIT_SIGN = re.compile(r'[,(\[]\s*([‰$€£₽¥″"])[)\]\s]*$')
"""A unit without letters, which a comparison of headers would drop. `‰` is right for one such as mm/m."""
_POWER_OF_TEN = re.compile(
    r"(?<![0-9])(?:10 ?(?:\^|\*\*) ?\(?|1[eE]\+?|10(?=[⁰¹²³⁴-⁹⁻]))([-⁻]?[0-9⁰¹²³⁴-⁹]{1,2})"
    r"|(?<![^\W\d])[x×х*] ?1(0+)(?![0-9^])"
)
_DATE_FORMAT_HINT = re.compile(rf"\W*(?:[dmy{fold('дмгч')}]{{2,4}}\W?){{3}}\W*")
_HINTS = {
    fold_letters(hint)
    for hint in ("yes/no", "y/n", "да/нет", "1/0", "0/1", "true/false", "годен/брак", "date")
}
_COUNT_WORDS = {fold_letters(word) for word in ("шт", "штук", "ед", "pcs", "units")}
_CALENDAR_WORDS = {
    fold_letters(word) for word in ("year", "month", "week", "day", "год", "месяц", "день", "in")
}
"""After a name and without a comma or brackets, these are not units: `repair year`."""


class HeaderMatch(NamedTuple):
    """A header that stands for a field."""

    position: int
    factor: Fraction | None = ONE
    """From the header's unit to the field's. None where that cannot be done, and then `note` is the unit."""
    note: str = ""
    """Words after the name that may be a unit, and were not understood."""


def match_headers(
    headers: Sequence[str], fields: Mapping[str, Field], mapped: Mapping[str, int] | None = None
) -> dict[str, list[HeaderMatch]]:
    """Every header that may stand for each field. `mapped` gives the positions that the user has chosen.

    A field that no header names by its name or an alias is looked for under its title, in any language.
    """
    found = _match_names(headers, fields, mapped or {}, {name: f.aliases for name, f in fields.items()})
    titles = {
        name: list(f.title.texts().values()) for name, f in fields.items() if f.title and not found[name]
    }
    taken = {match.position for matches in found.values() for match in matches}
    if titles and len(taken) < len(headers):
        free = ["" if position in taken else header for position, header in enumerate(headers)]
        found |= _match_names(free, {name: fields[name] for name in titles}, {}, titles)
    return found


def _match_names(
    headers: Sequence[str],
    fields: Mapping[str, Field],
    mapped: Mapping[str, int],
    aliases: Mapping[str, Sequence[str]],
) -> dict[str, list[HeaderMatch]]:
    found: dict[str, list[HeaderMatch]] = {name: [] for name in fields}
    fields_by_spelling: dict[str, list[str]] = {}
    for name, field in fields.items():
        if name in mapped:
            found[name].append(
                _match_whole_header(mapped[name], headers[mapped[name]], name, field, declared=False)
            )
        else:
            for spelling in dict.fromkeys(map(_key, (name, *aliases[name]))):
                fields_by_spelling.setdefault(spelling, []).append(name)
    for position, header in enumerate(headers):
        if position in mapped.values() or not header or len(header) > _LONGEST:
            continue
        if names := fields_by_spelling.get(_key(header)):
            own = [header] if header in names else [name for name in names if _key(name) == _key(header)]
            for name in own or names:
                found[name].append(_match_whole_header(position, header, name, fields[name], declared=True))
        elif header not in fields:
            for name, match in _matches_with_suffix(position, header, fields_by_spelling, fields):
                found[name].append(match)
    return found


def find_header(wanted: str, headers: Sequence[str]) -> list[int]:
    """The positions of a header that the user names: in any case, and with or without its unit."""
    same = [position for position, header in enumerate(headers) if _key(header) == _key(wanted)]
    return same or [
        position
        for position, header in enumerate(headers)
        if any(head == _key(wanted) and read_unit(suffix) for head, suffix in _name_suffix_splits(header))
    ]


def find_path(wanted: str, paths: Sequence[Sequence[str]]) -> list[int]:
    """The columns under a header of several rows that the user names, by the lowest or by several of them."""
    return [
        position
        for position, path in enumerate(paths)
        if any(
            find_header(wanted, [" ".join(path[start:end])])
            for end in range(1, len(path) + 1)
            for start in range(end)
        )
    ]


def unit_suffix(header: str) -> str:
    """The unit that a group's header ends in: `Сроки, лет`, `Mileage in miles`. Empty if it has none."""
    for _, suffix in _name_suffix_splits(header):
        if (_PUNCTUATED.match(suffix) or re.match(r"\s(?:в|in)\s", suffix)) and read_unit(suffix):
            return suffix.strip(" \n,()[]")
    return ""


def unit_words(text: str) -> list[str]:
    """The words anywhere in a text that name a unit. Those of the calendar, as in `2025 year`, do not."""
    words = re.findall(r"[^\W\d_]{2,}", text)
    return [word for word in words if fold_letters(word) not in _CALENDAR_WORDS and _unit_for(word, None)]


def _unit_for(text: str, like: str | None) -> ScaledUnit | None:
    """The unit that `text` names, if it bears on a field in the unit `like`."""
    unit = read_unit(text, like)
    return unit if unit and (unit.is_of_life or unit.factor_to(like)) else None


def has_multiplier(header: str) -> bool:
    return bool(_POWER_OF_TEN.search(header))


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return fold_letters(text) or fold(text)


def _name_suffix_splits(header: str) -> list[tuple[str, str]]:
    """Each way to part a name from what follows it, the shortest name first."""
    starts = (match.start() for match in _WORD_BREAK.finditer(header[:_LONGEST]))
    return [
        (_key(header[:start]), header[start:]) for start in starts if start and fold_letters(header[start:])
    ]


def _matches_with_suffix(
    position: int, header: str, fields_by_spelling: Mapping[str, list[str]], fields: Mapping[str, Field]
) -> Iterator[tuple[str, HeaderMatch]]:
    """A known name followed by a unit or a hint. The longest name that fits wins."""
    matches: dict[str, dict[str, HeaderMatch]] = {}
    for head, suffix in _name_suffix_splits(header):
        for name in fields_by_spelling.get(head, ()):
            if match := _match_suffix(position, suffix, fields[name]):
                matches.setdefault(head, {}).setdefault(name, match)
    if matches:
        # `Пробег, тыс. км` must not become the alias `Пробег тыс` in km, so an undivided unit comes first.
        clear = [head for head, by_name in matches.items() if any(m.factor for m in by_name.values())]
        yield from matches[clear[0] if clear else max(matches, key=len)].items()


def _match_suffix(position: int, suffix: str, field: Field) -> HeaderMatch | None:
    punctuated, word = bool(_PUNCTUATED.match(suffix)), fold_letters(suffix)
    if field.kind != "number":
        return (
            HeaderMatch(position)
            if punctuated and (word in _HINTS or _DATE_FORMAT_HINT.fullmatch(fold(suffix)))
            else None
        )
    if field.unit is None and (word == "%" or word in _COUNT_WORDS):
        return HeaderMatch(position, Fraction(1, 100) if word == "%" and is_share(field) else ONE)
    unit = _unit_for(suffix, field.unit)
    if not punctuated and (unit is None or field.unit is None or word in _CALENDAR_WORDS):
        return None
    factor = unit.factor_to(field.unit) if unit else None
    return HeaderMatch(position, factor, "" if factor else suffix.strip(" \n_,()[]"))


def _match_whole_header(
    position: int, header: str, name: str, field: Field, *, declared: bool
) -> HeaderMatch:
    """A header that is the field's as it stands may still end in a unit."""
    if field.unit and (sign := _UNIT_SIGN.search(header)) and (sign[1] != "‰" or "/" not in field.unit):
        if unit := read_unit(sign[1], field.unit):
            factor = unit.factor_to(field.unit)
            return HeaderMatch(position, factor, "" if factor else sign[1])
        if header not in field.aliases:
            return HeaderMatch(position, None, sign[1])
    if field.kind != "number" or _key(header) == _key(name):
        return HeaderMatch(position)
    if not declared and has_multiplier(header) and not unit_suffix(header):
        return _match_multiplied(position, header, field)
    suffixes = [suffix for _, suffix in _name_suffix_splits(header)]
    if field.unit and len(header) > 1 and _unit_for(header, field.unit):
        suffixes = [f", {header}"]
    unclear = None
    for suffix in suffixes:
        match = _match_suffix(position, suffix, field)
        if match and match.factor:
            # In `(100 km)` or `(сотни км)`, the last word is not the whole unit.
            return unclear if unclear and not _PUNCTUATED.match(suffix) else match
        if match and (read_unit(suffix, field.unit) if field.unit else _unit_for(suffix, None)):
            return HeaderMatch(position) if declared and field.unit is None else match
        unclear = match or unclear
    for word in re.findall(r"[^\W\d_]{2,}", header) if field.unit and not declared else ():
        # `Years in service` names a unit, though not in a place where it is sure to be the column's.
        if (
            word.lower() != "in"
            and (unit := read_unit(word))
            and unit.factor_to(field.unit) != 1
            and _unit_for(word, field.unit)
        ):
            return HeaderMatch(position, None, word)
    return HeaderMatch(position, ONE, "" if declared else unclear.note) if unclear else HeaderMatch(position)


def _match_multiplied(position: int, header: str, field: Field) -> HeaderMatch:
    """`km [10^5]` counts hundreds of thousands. Without one like unit, or with a minus, it is not guessed."""
    power = _POWER_OF_TEN.search(header)
    assert power
    words = re.findall(r"[^\W\d_]{2,}", _POWER_OF_TEN.sub(" ", header))
    factors = [unit.factor_to(field.unit) for word in words if word != "in" and (unit := read_unit(word))]
    exponent = fold(power[1]) if power[1] else str(len(power[2]))
    scaled_twice = any(read_unit(f"{word} miles") for word in words if word != "in")
    if len(factors) == 1 and factors[0] and exponent.isdigit() and not scaled_twice:
        return HeaderMatch(position, factors[0] * 10 ** int(exponent))
    return HeaderMatch(position, None, power[0])
