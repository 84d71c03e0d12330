"""The names of a policy: its fields, parameters, models and values, each compiled when it is first needed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from rsl_engine.base.errors import KeyPath, OptionError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.units import Quantity, UnitError, parse_unit
from rsl_engine.base.words import Words, tr
from rsl_engine.language import operations
from rsl_engine.language.cohorts import cohort_operand
from rsl_engine.language.compiler import Compiler
from rsl_engine.language.operands import Builder, Operand
from rsl_engine.language.parser import parse
from rsl_engine.language.program import AS_OF, Program
from rsl_engine.language.steps import Formula, Step, Template
from rsl_engine.language.syntax import Constant, ExpressionError, Node, names_in
from rsl_engine.language.tokens import KEYWORDS, NAME
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.parts import Check
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.loading.document import Document
from rsl_engine.policy.loading.parameters import Parameter

Meaning = Operand | tuple[Constant, ...] | None
_FAILED_CHECK = tr('{name} holds "{value}", which {problem}')


@dataclass(frozen=True)
class Expression:
    """Text to compile. One that a part type brings has an `owner`, and its faults are shown at `part`."""

    text: str
    path: KeyPath
    unit: str | None = None
    owner: str = ""
    labels: Mapping[str, Words] | None = None


class Names(Mapping[str, Meaning]):
    """One namespace for all. A name whose definition has a fault means None."""

    def __init__(self, document: Document, registry: Registry) -> None:
        self.document, self.registry = document, registry
        self.build = Builder(Program())
        self.used: set[str] = set()
        self.formulas: dict[str, Formula] = {}
        self._meanings: dict[str, Meaning | Field] = {"as_of": Operand(AS_OF, "date")}
        self._sections: dict[str, str] = {}

    def __getitem__(self, name: str) -> Meaning:
        meaning = self._meanings[name]
        self.used.add(name)
        if isinstance(meaning, Field):
            slot = self.build.program.read(Step("field", (), meaning.kind, meaning.unit, name))
            choices = meaning.allowed if meaning.type == "text" else ()
            meaning = self._meanings[name] = Operand(
                slot, meaning.kind, parse_unit(meaning.unit), choices=choices
            )
        return meaning

    def __contains__(self, name: object) -> bool:
        return name in self._meanings

    def __iter__(self) -> Iterator[str]:
        return iter(self._meanings)

    def __len__(self) -> int:
        return len(self._meanings)

    def declare(self, section: str, name: str, meaning: Meaning | Field = None) -> bool:
        """Claim a name; False if it is taken or malformed."""
        in_table = section == "values" or (isinstance(meaning, Field) and meaning.id)
        reserved = {*KEYWORDS, "as_of", *(("verdict", "rule", "reason", "flags") if in_table else ())}
        if name in self._sections:
            fault = f"`{name}` is already a name under `{self._sections[name]}`", "Rename one of them."
        elif name in reserved:
            fault = f"`{name}` is a reserved word", "Choose another name."
        elif not re.fullmatch(NAME, name):
            hint = "Use letters, digits and `_`, starting with a letter."
            fault = (
                f"`{name}` cannot be a name",
                hint + " Put a header under `aliases`." * (section == "fields"),
            )
        else:
            self._sections[name], self._meanings[name] = section, meaning
            return True
        self.document.report((section, name), *fault, at_key=True)
        return False

    def constant(self, value: Parameter) -> Meaning:
        if isinstance(value, tuple):
            return tuple(
                Constant((0, 0), item.value, item.unit)
                if isinstance(item, Quantity)
                else Constant((0, 0), item)
                for item in value
            )
        if isinstance(value, Quantity):
            return self.build.constant(value.value, parse_unit(value.unit))
        return self.build.constant(value)

    def parse(self, expression: Expression) -> Node | None:
        try:
            return parse(expression.text)
        except ExpressionError as error:
            self._report(expression, error)
            return None

    def compile(
        self, expression: Expression, tree: Node | None, role: str = ""
    ) -> tuple[Operand, Formula] | None:
        """With a `role`, the expression must be a condition."""
        if tree is None:
            return None
        compiler = Compiler(self.build, self.registry, self, expression.text)
        result = None
        with self.document.catching(expression.path):
            result = compiler.compile(tree)
        try:
            if result and role:
                result = self.build.need(result, "bool", role=role)
            elif result:
                result = self._as_declared(result, expression)
        except ExpressionError as error:
            compiler.errors.append(error)
        for fault in compiler.errors:
            self._report(expression, fault)
        return (result, compiler.formula(result)) if result and not compiler.errors else None

    def apply_checks(self, checks: Sequence[Check], fields: Mapping[str, Field], owner: str) -> None:
        """Each check sees the fields as they were read; every later expression sees them as checked."""
        conditions = []
        for check in checks:
            expression = Expression(check.holds, ("part",), owner=f"the check of `{check.field}` in {owner}")
            tree = self.parse(expression)
            used = [check.field, *(node.name for node in names_in(tree))] if tree else []
            # The policy may have made one of these a value or a parameter, and the check then has no subject.
            if all(self._sections.get(name, "fields") == "fields" for name in used) and check.field in fields:
                conditions.append((check, self.compile(expression, tree, "a check"), self[check.field]))
        for check, compiled, read in conditions:
            field = self[check.field]
            if compiled and isinstance(field, Operand) and isinstance(read, Operand):
                cause = Template.of(
                    _FAILED_CHECK,
                    name=fields[check.field].named(check.field),
                    value=read.slot,
                    problem=check.problem,
                )
                unit = str(field.unit) or None
                step = Step("check", (field.slot, compiled[0].slot), field.kind, unit, check.field, cause)
                slot = self.build.program.add(step, operations.checked(field.kind))
                self._meanings[check.field] = replace(field, slot=slot)

    def define(self, values: Mapping[str, Expression], models: Mapping[str, LifeModel]) -> None:
        """Compile values, and the cohorts of models, in the order of their need for each other."""
        trees = {name: self.parse(expression) for name, expression in values.items()}
        needs = {name: [node.name for node in names_in(tree)] if tree else [] for name, tree in trees.items()}
        needs |= {name: list(model.by) for name, model in models.items()}
        for name in self._ordered(needs, values):
            if name in models:
                self._define_model(name, models[name])
            elif name in values and (compiled := self.compile(values[name], trees[name])):
                self._meanings[name], self.formulas[name] = compiled

    def _ordered(self, needs: dict[str, list[str]], values: Mapping[str, Expression]) -> list[str]:
        broken: set[str] = set()
        for _ in range(100):
            try:
                return [name for name in TopologicalSorter(needs).static_order() if name not in broken]
            except CycleError as error:
                circle = error.args[1][::-1]
                first = next((name for name in circle if name in values), None)
                path = values[first].path if first else ("models", circle[0])
                message = f"these are defined by each other: {' -> '.join(circle[:12])}"
                self.document.report(path, message, "Define one of them without the others.")
                broken.update(circle)
                needs = {name: used for name, used in needs.items() if name not in broken}
        return []

    def _define_model(self, name: str, model: LifeModel) -> None:
        with self.document.catching(("models", name, "fit", "by")):
            for column in model.by:
                if column not in self:
                    hint = f"Add it under `fields`. {suggest(column, self)}"
                    raise OptionError(
                        f"model `{name}` has cohorts by `{column}`, which is not a field", (), hint
                    )
            keys = [self[column] for column in model.by]
            if None not in keys:
                self._meanings[name] = cohort_operand(self.build, name, model, keys)

    def _as_declared(self, result: Operand, expression: Expression) -> Operand:
        if result.model:
            raise ExpressionError(result.span, "a value cannot be a model", "Pass the model to a function.")
        if expression.labels:
            if result.kind != "text":
                raise ExpressionError(result.span, f"`labels` are for text, but this is {result.type_name}")
            step = Step("labelled", (result.slot,), "text", labels=tuple(expression.labels.items()))
            result = replace(result, slot=self.build.program.add(step, lambda text: text, step.labels))
        if expression.unit is None:
            return result
        try:
            unit = parse_unit(expression.unit)
        except UnitError as error:
            self.document.report((*expression.path[:2], "unit"), str(error))
            return result
        converted = self.build.convert(result, unit) if result.kind == "number" else None
        if converted is None:
            bare = result.type_name == "a number"
            hint = f"Multiply it by `1 {unit}`." if bare else "Change `unit`, or leave it out."
            raise ExpressionError(result.span, f"cannot give {result.type_name} in {unit}", hint)
        return converted

    def _report(self, expression: Expression, error: ExpressionError) -> None:
        if expression.owner:
            message = f"{expression.owner} (`{expression.text}`): {error.message}"
            self.document.report(expression.path, message, error.hint)
        else:
            self.document.report_within(expression.path, error)
