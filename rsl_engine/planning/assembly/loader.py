"""Checks an assembly file against the policies that it names. All its faults are raised together."""

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from rsl_engine.base.errors import KeyPath, OptionError, PolicyError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.unit_definitions import unit_registry
from rsl_engine.base.units import Quantity, convert, parse_unit, using
from rsl_engine.base.words import Words, tr
from rsl_engine.engine import Engine
from rsl_engine.planning.assembly.definition import (
    AS_OF,
    AssemblyFile,
    Definition,
    NewEntry,
    Slot,
    SlotEntry,
    fields_behind,
    type_of,
)
from rsl_engine.planning.assembly.solving.problem import decimal
from rsl_engine.policy.loading.document import Document, read_policy_text
from rsl_engine.policy.loading.schema import VERSION
from rsl_engine.policy.policy import Policy
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.tables.cells.cell_reader import CellReader
from rsl_engine.tables.cells.column import Fault, describe_fault

BAD_BUDGET = tr("a budget is a chance above 0 and below 1")
AS_FRACTION = tr("Write 1% as 0.01.")
_NOT_AN_ASSEMBLY = tr("this is not an assembly file")
_START = tr(
    "It has the keys `assembly`, `orders`, `budget` and `slots`. "
    "`rsl init DIR --from bogie` copies an example."
)
_OTHER_VERSION = tr("this release reads assembly files of format {version}, not {found}")
_NO_SLOT = tr("an assembly needs at least one slot")
_BAD_SLOT_NAME = tr("a slot's name cannot hold `=`")
_NO_BUDGET = tr("`{given}` is neither a number nor a field of the orders")
_BUDGET_FIELD = tr("a budget's field must be a number without a unit")
_NO_ID = tr("the policy `{policy}` has no id field, so the plan could not name its parts")
_ADD_ID = tr("Give one of its fields `id: true`.")
_UNKNOWN = tr("the policy `{policy}` has no field or value `{name}`")
_NOT_A_RISK = tr("`{name}` cannot be a risk, which is a number without a unit")
_RISK_HINT = tr("Give the policy a value such as `risk: failure_risk(life, age, period)`.")
_OTHER_TYPE = tr("`{name}` is of the type {own} here, but {other} in the policy `{policy}`")
_OF_THE_PART = tr(
    "an order cannot stand in for `{name}`: in the policy `{policy}` it is an id, a value, a parameter or "
    "part of a group's figures"
)
_RENAME = tr("Rename it here, or make it a plain field there.")
_ALIKE_ORDERED = tr("`{name}` depends on the order, so parts cannot be matched by it")
_ONLY_SAME = tr("`{name}` is not a number or a date, so it can only be `same`")
_TOLERANCE = tr("Write `same`, or the greatest difference, as `2 mm`.")
_NO_TOLERANCE = tr("`{name}` needs a tolerance")
_POINT = tr("Write a decimal point, not a comma.")
_NEGATIVE = tr("a difference cannot be negative")
_NOT_IN_RECORD = tr("`{name}` is not a field that the policy `{policy}` takes from a part")
_COMPUTED = tr("It is computed from: {fields}. For the day of the plan, write `as_of`.")
_UNUSED_FIELD = tr("{place}: no policy has a field `{name}`, so the orders' `{name}` changes nothing. {hint}")
_SAME_RISK = tr(
    "{place}: `{name}` is the same for every order. Check that it is the risk over the order's period."
)


