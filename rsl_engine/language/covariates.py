"""Computes a model's covariates: from the names of a policy, or from the columns of a table."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rsl_engine.base.columns import Kind, Values, to_plain, unknown
from rsl_engine.base.errors import InputError, OptionError
from rsl_engine.base.fields import Field
from rsl_engine.base.words import tr
from rsl_engine.language import syntax
from rsl_engine.language.compiler import Compiler
from rsl_engine.language.operands import KIND_NAMES, NO_UNIT, Builder, Operand
from rsl_engine.language.parser import parse
from rsl_engine.language.program import Program
from rsl_engine.language.steps import Step, spread
from rsl_engine.language.syntax import ExpressionError, Node
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.estimators import Data, covariate_key
from rsl_engine.plugin.models import Covariate
from rsl_engine.plugin.registry import Registry
from rsl_engine.tables.cells.cell_reader import read_cell
from rsl_engine.tables.cells.column import Column, Fault

if TYPE_CHECKING:
    from rsl_engine.tables.reader import Table

_FAULTY = tr("the covariate `{text}`: {message}")
_NO_VALUE = tr("the covariate `{text}` has no finite value")
_OTHER_KIND = tr("the covariate `{text}` was {fitted} in the fit, but here it is {found}")
_SAME_TYPES = tr("Give its fields the types that the data's columns have.")
_TWO_SPELLINGS = tr("the data spell one value of `{text}` in two ways")
_AS_TEXT = tr("Make the field text.")
_NOT_GIVEN = tr("under this model each part has its own law. Give the part's {names}, as in {first}=VALUE.")


def names_used(expressions: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(node.name for text in expressions for node in syntax.names_in(_parse(text))))


def compile_covariate(
    builder: Builder, registry: Registry, scope: Mapping[str, Any], text: str, like: Covariate | None = None
) -> Operand:
    """The data's columns are bare numbers, so a quantity is taken as its number in its own unit."""
    bare = {name: scope[name] for name in names_used([text])}
    bare |= {name: replace(o, unit=NO_UNIT) for name, o in bare.items() if isinstance(o, Operand)}
    compiler = Compiler(builder, registry, bare, text)
    operand = compiler.compile(_parse(text))
    if operand is None:
        raise _faulty(text, compiler.errors[0])
    if operand.kind == "date":  # it counts in days
        operand = replace(operand, kind="number")
    if like is None or (operand.kind == like.kind and not operand.model):
        return operand
    if like.kind == "text" and not operand.model and isinstance(_parse(text), syntax.Name):
        return _as_text(builder, operand, like)
    message = _OTHER_KIND.format(text=text, fitted=KIND_NAMES[like.kind], found=operand.type_name)
    raise OptionError(message, (), _SAME_TYPES)


def _as_text(builder: Builder, operand: Operand, like: Covariate) -> Operand:
    """A number or a truth value as the data spelt it, as a cohort's key is matched."""
    kind, spelt = operand.kind, dict[Any, str]()
    for text in like.texts:
        value, fault = read_cell(text, Field(type=kind))
        if not fault and spelt.setdefault(value, text) != text:
            raise OptionError(_TWO_SPELLINGS.format(text=like.expression), (), _AS_TEXT)

    def operation(values: Values) -> Values:
        distinct, index = np.unique(values, return_inverse=True)
        texts = np.array([spelt.get(v, str(to_plain(v, kind))) for v in distinct.tolist()], object)
        texts[unknown(distinct)] = None
        return texts[index]

    return Operand(builder.program.add(Step("spelt", (operand.slot,), "text"), operation, like), "text")


def _parse(text: str) -> Node:
    try:
        return parse(text)
    except ExpressionError as error:
        raise _faulty(text, error) from None


def _faulty(text: str, error: ExpressionError) -> OptionError:
    return OptionError(_FAULTY.format(text=text, message=error.message), ("covariates",), error.hint)


def _implied_kinds(node: Node) -> Iterator[tuple[str, Kind]]:
    """A name that stands beside a text is text, and one that stands as a condition is a truth value."""
    if not isinstance(node, syntax.Branch):
        return
    beside = [i for o in node.operands for i in (o.operands if isinstance(o, syntax.ListLiteral) else [o])]
    literals = {type(each.value) for each in beside if isinstance(each, syntax.Constant)}
    logical = isinstance(node, syntax.Logic) or (isinstance(node, syntax.Unary) and node.operator == "not")
    for position, operand in enumerate(node.operands):
        if not isinstance(operand, syntax.Name):
            yield from _implied_kinds(operand)
        elif logical or bool in literals or (isinstance(node, syntax.Conditional) and not position):
            yield operand.name, "bool"
        elif str in literals:
            yield operand.name, "text"


