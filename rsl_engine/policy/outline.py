"""A loaded policy as plain data. With the columns of a run, it is all that an explanation needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words
from rsl_engine.language.steps import Formula, Sheet, Step, Template, spread
from rsl_engine.models.cards import ModelCard
from rsl_engine.policy.schema import UNDETERMINED

_RUSSIAN = {
    "accept": "принять",
    "review": "проверить",
    "reject": "забраковать",
    UNDETERMINED: "не определено",
}


@dataclass(frozen=True)
class Rule:
    id: str
    when: Formula
    verdict: str
    because: Template
    source: Words | None


class Ruling(NamedTuple):
    """One way that a part can come out: its verdict, and the rule that decides it or leaves it open."""

    verdict: str
    rule: Rule | None


@dataclass(frozen=True)
class Outline:
    name: str
    title: Words | None
    description: Words | None
    hash: str
    fields: Mapping[str, Field]
    parameters: Mapping[str, str | list[str]]
    overridden: tuple[str, ...]
    models: Mapping[str, ModelCard]
    cohort_slots: Mapping[str, int]
    """For each model, the slot that holds each row's cohort."""
    values: Mapping[str, Formula]
    value_titles: Mapping[str, Words]
    verdicts: tuple[str, ...]
    verdict_titles: Mapping[str, Words]
    rules: tuple[Rule, ...]
    otherwise: Template
    steps: tuple[Step, ...]
    methods: Mapping[str, Words]
    """The formula of each function that it calls."""

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(name for name, field in self.fields.items() if field.id)

    @property
    def all_verdicts(self) -> tuple[str, ...]:
        return *self.verdicts, UNDETERMINED

    @cached_property
    def traced_models(self) -> dict[tuple[str, int, str], str]:
        """Each cohort's entry in a trace, by model, cohort and language, as JSON once it has been made."""
        return {}

    @cached_property
    def rulings(self) -> tuple[Ruling, ...]:
        """From the weakest claim on a part to the strongest.

        A more severe verdict is stronger; then a true rule is stronger than an unknown one, and an earlier
        rule than a later one. An unknown rule of the mildest verdict can change nothing, and makes no claim.
        """
        rulings = [Ruling(self.verdicts[0], None)]
        for verdict in self.verdicts:
            rules = [rule for rule in reversed(self.rules) if rule.verdict == verdict]
            rulings += [Ruling(UNDETERMINED, rule) for rule in rules if verdict != self.verdicts[0]]
            rulings += [Ruling(verdict, rule) for rule in rules]
        return tuple(rulings)

    @cached_property
    def _claims(self) -> list[tuple[int, NDArray[np.int32]]]:
        """For each rule, its slot and the ruling that it claims when unknown (0), true (1) and false (-1)."""
        claims = {rule.id: np.zeros(3, np.int32) for rule in self.rules}
        for strength, (verdict, rule) in enumerate(self.rulings):
            if rule:
                claims[rule.id][int(verdict != UNDETERMINED)] = strength
        return [(rule.when.slot, claims[rule.id]) for rule in self.rules]

    def judge(self, sheet: Sheet) -> NDArray[np.int32]:
        """Each row's position in `rulings`."""
        strongest = np.zeros(1, np.int32)
        for slot, claim in self._claims:
            strongest = np.maximum(strongest, claim.take(sheet.columns[slot]))
        return spread(strongest, sheet.size)

    def verdict_title(self, verdict: str, lang: str) -> str:
        return self.verdict_titles.get(verdict, Words(verdict, _RUSSIAN.get(verdict)))(lang)