def load_definition(path: Path, engine: Engine) -> Definition:
    """Raises `PolicyError`, which has the faults of its policies too."""
    text = read_policy_text(path)
    document = Document(text, str(path))
    data = document.root.data
    if not isinstance(data, dict) or not {"assembly", "slots"} & data.keys():
        document.report((), _NOT_AN_ASSEMBLY, _START)
        document.raise_problems()
    if data.get("rsl", VERSION) != VERSION:
        document.report(("rsl",), _OTHER_VERSION.format(version=VERSION, found=str(data["rsl"])))
        document.raise_problems()
    head = document.validate(AssemblyFile, data, ())
    if data.get("slots") == {}:
        document.report(("slots",), _NO_SLOT)
    given = _section(data, "slots")
    entries = {name: document.validate(SlotEntry, entry, ("slots", name)) for name, entry in given.items()}
    policies = _policies(document, entries, path.parent, engine)
    own_units = [*engine._registry.units(), *(u for p in policies.values() for u in p.compiled.units)]
    units = unit_registry(own_units)
    with using(units):
        fields = dict(_order_fields(document))
    budget = _budget(document, data.get("budget"), fields)
    slots = tuple(
        _slot(document, name, entry, policies[entry.policy], fields)
        for name, entry in entries.items()
        if entry and entry.policy in policies
    )
    document.raise_problems()
    assert head
    title, warnings = head.title or Words(head.assembly), tuple(_doubts(document, fields, budget, slots))
    return Definition(
        head.assembly, title, head.description, path, text, fields, budget, slots, units, warnings
    )


def _section(data: Mapping[str, Any], key: str) -> dict[str, Any]:
    return entries if isinstance(entries := data.get(key), dict) else {}


def _policies(
    document: Document, entries: Mapping[str, SlotEntry | None], folder: Path, engine: Engine
) -> dict[str, Evaluator]:
    """A path is from the assembly file's folder, and never from the working one."""
    policies: dict[str, Evaluator] = {}
    for name, entry in entries.items():
        if entry is None or entry.policy in policies:
            continue
        with document.catching(("slots", name, "policy")):
            path = folder / entry.policy.replace("\\", "/")
            is_shipped = entry.policy in engine.policies and not path.exists()
            try:
                policy = engine.load_policy(engine._registry.policy(entry.policy) if is_shipped else path)
                policies[entry.policy] = policy._evaluator
            except PolicyError as error:
                document.problems += error.problems
    return policies


def _order_fields(document: Document) -> Iterator[tuple[str, Field]]:
    for name, entry in _section(document.root.data, "orders").items():
        field = document.validate(
            Field, {"type": entry} if isinstance(entry, str) else entry, ("orders", name)
        )
        if field:
            with document.catching(("orders", name, "unit")):
                parse_unit(field.unit)
                yield name, field


def _budget(document: Document, given: object, fields: Mapping[str, Field]) -> float | str:
    if not isinstance(given, str):
        return math.nan
    if given in _section(document.root.data, "orders"):
        if given in fields and (fields[given].type != "number" or fields[given].unit):
            document.report(("budget",), _BUDGET_FIELD, AS_FRACTION)
        return given
    try:
        budget = float(given)
    except ValueError:
        hint = AS_FRACTION if given[:1].isdigit() else suggest(given, fields)
        document.report(("budget",), _NO_BUDGET.format(given=given), hint)
        return math.nan
    if not 0 < budget < 1:
        document.report(("budget",), BAD_BUDGET, AS_FRACTION)
    return budget


def _slot(
    document: Document, name: str, entry: SlotEntry, policy: Evaluator, fields: Mapping[str, Field]
) -> Slot:
    path, compiled = ("slots", name), policy.compiled
    ordered = tuple(own for own in fields if own in compiled.fields)
    if "=" in name:
        document.report(path, _BAD_SLOT_NAME, at_key=True)
    if not compiled.ids:
        document.report((*path, "policy"), _NO_ID.format(policy=compiled.name), _ADD_ID)
    new = None if entry.new is None else document.validate(NewEntry, entry.new, (*path, "new"))
    alike = {}
    with using(compiled.unit_registry):
        for own, field in fields.items():
            with document.catching(("orders", own)):
                _check_standing_in(own, field, policy)
        with document.catching((*path, "risk")):
            _check_known(entry.risk, policy)
            if type_of(policy, entry.risk) != ("number", None):
                raise OptionError(_NOT_A_RISK.format(name=entry.risk), (), _RISK_HINT)
        for own, given in entry.alike.items():
            with document.catching((*path, "alike", own)):
                alike[own] = _tolerance(own, given, policy, ordered)
        record = new.record if new else {}
        _check_record(document, (*path, "new", "record"), record, policy, ordered)
    cost, title = decimal(new.cost) if new else None, entry.title or Words(name)
    return Slot(name, title, entry.count, Policy(policy), entry.risk, alike, cost, record, ordered)


