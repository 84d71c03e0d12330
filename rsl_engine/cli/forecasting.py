"""`rsl forecast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsl_engine.base.json_text import to_json
from rsl_engine.cli.deciding import ledger_of_holds
from rsl_engine.cli.life_data import show_table
from rsl_engine.cli.options import (
    AsJson,
    AsOf,
    LanguageCode,
    LedgerLocation,
    Parts,
    PolicyName,
    Settings,
    Style,
    load_policy,
)
from rsl_engine.cli.reading import reads_tables
from rsl_engine.cli.terminal import progress_bar, show, tell_written, warn
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.planning.forecasts.results import Forecast


@reads_tables
def forecast(
    policy: PolicyName,
    parts: Parts,
    *,
    horizon: Annotated[str, typer.Option(metavar="AMOUNT", help='How far to look ahead, as "5 years".')],
    model: Annotated[str | None, typer.Option(metavar="NAME", help="The policy's model of failures.")] = None,
    age: Annotated[str, typer.Option(metavar="NAME", help="The field or value with a part's age.")] = "age",
    steps: Annotated[int | None, typer.Option(metavar="N", help="Cut the horizon into N periods.")] = None,
    group: Annotated[str | None, typer.Option(metavar="COLUMN", help="Give figures by this too.")] = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="NAME/UNIT", help='How fast the age grows: daily_km/day, or "400 km/day".'),
    ] = None,
    count: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="How many like parts each row stands for.")
    ] = None,
    after_failure: Annotated[
        str | None,
        typer.Option(
            metavar="renewed|repaired|stop", help="What follows a failure; by default as in the fit."
        ),
    ] = None,
    reject: Annotated[
        list[str] | None,
        typer.Option(metavar="VERDICT", help="A verdict that takes a part out; the gravest by default."),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="SHARE", help="That of the interval.")] = 0.9,
    service_level: Annotated[
        float, typer.Option(metavar="SHARE", help="The chance that the spares are enough.")
    ] = 0.95,
    as_of: AsOf = None,
    settings: Settings = None,
    ledger: LedgerLocation = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A workbook (.xlsx), page (.html), plot (.png, .svg) or table."),
    ] = None,
    style: Style = None,
    as_json: AsJson = False,
    lang: LanguageCode = "en",
    read: ReadOptions,
) -> None:
    """Forecast the failures and rejections among the parts in service, and the spares to buy."""
    from rsl_engine.planning.forecasts import files
    from rsl_engine.planning.forecasts import forecast as planning

    for path in out or ():
        files.check_format(path)
    loaded = load_policy(policy, settings)
    with ledger_of_holds(ledger) as opened, progress_bar("Forecasting"):
        found = planning.forecast(
            loaded,
            parts,
            horizon=horizon,
            model=model,
            age=age,
            steps=steps,
            group=group,
            rate=rate,
            count=count,
            after_failure=after_failure,
            reject=reject or (),
            confidence=confidence,
            service_level=service_level,
            as_of=as_of,
            read=read,
            ledger=opened,
        )
        for path in out or ():
            found.write(path, lang=lang, style=style)
    warn(found.warnings)
    if as_json:
        print(to_json(found.summary(lang)))
    else:
        show_forecast(found, lang)
    for path in out or ():
        tell_written(path)


def show_forecast(found: "Forecast", lang: str = "en") -> None:
    show(*found.sentences(lang), "")
    for table in found.tables():
        show_table(table, lang)
    show("", *(words(lang) for words in found.assumptions))
