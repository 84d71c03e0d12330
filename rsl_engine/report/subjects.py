"""What there is to plot: each cohort of each model, with the policy's calls on it and the parts in it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from rsl_engine.base.columns import TRUE, Array, Mask, Rows, Values, to_plain, unknown
from rsl_engine.base.errors import InputError
from rsl_engine.base.layout import one_line
from rsl_engine.base.units import convert, parse_unit, scale
from rsl_engine.base.words import Words, tr
from rsl_engine.language.forms.ratios import is_ratio
from rsl_engine.language.histories import read_cells
from rsl_engine.language.invocation import Argument, Invocation, in_range
from rsl_engine.models.cohorts import LifeModel, rows_by_index
from rsl_engine.plugin.models import Model, covariates_of
from rsl_engine.plugin.plots import Call, Mark, Plot
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.run import Run
from rsl_engine.report.marks import badges

MOST_POINTS = 400
_OWN_LAW = tr("Drawn for this part's own law.")
_TYPICAL = tr("Drawn for a typical part of the data; each real part has a law of its own.")
_NO_ROWS: Rows = np.zeros(0, np.intp)


class EvaluatedParts:
    """A policy with the parts that it decided on: a run, one decision, or none."""

    def __init__(self, policy: Policy, result: Run | Decision | None, lang: str) -> None:
        self.policy, self.result = policy, result
        self.compiled, self.program = policy._evaluator.compiled, policy._evaluator.program
        self.evaluation: Evaluation | None = None
        self.rows = _NO_ROWS
        if isinstance(result, Decision):
            self.evaluation, self.rows = result._evaluation, np.array([result._row])
        elif isinstance(result, Run):
            self.evaluation, self.rows = (
                result._evaluation if result._is_settled else result._unflagged,
                np.arange(len(result)),
            )
        elif result is not None:
            kind = type(result).__name__
            raise InputError(
                f"parts come as a Run or a Decision, not a {kind}. Use `policy.evaluate(parts)`."
            )
        if self.evaluation and not self._is_own(self.evaluation):
            raise InputError(
                f"these verdicts are not those of the policy `{policy.name}` with its present parameters and "
                "models. Give the policy that made them."
            )
        looks = badges(self.compiled, lang)
        marks = {
            verdict: Mark(one_line(look.title), look.marker, look.colour, severity)
            for severity, (verdict, look) in enumerate(looks.items())
        }
        self._marks = [marks[verdict] for verdict in self.compiled.all_verdicts]

    @cached_property
    def verdict_codes(self) -> Rows:
        """Of the verdict that stands, for each row of the evaluation."""
        return self.evaluation.verdict_codes().astype(np.intp) if self.evaluation else _NO_ROWS

    def _is_own(self, evaluation: Evaluation) -> bool:
        ours, theirs = self.compiled, evaluation.compiled
        return ours is theirs or (
            (ours.hash, ours.parameters) == (theirs.hash, theirs.parameters)
            and theirs.version in (None, ours.version)
            and all(
                [c.params for c in card.cohorts] == [c.params for c in theirs.models[name].cohorts]
                for name, card in ours.models.items()
            )
        )

    @property
    def sources(self) -> list[Path]:
        """The files that no output may replace."""
        return [
            *self.policy._evaluator.paths,
            *(self.result._sources if isinstance(self.result, Run) else ()),
        ]

    @cached_property
    def called(self) -> dict[str, list[int]]:
        """The slots of the calls on each model that has any: those that rules rest on, if there are such.

        For one part, the model behind its deciding rule comes first.
        """
        decisive = self.program.sources(*(rule.when.slot for rule in self.compiled.rules))
        found: dict[str, list[int]] = {}
        for name, model in self.policy.models.items():
            slots = [
                slot
                for slot, call in self.program.operations.items()
                if isinstance(call, Invocation) and next(filter(None, _models(call)), None) is model
            ]
            if slots:
                found[name] = sorted([s for s in slots if s in decisive] or slots, key=self._constant_count)
        rule = self.result.rule if isinstance(self.result, Decision) else None
        ranks = [
            self.program.sources(term.slot)
            for each in self.compiled.rules
            if each.id == rule
            for term in each.when.terms
        ]
        return dict(
            sorted(found.items(), key=lambda item: [not rank.intersection(item[1]) for rank in ranks])
        )

    def subjects(self, name: str) -> Iterator["PlotSubject"]:
        """The model's fitted cohorts, those with the most parts first. For one part, only its own."""
        model, members = self.policy.models[name], {0: self.rows}
        if model.by and self.evaluation:
            index = self.evaluation.results.take(self.compiled.cohort_slots[name], self.rows)
            known = ~np.isnan(index)
            rows = self.rows[known]
            members = {cohort: rows[at] for cohort, at in rows_by_index(index[known].astype(np.int64))}
        wanted = members if isinstance(self.result, Decision) else range(len(model.cohorts))
        for cohort in sorted(wanted, key=lambda each: -len(members.get(each, ()))):
            if model.cohorts[cohort].model:
                yield PlotSubject(name, model, cohort, self, members.get(cohort, _NO_ROWS))

    def function(self, slot: int) -> str:
        return str(self.program.steps[slot].name)

    def usable(self, slot: int, rows: Rows) -> Rows:
        """Those of the rows whose arguments the function was given."""
        good: Mask = np.ones(len(rows), bool)
        for argument, source in self._arguments(slot) if len(rows) else ():
            if self.program.constants[source] is None:
                column, measure = self._take(source, rows), argument.measure
                good &= in_range(column, measure) if measure and argument.outside else ~unknown(column)
        return rows[good]

    def sample(self, rows: Rows) -> Rows:
        """At most `MOST_POINTS` rows, evenly spaced, shared equally among the verdicts."""
        if self.evaluation is None or len(rows) <= MOST_POINTS:
            return rows
        verdicts = self.verdict_codes[rows]
        groups = [rows[at] for _, at in rows_by_index(verdicts)]
        counts = shares([len(group) for group in groups], MOST_POINTS)
        chosen = [g[np.linspace(0, len(g) - 1, n).astype(int)] for g, n in zip(groups, counts, strict=True)]
        return np.sort(np.concatenate(chosen))

    def call(self, slot: int, rows: Rows) -> Call:
        steps, constants, arguments, history = self.program.steps, {}, {}, None
        for argument, source in self._arguments(slot):
            if argument.is_history:
                history = read_cells(self._take(source, rows))
            elif argument.measure and not argument.covariate_of:
                column, kind = self._take(source, rows), argument.measure.kind
                arguments[argument.name] = column == TRUE if kind == "bool" else column
                if (fixed := self.program.constants[source]) is not None:
                    constants[argument.name] = to_plain(fixed[0], kind)
        results, evaluation = self._take(slot, rows), self.evaluation
        numbered = isinstance(self.result, Run)
        return Call(
            self.function(slot),
            constants,
            arguments,
            results == TRUE if steps[slot].kind == "bool" else results,
            self._compared_with(slot, rows),
            [Decision(evaluation, row).id or (str(row + 1) if numbered else "") for row in rows.tolist()]
            if evaluation
            else [],
            [self._marks[code] for code in self.verdict_codes[rows]] if evaluation else [],
            history,
        )

    def own_model(self, name: str, model: Model) -> Model | None:
        """Under a model with covariates, that of the part decided on, if there is one and it has a law."""
        if len(self.rows) != 1 or not model.evidence or name not in self.called:
            return None
        arguments = list(self._arguments(self.called[name][0]))
        first = next(argument.name for argument, _ in arguments if argument.model)
        values = {a.name: self._take(source, self.rows) for a, source in arguments if a.covariate_of == first}
        if any(unknown(value)[0] for value in values.values()):
            return None
        with np.errstate(all="ignore"):
            laws = model.evidence.part_laws(model, values)
            return laws.model(0) if laws.known[0] else None

    def _compared_with(self, slot: int, rows: Rows) -> Array | None:
        """What a call is compared with: a requirement if there is one, or else another function's result."""
        steps, others = self.program.steps, []
        formulas = [*(rule.when for rule in self.compiled.rules), *self.compiled.values.values()]
        for term in (term for formula in formulas for term in formula.terms if term.operator[0] in "<>"):
            for own, other in ((term.left, term.right), (term.right, term.left)):
                while steps[own].op.startswith("scale"):
                    own = steps[own].args[0]
                calls = {steps[each].name for each in self.program.sources(other) if steps[each].op == "call"}
                if own == slot and steps[slot].name not in calls:
                    others.append((bool(calls), other))
        if not others:
            return None
        other, unit = min(others, key=lambda found: found[0])[1], steps[slot].unit
        if unit is None and is_ratio(share := parse_unit(steps[other].unit)):
            return np.asarray(scale(self._take(other, rows), share.measure()[1]))
        return convert(self._take(other, rows), steps[other].unit or unit, unit)

    def _take(self, slot: int, rows: Rows) -> Values:
        if self.evaluation and len(rows):
            return self.evaluation.results.take(slot, rows)
        return np.zeros(0, object if self.program.steps[slot].kind == "text" else float)

    def _arguments(self, slot: int) -> Iterator[tuple[Argument, int]]:
        invocation = self.program.operations[slot]
        assert isinstance(invocation, Invocation)
        return zip(invocation.arguments, self.program.steps[slot].args, strict=True)

    def _constant_count(self, slot: int) -> int:
        fixed = self.program.constants
        return sum(
            1 for argument, source in self._arguments(slot) if argument.measure and fixed[source] is not None
        )


