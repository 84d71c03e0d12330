"""What a caller wants from a table, and the columns that answer it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from rsl_engine.base.errors import InputError, RslError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.unit_words import read_measure
from rsl_engine.tables.formats.contents import Contents, column_names
from rsl_engine.tables.layout.headers import Match, find_header, match_headers
from rsl_engine.tables.options import ReadOptions

Fields = Mapping[str, Field] | Callable[[Sequence[str]], Mapping[str, Field]]
"""The fields to read, or a way to choose them from the headers."""

_NOT_A_UNIT = tr(
    "{table}: `{note}` in the header `{header}` is not a known unit, so {name} is read in {unit}"
)
_MOST_LISTED = 40


@dataclass(frozen=True)
class Binding:
    """The fields of one table, with the columns that stand for each: one or none, unless it is keyed."""

    fields: Mapping[str, Field]
    required: Collection[str]
    matches: Mapping[str, Sequence[Match]]
    warnings: Sequence[Words] = ()


@dataclass(frozen=True)
class Request:
    fields: Fields
    required: Collection[str] | None
    options: ReadOptions
    shared: Collection[str] = ()
    """Fields whose header in `options.columns` may be meant for another table, and so need not be here."""

    def trial(self, headers: Sequence[str]) -> Binding:
        """What a row would give as the header. Nothing is refused."""
        try:
            fields = self._fields(headers)
        except RslError:
            return Binding({}, (), {})
        found = {name: self._positions(name, headers) for name in self.options.columns if name in fields}
        matches = match_headers(headers, fields, {name: at[0] for name, at in found.items() if at})
        return Binding(fields, self._required(fields), {name: m for name, m in matches.items() if m})

    def bind(self, contents: Contents, *, from_file: bool) -> Binding:
        """Records in memory are never refused for their keys: each is decided as it would be alone."""
        headers, names = contents.headers, column_names(contents.headers)
        fields = self._fields(headers)
        required, warnings = self._required(fields), []
        matches = match_headers(headers, fields, self._mapped(contents, fields))
        if contents.keyed and not (from_file and headers):
            return Binding(fields, required, matches)
        if absent := [name for name in required if not matches[name]]:
            given = [f"{n} (`{h}`)" if (h := self.options.columns.get(n)) else n for n in absent]
            raise InputError(
                f"{contents.name} has no column for {', '.join(given)}. {_listed(names)} "
                f"Rename one, or map it with --column {absent[0]}=HEADER."
            )
        for name, found in matches.items():
            found = [match for match in found if match.factor] or found
            if len(found) > 1 and not contents.keyed:
                rivals = [names[match.position] for match in found]
                raise InputError(
                    f"{contents.name}: the columns {' and '.join(f'`{rival}`' for rival in rivals[:5])} each "
                    f'stand for {name}. Choose one, as in --column "{name}={rivals[0]}".'
                )
            matches[name] = matches[name] if contents.keyed else found
            for match in found[:1]:
                header, unit = headers[match.position], fields[name].unit
                if match.factor is None and name in required:
                    refusal = _unit_refusal(header, match.note, name, unit, name in self.options.columns)
                    raise InputError(f"{contents.name}: {refusal}")
                if match.factor and match.note and unit:
                    facts = {"note": match.note, "header": header, "name": name, "unit": unit}
                    warnings.append(_NOT_A_UNIT.format(table=contents.name, **facts))
        return Binding(fields, required, matches, warnings)

    def _fields(self, headers: Sequence[str]) -> Mapping[str, Field]:
        return self.fields(headers) if callable(self.fields) else self.fields

    def _required(self, fields: Mapping[str, Field]) -> Collection[str]:
        if self.required is not None:
            return self.required
        return [name for name, field in fields.items() if not field.optional and field.default is None]

    def _positions(self, name: str, headers: Sequence[str]) -> list[int]:
        wanted, names = self.options.columns[name], column_names(headers)
        return [names.index(wanted)] if wanted in names else find_header(wanted, headers)

    def _mapped(self, contents: Contents, fields: Mapping[str, Field]) -> dict[str, int]:
        mapped = {}
        for name, wanted in self.options.columns.items():
            if name not in fields:
                raise InputError(f"--column: there is no field `{name}`. {suggest(name, fields)}")
            positions = self._positions(name, contents.headers)
            if len(positions) == 1:
                mapped[name] = positions[0]
            elif contents.headers and (positions or name not in self.shared):
                raise InputError(
                    f"{contents.name} has {'more than one' if positions else 'no'} column `{wanted}`, which "
                    f"--column gives for {name}. {_listed(column_names(contents.headers))}"
                )
        return mapped


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    shown = ", ".join(name[:60] for name in names[:_MOST_LISTED])
    return f"Its headers are: {shown}{more}." if names else "It has no headers."


def _unit_refusal(header: str, note: str, name: str, unit: str | None, mapped: bool) -> str:
    wanted = f"is in {unit}" if unit else "has no unit"
    example = f"{name} ({unit})" if unit else name
    confirm = f' If `{note}` is not a unit, confirm the column with --column "{name}={header}".'
    return (
        f"the header `{header}` gives `{note}`, which cannot be converted: {name} {wanted}. "
        f"Write the header as in `{example}`." + ("" if mapped or read_measure(note) else confirm)
    )