def _check_known(name: str, policy: Evaluator) -> None:
    known = [*policy.compiled.values, *policy.compiled.fields]
    if name not in known:
        raise OptionError(_UNKNOWN.format(policy=policy.compiled.name, name=name), (), suggest(name, known))


def _check_standing_in(name: str, field: Field, policy: Evaluator) -> None:
    compiled = policy.compiled
    taken = {*compiled.ids, *compiled.values, *compiled.parameters}
    if name in taken or name in policy.fields_behind(policy.program.externals):
        raise OptionError(_OF_THE_PART.format(name=name, policy=compiled.name), (), _RENAME)
    if other := compiled.fields.get(name):
        if field.kind != other.kind or (field.type == "list") != (other.type == "list"):
            raise OptionError(
                _OTHER_TYPE.format(name=name, own=field.type, other=other.type, policy=compiled.name)
            )
        convert(1.0, field.unit, other.unit)


def _tolerance(name: str, given: object, policy: Evaluator, ordered: Sequence[str]) -> Fraction | None:
    if not isinstance(given, str):
        raise OptionError(_NO_TOLERANCE.format(name=name), (), _POINT if name[:1].isdigit() else _TOLERANCE)
    _check_known(name, policy)
    if fields_behind(policy, name) & set(ordered):
        raise OptionError(_ALIKE_ORDERED.format(name=name))
    if given == "same":
        return None
    kind, unit = type_of(policy, name)
    if kind not in ("number", "date"):
        raise OptionError(_ONLY_SAME.format(name=name))
    if given[:1].isalpha():
        raise OptionError(tr("`{word}` is not among the choices").format(word=given), (), _TOLERANCE)
    amount, unit = Quantity.parse(given), "days" if kind == "date" else unit
    if amount.value < 0:
        raise OptionError(_NEGATIVE, (), _TOLERANCE)
    factor = parse_unit(amount.unit or unit).factor_to(parse_unit(unit))
    # A difference of temperatures takes the size of a degree, and not the shift of its scale.
    return decimal(amount.value) * Fraction(factor.numerator, factor.denominator)


def _check_record(
    document: Document, path: KeyPath, record: Mapping[str, Any], policy: Evaluator, ordered: Sequence[str]
) -> None:
    compiled = policy.compiled
    own = {name: field for name, field in compiled.fields.items() if name not in ordered}
    for name, given in record.items():
        if name not in own:
            computed = _COMPUTED.format(fields=", ".join(sorted(fields_behind(policy, name))))
            hint = (
                computed if name in compiled.values else _POINT if name[:1].isdigit() else suggest(name, own)
            )
            message = _NOT_IN_RECORD.format(name=name, policy=compiled.name)
            document.report((*path, name), message, hint, at_key=True)
        elif (own[name].kind, given) != ("date", AS_OF) and (
            fault := CellReader(own[name])(given)[1]
        ) > Fault.BLANK:
            document.report((*path, name), describe_fault(fault, name, own[name], str(given)))


def _doubts(
    document: Document, fields: Mapping[str, Field], budget: float | str, slots: Sequence[Slot]
) -> Iterator[Words]:
    """A misspelt period would leave each part to be judged for some other one."""
    known = {name for slot in slots for name in slot.evaluator.compiled.fields}
    for name, field in fields.items():
        is_near = difflib.get_close_matches(name, known, cutoff=0.8)
        if name not in known and name != budget and not field.id and (field.kind == "number" or is_near):
            place = document.place(("orders", name))
            yield _UNUSED_FIELD.format(place=place, name=name, hint=suggest(name, known))
    if any(field.unit for field in fields.values()):
        for slot in slots:
            if not fields_behind(slot.evaluator, slot.risk) & set(slot.ordered):
                yield _SAME_RISK.format(place=document.place(("slots", slot.name, "risk")), name=slot.risk)
