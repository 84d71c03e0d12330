"""A loaded policy as plain data. With the columns of a run, it is all that an explanation needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words
from rsl_engine.language.steps import Formula, Sheet, Step, Template, Term, sources_of, spread
from rsl_engine.models.cards import ModelCard
from rsl_engine.policy.loading.schema import UNDETERMINED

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


def rank_claims(verdicts: Sequence[str], rules: Sequence[Rule]) -> tuple[tuple[str, str | None], ...]:
    """Each verdict and rule id that a part can come out with, from the weakest claim to the strongest.

    A more severe verdict is stronger; then a true rule is stronger than an unknown one, and an earlier
    rule than a later one. An unknown rule of the mildest verdict can change nothing, and makes no claim.
    """
    claims: list[tuple[str, str | None]] = [(verdicts[0], None)]
    for verdict in verdicts:
        ids = [rule.id for rule in reversed(rules) if rule.verdict == verdict]
        claims += [(UNDETERMINED, id) for id in ids if verdict != verdicts[0]]
        claims += [(verdict, id) for id in ids]
    return tuple(claims)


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
    claims: tuple[tuple[str, str | None], ...]
    """From `rank_claims`. A ledger stores positions in it, and so stores it too."""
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
    def understatements(self) -> tuple[Words, ...]:
        """The warnings of the models whose back-test found more failures than they expected."""
        return tuple(words for name, card in self.models.items() for words in card.understatements(name))

    @cached_property
    def traced_models(self) -> dict[tuple[str, int, str], str]:
        """Each cohort's entry in a trace, by model, cohort and language, as JSON once it has been made."""
        return {}

    @cached_property
    def rulings(self) -> tuple[Ruling, ...]:
        rules = {rule.id: rule for rule in self.rules}
        return tuple(Ruling(verdict, None if id is None else rules[id]) for verdict, id in self.claims)

    @cached_property
    def comparisons(self) -> dict[str, tuple[Term, ...]]:
        """For each rule, the pairs of numbers that its reason must not print as equal unless they are."""
        inner = [term for formula in self.values.values() for term in formula.terms]
        found = {}
        for rule in self.rules:
            shown = sorted({slot for slot in rule.because.en + rule.because.ru if isinstance(slot, int)})[:8]
            kinds = {slot: (self.steps[slot].kind, self.steps[slot].unit) for slot in shown}
            pairs = [Term(0, "", a, b) for a, b in combinations(shown, 2) if kinds[a] == kinds[b]]
            sources = sources_of(self.steps, rule.when.slot) if inner else ()
            found[rule.id] = (*rule.when.terms, *(term for term in inner if term.slot in sources), *pairs)
        return found

    @cached_property
    def _strengths(self) -> list[tuple[int, NDArray[np.int32]]]:
        """For each rule, its slot and the ruling that it claims when unknown (0), true (1) and false (-1)."""
        claims = {rule.id: np.zeros(3, np.int32) for rule in self.rules}
        for strength, (verdict, rule) in enumerate(self.rulings):
            if rule:
                claims[rule.id][int(verdict != UNDETERMINED)] = strength
        return [(rule.when.slot, claims[rule.id]) for rule in self.rules]

    def judge(self, sheet: Sheet) -> NDArray[np.int32]:
        """Each row's position in `rulings`."""
        strongest = np.zeros(1, np.int32)
        for slot, claim in self._strengths:
            strongest = np.maximum(strongest, claim.take(sheet.columns[slot]))
        return spread(strongest, sheet.size)

    def verdict_title(self, verdict: str, lang: str) -> str:
        return self.verdict_titles.get(verdict, Words(verdict, _RUSSIAN.get(verdict)))(lang)
