"""Units that are stated apart from a column's header: in a title, a note, or a column of their own."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.spelling import BLANKS, SPACES
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.formats.raw_table import Chunk
from rsl_engine.tables.layout.headers import unit_suffix, unit_words
from rsl_engine.tables.layout.heading import Heading
from rsl_engine.tables.layout.stacked_headers import BARE_MULTIPLE, STATED_UNIT

_OF_THE_CALENDAR = ("год", "месяц", "день", "неделя", "year", "month", "week", "day", "in")
_UNIT_LABEL = re.compile(r"ед(?:\.|иниц[аы])? ?изм|единиц[аы]$|ед\.$|units? of measure|uom$", re.IGNORECASE)
_BARE_NUMBER = r"^[-+]?[0-9][0-9\s.,]*$"
_OTHER_UNIT = tr(
    "{place}: the text here says `{word}`, but `{header}` names no unit, and would be read in {unit}. "
    'Put the unit in its header, or confirm {unit} with --column "{name}={header}".'
)
_MAYBE_OTHER_UNIT = tr(
    "{place}: the text here says `{word}`, but `{header}` is read in {unit}. "
    "If that is wrong, put the unit in the header"
)
_UNITS_NOT_READ = tr(
    "{table}: the column `{header}` is not read. Put it right after the numbers whose units it gives"
)


def _without_unit(heading: Heading) -> Iterator[tuple[str, int]]:
    """Each field that has a unit and whose header names none, with its column."""
    for name, (match, *_) in heading.binding.matches.items():
        header = heading.headers[match.position]
        names_one = match.factor != 1 or unit_words(header) or unit_suffix(header)
        if heading.binding.fields[name].unit and not names_one:
            yield name, match.position


def check_stated_units(heading: Heading, cells: Iterable[str], place: str) -> list[Words]:
    """Refuses a title or a note whose unit is not a column's, since it may or may not be meant for it.

    Gives warnings instead where the user has chosen the column, or the word may be a report's period.
    """
    cells, warnings = [cell for cell in cells if cell], []
    is_labelled = any(_UNIT_LABEL.match(cell) for cell in cells)
    multiples = [word for cell in cells for word in BARE_MULTIPLE.findall(cell)]
    for word in dict.fromkeys([*(word for cell in cells for word in STATED_UNIT.findall(cell)), *multiples]):
        for name, at in _without_unit(heading):
            unit, own = heading.binding.fields[name].unit, read_unit(word)
            if word in multiples or (own and own.factor_to(unit) not in (None, 1)):
                facts = {"place": place, "word": word, "header": heading.headers[at], "unit": unit}
                if name not in heading.chosen and (is_labelled or word.lower() not in _OF_THE_CALENDAR):
                    raise InputError(_OTHER_UNIT.format(name=name, **facts))
                warnings.append(_MAYBE_OTHER_UNIT.format(**facts))
    return warnings


def unread_unit_columns(heading: Heading, table: str) -> list[Words]:
    amounts = [at for _, at in _without_unit(heading)]
    return [
        _UNITS_NOT_READ.format(table=table, header=header)
        for at, header in enumerate(heading.headers)
        if amounts and _UNIT_LABEL.match(header) and at - 1 not in amounts
    ]


def unit_columns(chunk: Chunk, heading: Heading) -> Iterator[int]:
    """Those that give the unit of the one before: by their header, or, under a vague one, by their cells."""
    for name, at in _without_unit(heading):
        if at + 1 == len(heading.headers) or at + 1 in heading.used:
            continue
        header, unit = heading.headers[at + 1], heading.binding.fields[name].unit
        if _UNIT_LABEL.match(header):
            yield at + 1
        elif header.lower() in ("", "unit", "units"):
            words = chunk.frame.to_series(at + 1).drop_nulls().unique(maintain_order=True).head(100).to_list()
            like = [word for word in words if (own := read_unit(word)) and own.factor_to(unit)]
            # A single letter may rather name a unit of the fleet.
            if like and (like == words or max(map(len, like)) > 1):
                yield at + 1


def with_unit_columns(chunk: Chunk, heading: Heading) -> Chunk:
    """Each bare number is followed by the unit that stands beside it."""
    for at in list(unit_columns(chunk, heading)):
        numbers, units = chunk.frame.to_series(at - 1), chunk.frame.to_series(at).str.strip_chars(SPACES)
        joins = ~units.str.to_lowercase().is_in(list(BLANKS)) & numbers.str.contains(_BARE_NUMBER)
        joins, exact = joins.fill_null(False), dict(chunk.number_texts)
        if (own := exact.get(numbers.name)) is not None:
            exact[own.name] = (own.str.replace("e0$", "0000") + " " + units).zip_with(joins, own)
        frame = chunk.frame.with_columns((numbers + " " + units).zip_with(joins, numbers))
        chunk = replace(chunk, frame=frame, number_texts=exact)
    return chunk
