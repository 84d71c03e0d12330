"""`rsl assemble`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from rsl_engine.base.errors import InputError
from rsl_engine.base.json_text import to_json
from rsl_engine.base.words import tr
from rsl_engine.cli.options import (
    AsJson,
    AsOf,
    LanguageCode,
    LedgerLocation,
    Operator,
    Style,
    open_ledger,
    start_engine,
)
from rsl_engine.cli.reading import reads_tables
from rsl_engine.cli.terminal import progress_bar, tell, tell_written, warn
from rsl_engine.tables.options import ReadOptions

_BAD_STOCK = tr("--stock takes SLOT=FILE, but got `{text}`. The slots are: {slots}.")
_UNFILLED = tr("orders that are not filled: {count}")
_RECORDED = tr("Recorded as entry {entry} in {ledger}")


@reads_tables
def assemble(
    assembly: Annotated[
        str, typer.Argument(metavar="ASSEMBLY", help="An assembly file, its folder, or `bogie`, the example.")
    ],
    orders: Annotated[
        str, typer.Argument(metavar="ORDERS", help="A table with one row for each unit to build.")
    ],
    *,
    stock: Annotated[
        list[str] | None,
        typer.Option(metavar="SLOT=FILE", help="A slot's used parts. Repeat it for each file."),
    ] = None,
    as_of: AsOf = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="When to end the search; 40 by default.")
    ] = None,
    as_json: AsJson = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The pick list if it ends in .html, or else the plan as a table."),
    ] = None,
    style: Style = None,
    ledger: LedgerLocation = None,
    operator: Operator = None,
    lang: LanguageCode = "en",
    read: ReadOptions,
) -> None:
    """Fill orders from a stock of used parts, within a budget of risk and at the least cost."""
    from rsl_engine.planning.assembly.assembly import TIME_LIMIT, Assembly
    from rsl_engine.planning.assembly.plan import check_destination

    loaded, files = Assembly(assembly, engine=start_engine()), dict[str, list[str]]()
    for text in stock or ():
        slot, _, file = (part.strip() for part in text.partition("="))
        if not slot or not file:
            raise InputError(_BAD_STOCK.format(text=text, slots=", ".join(loaded.slots)))
        files.setdefault(slot, []).append(file)
    styles = {
        path: style if path.suffix.lower() == ".csv" or len(out or ()) == 1 else None for path in out or ()
    }
    named = [orders, *filter(None, [ledger]), *(file for own in files.values() for file in own)]
    for path, own_style in styles.items():
        check_destination(path, [*loaded._definition.paths, *map(Path, named)], own_style)
    limit = TIME_LIMIT if time_limit is None else time_limit
    with open_ledger(ledger, operator) if ledger else nullcontext() as opened, progress_bar("Planning"):
        plan = loaded.plan(orders, files, as_of=as_of, time_limit=limit, read=read, ledger=opened, lang=lang)
    warn([*plan.warnings, *([_UNFILLED.format(count=plan.unfilled)] if plan.unfilled else [])])
    try:
        for path, own_style in styles.items():
            plan.write(path, style=own_style)
            tell_written(path)
        print(to_json(plan.to_dict()) if as_json else plan.explain())
    finally:  # the entry is there even if a file cannot be written
        if opened:
            tell(_RECORDED(lang).format(entry=plan.entry, ledger=opened))
