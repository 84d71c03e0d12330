"""A policy's own units, laid over those of the plugins."""

import re
from collections.abc import Collection, Mapping, Sequence

from rsl_engine.base.errors import OptionError
from rsl_engine.base.fields import Field
from rsl_engine.base.unit_definitions import UnitDefinition, unit_registry
from rsl_engine.base.units import known_units, parse_unit
from rsl_engine.base.words import Words
from rsl_engine.language.forms.tables import LookupTable
from rsl_engine.language.steps import Step
from rsl_engine.language.tokens import NAME
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.loading.document import Document
from rsl_engine.policy.loading.schema import UnitEntry


def read_units(document: Document, registry: Registry) -> list[UnitDefinition]:
    """A fault here is raised at once, since every use of the unit would repeat it."""
    found = {unit.name: unit for unit in registry.units()}
    entries, before = document.root.data.get("units"), len(document.problems)
    for name, given in entries.items() if isinstance(entries, dict) else ():
        data = {"is": given} if isinstance(given, str) else given or {}
        if entry := document.validate(UnitEntry, data, ("units", name)):
            title = entry.title
            if title and isinstance(data["title"], dict) and "en" not in data["title"]:
                title = Words.of({**title.texts(), "en": name})
            found[name] = UnitDefinition(name, entry.equals, title, entry.aliases)
    try:
        unit_registry(found.values())
    except OptionError as error:
        document.report_option(("units",), error)
    if len(document.problems) > before:
        document.raise_problems()
    return list(found.values())


def units_in_use(
    definitions: Sequence[UnitDefinition],
    own: Collection[str],
    steps: Sequence[Step],
    fields: Mapping[str, Field],
    models: Mapping[str, LifeModel],
    tables: Mapping[str, LookupTable],
) -> tuple[UnitDefinition, ...]:
    """The policy's own, those that its numbers are in or could be written in, and those that define them."""
    if not definitions:
        return ()
    columns = [
        field for table in tables.values() for field in (*table.keys.values(), *table.results.values())
    ]
    texts = {each.unit for each in (*steps, *fields.values(), *models.values(), *columns)}  # type: ignore[attr-defined]
    named = {*own, *(name for text in texts for name, _ in parse_unit(text).powers)}
    bases = {base for name in named for base, _ in known_units()[name].dimension}
    kept = {d.name for d in definitions if {base for base, _ in known_units()[d.name].dimension} <= bases}
    for _ in definitions:
        kept |= {name for d in definitions if d.name in kept for name in re.findall(NAME, d.equals or "")}
    return tuple(definition for definition in definitions if definition.name in kept)
