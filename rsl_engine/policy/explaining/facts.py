"""What a rule found for one part, in words: the figures that it compared and the answers that it read."""

from collections.abc import Callable

from rsl_engine.base.columns import Plain
from rsl_engine.language.steps import Formula, Term
from rsl_engine.policy.explaining.titles import Titles, mid_sentence

_HOLDING = {"<": "<", "<=": "≤", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}
_FAILING = {"<": "≥", "<=": ">", ">": "≤", ">=": "<", "==": "≠", "!=": "="}
"""A comparison that fails is told as the one that holds, so that nothing has to be denied."""


class Facts:
    """`plain` gives the value in a slot, and `show` gives it as text."""

    def __init__(
        self, formula: Formula, titles: Titles, plain: Callable[[int], Plain], show: Callable[[int], str]
    ) -> None:
        self.formula, self.titles, self.plain, self.show = formula, titles, plain, show
        self.steps = titles.compiled.steps
        self.names = {slot: formula.text[start:end] for start, end, slot in formula.names}
        self.told: set[int] = set()

    def sentences(self) -> list[str]:
        found = [sentence for term in self.formula.terms for sentence in self._compared(term)]
        answers = [slot for slot in self.formula.calls if self.steps[slot].kind == "bool"]
        rest = [slot for slot in (*self.names, *answers) if slot not in self.told and self._varies(slot)]
        return list(dict.fromkeys([*found, *map(self._stated, rest)]))

    def _compared(self, term: Term) -> list[str]:
        holds, sides = self.plain(term.slot), (term.left, term.right)
        if holds is None or self.steps[term.left].kind in ("text", "bool"):
            return [self._stated(slot) for slot in sides if self._varies(slot) and self._title(slot)]
        self.told |= {*sides, *map(self._unconverted, sides)}
        left, right = (self._title(slot) for slot in sides)
        sign = (_HOLDING if holds else _FAILING)[term.operator]
        figures = f"{self.show(term.left)} {sign} {self.show(term.right)}"
        return [(f"{left}: " if left else "") + figures + (f" ({right})" if right else "")]

    def _stated(self, slot: int) -> str:
        self.told |= {slot, self._unconverted(slot)}
        return f"{self._title(slot)}: {self.show(slot)}"

    def _varies(self, slot: int) -> bool:
        return self.steps[slot].op not in ("constant", "cohort")

    def _unconverted(self, slot: int) -> int:
        while slot not in self.names and self.steps[slot].op.startswith("scale"):
            slot = self.steps[slot].args[0]
        return slot

    def _title(self, slot: int) -> str:
        step = self.steps[slot := self._unconverted(slot)]
        if name := self.names.get(slot) or (step.name if step.op == "result" else None):
            return mid_sentence(self.titles.name(name))
        return self.titles.term(str(step.name)) if step.op == "call" else ""