@dataclass(frozen=True)
class CovariateReader:
    """Covariates from tables. A column has the type of its field in `declared`, or else that of its cells."""

    registry: Registry
    declared: Mapping[str, Field] = field(default_factory=dict)

    def fields(self, expressions: Sequence[str], texts: Collection[str] = ()) -> dict[str, Field]:
        """What to read. `texts` are the expressions that must be text."""
        kinds = dict(pair for text in expressions for pair in _implied_kinds(_parse(text)))
        fields = {}
        for name in names_used(expressions):
            fields[name] = Field(type="text" if name in texts else kinds.get(name, "number"))
            if (own := self.declared.get(name)) and (own.kind == "text" or name not in texts):
                # A policy's limits are for the parts that it judges, and its default is no observation.
                kept = [
                    "type",
                    "title",
                    "aliases",
                    "unit",
                    *(("choices", "spellings") if own.spellings else ()),
                ]
                fields[name] = Field(**{key: getattr(own, key) for key in kept})
        return fields

    def derive(self, table: "Table", expressions: Sequence[str]) -> "Table":
        """The table with a column for each expression. Raises `InputError` where one has no value."""
        table = self._retyped(table, [name for name in names_used(expressions) if name not in self.declared])
        table.refuse_faults()
        columns, fields, headers = dict(table.columns), dict(table.fields), dict(table.headers)
        rows = Data({}, np.arange(table.frame.height), table.place)
        for text, (kind, values) in self._computed(table, dict.fromkeys(expressions)).items():
            rows.refuse(unknown(values), _NO_VALUE.format(text=text))
            key = covariate_key(text)
            columns[key], fields[key], headers[key] = Column(values, None, ()), Field(type=kind), key
        return replace(table, columns=columns, fields=fields, headers=headers)

    def values(self, covariates: Sequence[Covariate], given: Mapping[str, Any]) -> dict[str, Values]:
        """For parts `given` by column, as cells or arrays of one length. An unusable cell gives unknown."""
        import polars as pl

        from rsl_engine.tables.reader import read_table

        texts = [each.expression for each in covariates if each.kind == "text"]
        fields = self.fields([each.expression for each in covariates], texts)
        fields |= {c.expression: Field(type=c.kind) for c in covariates if c.expression in fields}
        if absent := [name for name in fields if name not in given]:
            raise InputError(_NOT_GIVEN.format(names=", ".join(absent), first=absent[0]))
        cells = {name: np.ravel(given[name]) for name in fields}
        series = [
            pl.Series(n, c.tolist() if c.dtype.kind == "O" else c, strict=False) for n, c in cells.items()
        ]
        table = read_table(pl.DataFrame(series), fields)
        table = self._retyped(table, fields)
        computed = self._computed(table, {each.expression: each for each in covariates})
        return {text: values for text, (_, values) in computed.items()}

    def names(self, covariates: Sequence[Covariate]) -> list[str]:
        return names_used(covariate.expression for covariate in covariates)

    def _retyped(self, table: "Table", names: Iterable[str]) -> "Table":
        """A column that is mostly not numbers is read again, as dates or else as text."""
        import polars as pl

        from rsl_engine.tables.reader import read_table

        def mostly_unread(column: Column) -> bool:
            faults = np.zeros(0) if column.faults is None else column.faults[column.faults != Fault.BLANK]
            return bool(2 * np.isin(faults, (Fault.UNREADABLE, Fault.UNIT)).sum() > len(faults))

        columns, fields = dict(table.columns), dict(table.fields)
        for name in names:
            if fields[name].type == "number":
                cells = table.frame[table.headers[name]].alias(name)
                kinds: tuple[Kind, ...] = ("bool",) if cells.dtype == pl.Boolean else ("date", "text")
                for kind in kinds:
                    if kind == "bool" or mostly_unread(columns[name]):
                        fields[name] = Field(type=kind)
                        frame = cells.to_frame().with_row_index(" row")
                        columns[name] = read_table(frame, {name: fields[name]}).columns[name]
        return replace(table, columns=columns, fields=fields)

    def _computed(
        self, table: "Table", wanted: Mapping[str, Covariate | None]
    ) -> dict[str, tuple[Kind, Values]]:
        builder, size = Builder(Program()), table.frame.height
        kinds = {name: table.fields[name].kind for name in names_used(wanted)}
        scope = {n: Operand(builder.program.read(Step("field", (), k, None, n)), k) for n, k in kinds.items()}
        operands = {
            t: compile_covariate(builder, self.registry, scope, t, like) for t, like in wanted.items()
        }
        results = builder.program.run(table.columns, size, np.nan)
        return {text: (o.kind, spread(results.columns[o.slot], size)) for text, o in operands.items()}


def with_reader(model: LifeModel, registry: Registry) -> LifeModel:
    """The model, able to give one part's law from that part's columns."""
    return replace(model, reader=CovariateReader(registry)) if model.covariates else model
