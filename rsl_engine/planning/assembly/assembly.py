"""The way in: loads an assembly file, and makes plans by it."""

import os
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np

from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError
from rsl_engine.base.languages import check_language
from rsl_engine.base.units import using
from rsl_engine.base.words import Words, tr
from rsl_engine.engine import Engine
from rsl_engine.planning.assembly.checking import check_plan
from rsl_engine.planning.assembly.depot import Depot
from rsl_engine.planning.assembly.findings import Findings
from rsl_engine.planning.assembly.loader import load_definition
from rsl_engine.planning.assembly.orders import read_orders
from rsl_engine.planning.assembly.plan import Plan
from rsl_engine.planning.assembly.solving.search import search
from rsl_engine.planning.assembly.stock import read_stock
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.formats.raw_table import about_rows
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.ledger.ledger import Ledger

FILE_NAMES = ("assembly.yaml", "assembly.yml")
TIME_LIMIT = 40.0
_EQUAL_SHARES_TIME = 0.15
"""The share of the time limit that the comparison may take."""
_NO_FILE = tr(
    "there is no assembly file `{name}`. Give a file, a folder with an assembly.yaml, "
    "or `bogie`, the example."
)
_ABSENT = tr("{table} has no column for {names}")
_BAD_LIMIT = tr("the time limit is a number of seconds, 0 or more")
_BAD_STOCK = tr("the stock maps each slot's name to its parts")


class Assembly:
    """A checked assembly file: the slots of one unit, their policies, and the budget of risk.

    Args:
        path: The file, a folder with an `assembly.yaml`, or the name of a shipped example.
        engine: The one that loads its policies, if they need plugins that are not installed.

    Attributes:
        name: Its `assembly`.
        slots: The number of places in each slot, by name.

    Raises:
        PolicyError: With every fault that it and its policies have.

    >>> from rsl_engine import Assembly
    >>> bogie = Assembly("bogie")
    >>> stock = {"frame": bogie.path.with_name("parts.csv"), "bolster": bogie.path.with_name("bolsters.csv")}
    >>> plan = bogie.plan([{"order": "A", "period": 2}], stock, as_of="2026-01-01")
    >>> plan.cost, plan.table["slot"].to_list()
    (0.0, ['frame', 'frame', 'bolster'])
    """

    def __init__(self, path: str | os.PathLike[str], *, engine: Engine | None = None) -> None:
        engine = engine or Engine()
        self._definition = definition = load_definition(_find(path, engine), engine)
        self.name: str = definition.name
        self.path: Path = definition.path
        self.slots: Mapping[str, int] = {slot.name: slot.count for slot in definition.slots}

    def __repr__(self) -> str:
        return f"Assembly({self.name!r}, {self.slots})"

    def plan(
        self,
        orders: Any,
        stock: Mapping[str, Any],
        *,
        as_of: date | str | None = None,
        time_limit: float = TIME_LIMIT,
        read: ReadOptions | None = None,
        ledger: "Ledger | None" = None,
        lang: str = "en",
    ) -> Plan:
        """Fill as many orders as can be, at the least cost in new parts, and leave the better parts in stock.

        Args:
            orders: A row for each unit to build: a path, records or a frame.
            stock: The used parts by slot, each as for `Policy.evaluate`, or as a list of paths.
            as_of: The day of the plan, as a date or "2026-01-31". The default is today.
            time_limit: Seconds after which the search ends with the best plan so far.
            read: How to read the tables, where their headers or layout need saying.
            ledger: Where to record the plan, and whose holds apply.
            lang: The language of the reasons and of the warnings.
        """
        check_language(lang)
        findings = self._find_plan(orders, stock, as_of, time_limit, read, ledger)
        if ledger is not None:
            from rsl_engine.planning.assembly.recording import record_plan

            findings.entry = record_plan(ledger, findings, lang, None, None, b"").number
        return Plan(findings.facts, lang, findings.paths)

    def _find_plan(
        self,
        orders: Any,
        stock: Mapping[str, Any],
        as_of: date | str | None,
        time_limit: float,
        read: ReadOptions | None,
        ledger: "Ledger | None",
    ) -> Findings:
        """It records nothing."""
        if not isinstance(time_limit, int | float) or not time_limit >= 0:
            raise InputError(_BAD_LIMIT)
        if not isinstance(stock, Mapping):
            raise InputError(_BAD_STOCK)
        definition, day, read = self._definition, read_as_of(as_of), read or ReadOptions()
        deadline = monotonic() + min(time_limit, 1e6)
        ordered = read_orders(definition, orders, read)
        shelves, warnings = read_stock(definition, stock, read)
        paths = [
            *definition.paths,
            *ordered.table.paths,
            *(p for s in shelves for t in s.sources for p in t.paths),
        ]
        if ledger is not None:
            ledger.start()
            paths += [ledger.path] if ledger.path else []
            for shelf in shelves:
                shelf.bar_held(ledger.holds(shelf.ids))
        depot = Depot.of(definition, day, ordered, shelves)
        problem, early = depot.problem, monotonic() + _EQUAL_SHARES_TIME * (deadline - monotonic())
        equal = search(problem.with_equal_shares(), early, thorough=False).units
        solution = search(problem, deadline, known=equal)
        units = check_plan(depot, solution.units)
        warnings = [*definition.warnings, *_data_warnings(depot), *warnings]
        if ledger is not None:
            from rsl_engine.planning.assembly.recording import ledger_warnings

            warnings += ledger_warnings(ledger, depot, units)
        return Findings(
            depot, solution, units, check_plan(depot, equal), list(dict.fromkeys(warnings)), paths
        )


def _find(given: str | os.PathLike[str], engine: Engine) -> Path:
    places = [Path(given), *(Path(given, name) for name in FILE_NAMES)]
    if str(given) in engine.policies:
        places.append(engine._registry.policy(str(given)) / FILE_NAMES[0])
    for path in places:
        if os.path.isfile(path):  # noqa: PTH113 - it raises for no name, however strange
            return path
    raise InputError(_NO_FILE.format(name=str(given)[:300]))


def _data_warnings(depot: Depot) -> Iterator[Words]:
    """Of models that failed their back-tests, and of columns and cells that could not be read."""
    yield from depot.orders.table.warnings
    for own in depot.shelves:
        table, compiled = own.shelf.table, own.slot.evaluator.compiled
        yield from (*compiled.understatements, *table.warnings)
        for source in own.shelf.sources:
            absent = (
                n for n, field in source.fields.items() if n not in source.headers and not field.optional
            )
            if source.frame.height and (names := ", ".join(absent)):
                yield _ABSENT.format(table=source.name, names=names)
        for at, (name, column) in enumerate(table.columns.items()):
            faults = np.zeros(0) if column.faults is None else column.faults
            # A broken row spoils every field, and is told of once.
            is_told = (faults == Fault.BROKEN_ROW) & (at > 0)
            if len(rows := np.flatnonzero((faults > Fault.BLANK) & (faults < Fault.NO_DAY) & ~is_told)):
                with using(compiled.unit_registry):
                    warning = about_rows(
                        table.place(int(rows[0])), table.cause(name, int(rows[0])), len(rows)
                    )
                yield warning