def shares(sizes: Sequence[int], room: int) -> list[int]:
    """Divide `room` evenly among groups, and what a small one cannot use among the others."""
    counts = [0] * len(sizes)
    for done, group in enumerate(sorted(range(len(sizes)), key=lambda each: sizes[each])):
        counts[group] = min(sizes[group], math.ceil(room / (len(sizes) - done)))
        room -= counts[group]
    return counts


def _models(call: Invocation) -> Iterator[LifeModel | None]:
    return (argument.model for argument in call.arguments)


@dataclass(frozen=True)
class PlotSubject:
    """One cohort of one model, with the rows of the parts that belong to it."""

    name: str
    life_model: LifeModel
    cohort: int
    evaluated: EvaluatedParts | None = None
    rows: Rows = field(default_factory=lambda: _NO_ROWS)

    @property
    def model(self) -> Model:
        model = self.life_model.cohorts[self.cohort].model
        assert model
        return model

    def drawn(self, plot: Plot) -> tuple["PlotSubject", Model, Words | None]:
        """Whose parts and which law the plot shows, and what to say of that.

        Parts with laws of their own are not set against another's curves. Data go with the typical part.
        """
        model = self.model
        if not (model.evidence and covariates_of(model)):
            return self, model, None
        of_a_part = self.evaluated and (plot.functions or not plot.applies)
        if of_a_part and self.evaluated and (own := self.evaluated.own_model(self.name, model)):
            return self, own, _OWN_LAW
        return replace(self, rows=_NO_ROWS), model.evidence.typical(model), _TYPICAL

    def slots(self, functions: Sequence[str] | None = None) -> list[int]:
        """The policy's calls on the model: all of them, or those of these functions."""
        if self.evaluated is None:
            return []
        slots = self.evaluated.called.get(self.name, [])
        return [slot for slot in slots if functions is None or self.evaluated.function(slot) in functions]

    def usable(self, functions: Sequence[str]) -> Rows:
        """The rows that the first call of these functions was made for."""
        slots = self.slots(functions)
        return self.evaluated.usable(slots[0], self.rows) if self.evaluated and slots else _NO_ROWS

    def calls(self, functions: Sequence[str]) -> list[Call]:
        evaluated = self.evaluated
        if evaluated is None:
            return []
        return [
            evaluated.call(s, evaluated.sample(evaluated.usable(s, self.rows))) for s in self.slots(functions)
        ]
