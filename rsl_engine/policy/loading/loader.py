"""Checks a policy's text, section by section, and compiles it. All its faults are raised together."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rsl_engine.base.errors import KeyPath, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words, tr
from rsl_engine.language.operands import Operand
from rsl_engine.language.steps import Template
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.models.model_file import load_model
from rsl_engine.plugin.parts import PartType
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.checking.cases import read_cases
from rsl_engine.policy.compiled import CompiledPolicy, Rule, ranked_outcomes
from rsl_engine.policy.loading.document import Document
from rsl_engine.policy.loading.field_entries import read_field
from rsl_engine.policy.loading.model_entries import ModelLoader
from rsl_engine.policy.loading.names import Expression, Namespace
from rsl_engine.policy.loading.parameters import (
    ParameterValue,
    parameter_text,
    read_overrides,
    read_parameter,
)
from rsl_engine.policy.loading.reason_templates import compile_reason
from rsl_engine.policy.loading.schema import UNDETERMINED, VERSION, PolicyFile, RuleEntry, ValueEntry
from rsl_engine.policy.running.evaluator import Evaluator, PolicySource

_NO_RULE = tr("No rule fired.")
_RULE_FIRED = tr("Rule {id} fired: {when}.")
_PART_VALUE = tr("the value `{name}` of `{part}`")
_NAMED_SECTIONS = ("fields", "parameters", "models", "values")


def compile_policy(source: PolicySource, registry: Registry) -> Evaluator:
    """Raises `PolicyError`."""
    return _Loader(source, registry).load()


def restore_policy(
    registry: Registry, text: str, file: str, overrides: Mapping[str, Any], models: Mapping[str, str]
) -> Evaluator:
    """From a policy's text and its evaluator's `model_files`, with no other file."""
    ready = {
        name: LifeModel.restore(*load_model(document, f"the stored model `{name}`", registry))
        for name, document in models.items()
    }
    return compile_policy(PolicySource(text, file, overrides, ready), registry)


class _Loader:
    def __init__(self, source: PolicySource, registry: Registry) -> None:
        self.source, self.registry = source, registry
        self.document = Document(source.text, source.file)
        self.names = Namespace(self.document, registry)

    def load(self) -> Evaluator:
        document, names = self.document, self.names
        self._check_version()
        head = document.validate(PolicyFile, document.root.data, ())
        part = self._part_type()
        fields = self._fields(part)
        declared, overrides = self._parameters()
        model_loader = ModelLoader(
            document,
            self.registry,
            self._named("models"),
            Path(self.source.file).parent,
            fields,
            self.source.models,
        )
        made = {
            name: model_loader.make(name) for name in self._named("models") if names.declare("models", name)
        }
        models = {name: model for name, model in made.items() if model}
        values, value_titles = self._values(part)
        names.apply_checks(part.checks, fields, part.name)
        names.define(values, models)
        verdicts = self._verdicts()
        rules = self._rules(verdicts)
        otherwise = compile_reason(names, (head and head.otherwise) or _NO_RULE, ("otherwise",))
        known = {
            "fields": [*part.fields, *self._named("fields")],
            "values": list(values),
            "verdicts": verdicts,
        }
        cases = read_cases(document, declared, **known)
        document.raise_problems()
        assert head
        # An id names the part, and a value with a title is there to be read.
        used = names.used | model_loader.elements | set(value_titles)
        used |= {name for name, field in fields.items() if field.id}
        unused = tuple((s, name) for s in _NAMED_SECTIONS for name in self._named(s) if name not in used)
        program = names.builder.program
        formulas = [*names.formulas.values(), *(rule.when for rule in rules)]
        called = sorted({str(program.steps[slot].name) for formula in formulas for slot in formula.calls})
        compiled = CompiledPolicy(
            name=head.name,
            title=head.title,
            description=head.description,
            hash=hashlib.sha256(self.source.text.encode()).hexdigest(),
            fields=fields,
            parameters={
                name: parameter_text(value)
                for name, value in (declared | overrides).items()
                if value is not None
            },
            overridden=tuple(overrides),
            models={name: model.card for name, model in models.items()},
            cohort_slots={name: m.slot for name in models if isinstance(m := names[name], Operand)},
            values={name: names.formulas[name] for name in values},
            value_titles=value_titles,
            verdicts=head.verdicts,
            verdict_titles=head.verdict_titles or {},
            rules=tuple(rules),
            outcomes=ranked_outcomes(head.verdicts, rules),
            otherwise=otherwise,
            steps=tuple(program.steps),
            function_formulas={name: self.registry.function(name).formula for name in called},
        )
        source = replace(
            self.source,
            models={name: model for name, model in models.items() if model.origin.kind != "given"},
            overrides={name: compiled.parameters[name] for name in overrides},
        )
        return Evaluator(source, self.registry, compiled, program, models, cases, unused)

    def _named(self, section: str) -> dict[str, Any]:
        entries = self.document.root.data.get(section)
        return entries if isinstance(entries, dict) else {}

    def _listed(self, section: str) -> list[Any]:
        entries = self.document.root.data.get(section)
        return entries if isinstance(entries, list) else []

    def _redefined(self, name: str, section: str) -> bool:
        """The policy gives a part type's name another sort of meaning."""
        return any(name in self._named(other) for other in _NAMED_SECTIONS if other != section)

    def _check_version(self) -> None:
        """A file of another version may mean anything, so nothing else in it is checked."""
        data = self.document.root.data
        if not isinstance(data, dict):
            self.document.report(
                (),
                tr("this is not a policy"),
                tr("Start from a shipped one: `rsl init DIR`."),
            )
        elif data.get("rsl", VERSION) != VERSION:
            message = tr("this release reads policies of format {version}, not {found}").format(
                version=VERSION, found=str(data["rsl"])
            )
            self.document.report(
                ("rsl",),
                message,
                tr("Upgrade rsl-engine, or write `rsl: {version}`.").format(version=VERSION),
            )
        else:
            return
        self.document.raise_problems()

    def _part_type(self) -> PartType:
        if isinstance(name := self.document.root.data.get("part"), str):
            with self.document.catching(("part",)):
                return self.registry.part_type(name)
        return PartType("", {})

    def _fields(self, part: PartType) -> dict[str, Field]:
        own = {
            name: read_field(self.document, name, entry, part.fields.get(name))
            for name, entry in self._named("fields").items()
        }
        other_ids = any(new and new.id and name not in part.fields for name, new in own.items())
        inherited = {
            name: base.model_copy(update={"id": False, "optional": True}) if base.id and other_ids else base
            for name, base in part.fields.items()
            if not self._redefined(name, "fields")
        }
        merged = {**inherited, **own}
        return {name: new for name, new in merged.items() if self.names.declare("fields", name, new) and new}

    def _parameters(self) -> tuple[dict[str, ParameterValue | None], dict[str, ParameterValue]]:
        declared: dict[str, ParameterValue | None] = dict.fromkeys(self._named("parameters"))
        for name in declared:
            with self.document.catching(("parameters", name)):
                declared[name] = read_parameter(self.document.root.children["parameters"].children[name])
        overrides = read_overrides(declared, self.source.overrides)
        for name, value in (declared | overrides).items():
            self.names.declare("parameters", name, None if value is None else self.names.constant(value))
        return declared, overrides

    def _values(self, part: PartType) -> tuple[dict[str, Expression], dict[str, Words]]:
        values: dict[str, Expression | None] = {
            name: Expression(
                value.expression,
                ("part",),
                value.unit,
                partial(_PART_VALUE.format, name=name, part=part.name),
            )
            for name, value in part.values.items()
            if not self._redefined(name, "values")
        }
        titles = {name: value.title for name, value in part.values.items() if value.title and name in values}
        for name, given in self._named("values").items():
            path: KeyPath = ("values", name)
            entry = self.document.validate(
                ValueEntry, given if isinstance(given, dict) else {"is": given}, path
            )
            if isinstance(given, dict):
                path += ("is",)
            values[name] = (
                Expression(entry.expression, path, entry.unit, labels=entry.labels) if entry else None
            )
            if entry and entry.title:
                titles[name] = entry.title
        return {
            name: value for name, value in values.items() if self.names.declare("values", name) and value
        }, titles

    def _verdicts(self) -> list[str]:
        verdicts: list[str] = []
        for position, verdict in enumerate(self._listed("verdicts")):
            if verdict == UNDETERMINED:
                hint = tr("The engine gives it where data are missing. For doubt of your own, use `review`.")
                self.document.report(
                    ("verdicts", position),
                    tr("`{verdict}` is reserved").format(verdict=UNDETERMINED),
                    hint,
                )
            elif verdict in verdicts:
                self.document.report(
                    ("verdicts", position),
                    tr("`{verdict}` is listed twice").format(verdict=str(verdict)),
                    tr("Keep one."),
                )
            verdicts.append(str(verdict))
        for section, least in (("verdicts", 2), ("rules", 1)):
            entries = self.document.root.data.get(section)
            if isinstance(entries, list) and len(entries) < least:
                hint = tr("Otherwise every part would get the first verdict.")
                self.document.report(
                    (section,),
                    tr("`{section}` needs {least} or more entries").format(section=section, least=least),
                    hint,
                )
        for verdict in self._named("verdict_titles").keys() - {*verdicts, UNDETERMINED}:
            path = ("verdict_titles", verdict)
            self.document.report(
                path,
                tr("unknown verdict `{name}`").format(name=verdict),
                suggest(verdict, verdicts),
                at_key=True,
            )
        return verdicts

    def _rules(self, verdicts: list[str]) -> list[Rule]:
        rules, seen = [], set()
        for position, given in enumerate(self._listed("rules")):
            path, when = ("rules", position), None
            entry = self.document.validate(RuleEntry, given, path)
            if isinstance(given, dict) and isinstance(given.get("when"), str):
                expression = Expression(given["when"].rstrip(), (*path, "when"))
                when = self.names.compile(expression, self.names.parse(expression), "`when`")
            if entry is None:
                continue
            self.document.check_not_cut_by_comment((*path, "source"))
            for lang in entry.source.texts() if entry.source else ():
                self.document.check_not_cut_by_comment((*path, "source", lang))
            if entry.id in seen:
                self.document.report(
                    (*path, "id"),
                    tr("another rule has the id `{id}`").format(id=entry.id),
                    tr("Rename one."),
                )
            seen.add(entry.id)
            if verdicts and entry.verdict not in verdicts:
                message = tr("`{verdict}` is not among `verdicts`").format(verdict=entry.verdict)
                self.document.report((*path, "verdict"), message, suggest(entry.verdict, verdicts))
            because = Template.of(_RULE_FIRED, id=entry.id, when=" ".join(entry.when.split()))
            if entry.because:
                because = compile_reason(self.names, entry.because, (*path, "because"))
            if when:
                rules.append(Rule(entry.id, when.formula, entry.verdict, because, entry.source))
        return rules
