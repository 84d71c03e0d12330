"""What people call a policy's names, choices, models and the cells of their tables."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rsl_engine.base.rounding import DOWN, ESTIMATE_DIGITS, NEAREST, UP, round_significant
from rsl_engine.base.units import Quantity, UnitError, unit_name
from rsl_engine.base.words import BETWEEN_NUMBERS, DIGITS, say, say_number, tr
from rsl_engine.language.forms.tables import LookupTable, TableRow
from rsl_engine.models.cards import CohortCard, Origin
from rsl_engine.plugin.models import Exhibit
from rsl_engine.policy.compiled import CompiledPolicy

_AS_OF = tr("the day of the decision")
_EFFECTS = tr("coefficients of ln life {terms}")
_IN_UNIT = tr("{name} in {unit}")
_FRAILTY = tr("frailty variance {variance}")
_FITTED = tr("fitted to {data} {hash} by {how}")
_READ = tr("read from {file} {hash}, {fitted}")
_SAFE_SIDES = {"life": DOWN, "survival": DOWN, "gain": DOWN, "low": DOWN, "risk": UP, "high": UP}
"""By the last word of a column's key."""


class Titles:
    """In one language. Whatever has no title goes by its name."""

    def __init__(self, compiled: CompiledPolicy, lang: str) -> None:
        self.compiled, self.lang = compiled, lang

    def name(self, name: str) -> str:
        """Of a field, value, parameter, model, table or group."""
        return say(_AS_OF if name == "as_of" else self.compiled.title_of(name) or name, self.lang)

    def term(self, name: str) -> str:
        """Of a plugin's function, argument, estimator or option, or of a law's parameter."""
        return say(self.compiled.terms.get(name, name), self.lang)

    def choice(self, text: str) -> str:
        """Of a text that a field may hold or a function may give."""
        return say(self.compiled.titles.get(text) or self.compiled.terms.get(text, text), self.lang)

    def cohort(self, key: Mapping[str, str]) -> str:
        titles = self.compiled.titles
        pairs = (f"{self.name(name)}: {say(titles.get(text, text), self.lang)}" for name, text in key.items())
        return "; ".join(pairs)

    def table_cell(self, table: LookupTable, row: TableRow, name: str) -> str:
        given = table.key_of(row, name)
        if isinstance(given, list) and any(each in self.compiled.titles for each in given):
            return tr(" or ").join(self.compiled.titles.get(each, each) for each in given)(self.lang)
        title = self.compiled.titles.get(given) if isinstance(given, str) else None
        return (title or table.describe(name, given))(self.lang)

    def law(self, card: CohortCard, origin: Origin) -> str:
        """As in "Weibull, scale 303 months, shape 2.2". Only given parameters keep all their digits."""
        lang, digits = self.lang, 15 if origin.kind == "given" else DIGITS
        if card.params is None or card.title is None:
            return card.describe(lang)
        said = [
            f"{self.term(name)} {self._spell(value, card.param_units.get(name), digits)}"
            for name, value in card.params.items()
            if value is not None
        ]
        if card.coefficients:
            effects = (f"{self._expression(t)}: {say(size, lang)}" for t, size in card.coefficients.items())
            said.append(_EFFECTS.format(terms=f"({BETWEEN_NUMBERS(lang).join(effects)})")(lang))
        for name, unit in (card.covariate_units or {}).items():
            said.append(_IN_UNIT.format(name=self.name(name), unit=unit_name(unit))(lang))
        if card.frailty_variance is not None:
            said.append(_FRAILTY.format(variance=card.frailty_variance)(lang))
        return BETWEEN_NUMBERS(lang).join([card.title(lang), *said])

    def origin(self, origin: Origin) -> str:
        lang = self.lang
        if origin.kind == "given":
            return origin.describe()(lang)
        options = [f"{self.term(key)}: {self._spell(value)}" for key, value in origin.options.items()]
        how = self.term(str(origin.estimator)) + (f" ({'; '.join(options)})" if options else "")
        fitted = _FITTED.format(how=how, data=origin.data, hash=(origin.data_hash or "")[:6])
        if origin.kind == "fitted":
            return fitted(lang)
        return _READ.format(file=origin.file, hash=(origin.file_hash or "")[:6], fitted=fitted)(lang)

    def table(self, exhibit: Exhibit) -> list[list[str]]:
        """Its headings and then its rows, as `Exhibit` says that they are shown."""
        columns = [(at, key) for at, key in enumerate(exhibit.columns) if key != "code"]
        rows = [[self._cell(key, row[at]) for at, key in columns] for row in exhibit.rows]
        return [[exhibit.columns[key](self.lang) for _, key in columns], *rows]

    def _cell(self, key: str, cell: Any) -> str:
        if isinstance(cell, float):
            return _figure(cell, _SAFE_SIDES.get(key.rpartition("_")[2], NEAREST), self.lang)
        if not isinstance(cell, str):
            return "—" if cell is None else say(cell, self.lang)
        if key == "name":
            return self.name(cell)
        if key == "covariate":
            return self._expression(cell)
        if key == "law":
            return say(self.compiled.terms.get(f"law {cell}", cell), self.lang)
        # A parameter of one mode of failure comes after the mode's name.
        return (
            re.sub(r"\w+$", lambda word: self.term(word[0]), cell) if key in ("parameter", "path") else cell
        )

    def _expression(self, text: str) -> str:
        return re.sub(r"\w+", lambda word: self.name(word[0]), text)

    def _spell(self, value: Any, unit: str | None = None, digits: int = 15) -> str:
        between = BETWEEN_NUMBERS(self.lang)
        if isinstance(value, float):
            return Quantity(float(round_significant(value, digits, NEAREST)), unit)(self.lang, digits)
        if isinstance(value, Mapping):
            known = ((key, item) for key, item in value.items() if item is not None)
            said = (f"{self.term(key)} {self._spell(item, None, digits)}" for key, item in known)
            return f"({between.join(said)})"
        if isinstance(value, list):
            return f"({between.join(self._spell(item, None, digits) for item in value)})"
        if not isinstance(value, str):
            return say(value, self.lang)
        with suppress(UnitError):
            if (quantity := Quantity.parse(value)).unit:
                return quantity(self.lang, 15)
        return mid_sentence(self._expression(value))


def mid_sentence(title: str) -> str:
    """An abbreviation keeps its capitals."""
    return title[0].lower() + title[1:] if title[1:2].islower() else title


def _figure(value: float, side: int, lang: str) -> str:
    """A reading or a setting has few digits to begin with, and keeps them."""
    if float(f"{value:.7g}") == value:
        return Quantity(value)(lang, 7)
    if 0.99 < value < 1:  # what matters of such a probability is how far it is from 1
        digits = 1 - math.floor(math.log10(1 - value))
        return say_number(float(round_significant(value, digits, side)), lang, min(digits, 17))
    # Sizes and log-likelihoods lie in this range, and differ in their fourth digit.
    if side == NEAREST and 10 <= abs(value) < 1e4:
        return say(value, lang)
    return say(float(round_significant(value, ESTIMATE_DIGITS, side)), lang)
