"""`rsl lifetimes` and `rsl fit`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsl_engine.base.json_text import to_json
from rsl_engine.base.layout import aligned, titled_table
from rsl_engine.cli.options import AsJson, Language, pairs, start_engine
from rsl_engine.cli.reading import reads_tables
from rsl_engine.cli.terminal import progress_bar, show, tell, warn
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.models.cohorts import LifeModel

MOST_ROWS = 30
Cohorts = Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="A column that names a cohort.")]


@reads_tables
def lifetimes(
    events: Annotated[str, typer.Argument(metavar="EVENTS", help="The repair log: one row for each repair.")],
    *,
    register: Annotated[str, typer.Option(metavar="FLEET", help="Every asset, repaired or not.")],
    codes: Annotated[
        list[str], typer.Option(metavar="CODE", help="The fault codes that count as a failure.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The life data to write.")],
    window: Annotated[
        str | None, typer.Option(metavar="TIME", help='How long after building to watch, as "20 months".')
    ] = None,
    parts_per_asset: Annotated[
        int, typer.Option(metavar="N", help="With 1, the life is the asset's, until its first failure.")
    ] = 1,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The log's last day; today by default.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The window's by default.")
    ] = None,
    by: Cohorts = None,
    register_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The register's sheet; --sheet is the log's.")
    ] = None,
    as_json: AsJson = False,
    read: ReadOptions,
) -> None:
    """Turn a repair log and a fleet register into life data."""
    from rsl_engine.models.lifetimes import lifetimes

    with progress_bar("Reading"):
        lives = lifetimes(
            events,
            register,
            codes=codes,
            window=window,
            parts_per_asset=parts_per_asset,
            as_of=as_of,
            unit=unit,
            by=by or (),
            read=read,
            register_sheet=register_sheet,
        )
    lives.write(out)
    warn(lives.warnings)
    if as_json:
        tallies = {"log": asdict(lives.log), "register": asdict(lives.register), "warnings": lives.warnings}
        print(to_json({"unit": lives.unit, "units": lives.units, "failures": lives.failures, **tallies}))
    else:
        for tally, use in ((lives.register, "used"), (lives.log, "used as failures")):
            rest = tally.rows - tally.used
            show(f"{tally.source}: {tally.rows:,} rows, {tally.used:,} {use}, {rest:,} set aside")
            rows = [(f"{g.count:,}", g.reason, f"first at {g.examples[0]}") for g in tally.set_aside]
            for line in aligned(rows, 2, widest=70):
                show(line)
        show(f"{lives.failures:,} failures among {lives.units:,} units; times are in {lives.unit}")
    tell(f"Wrote {out}")


@reads_tables
def fit(
    data: Annotated[str, typer.Argument(metavar="DATA", help="Life data, or what the estimator takes.")],
    *,
    law: Annotated[str | None, typer.Option("--law", metavar="LAW", help="The life distribution.")] = None,
    unit: Annotated[str, typer.Option("--unit", metavar="UNIT", help="The unit of the data's ages.")],
    estimator: Annotated[str | None, typer.Option(metavar="NAME", help="How to fit.")] = None,
    by: Cohorts = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the estimator.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The model file to write.")] = None,
    as_json: AsJson = False,
    lang: Language = "en",
    read: ReadOptions,
) -> None:
    """Fit a life model to field data."""
    from rsl_engine.base.words import check_language

    check_language(lang)
    options = pairs(option, "--option")
    with progress_bar("Fitting"):
        model = start_engine().fit(
            data, law=law, unit=unit, estimator=estimator, by=by or (), options=options, read=read
        )
    warn(notice(lang) for notice in model.notices)
    if out:
        model.save(out)
    if as_json:
        print(to_json(model.summary()))
    else:
        show_model(model, lang)
    if out:
        tell(f"Wrote {out}")


def show_model(model: "LifeModel", lang: str = "en", *, tables: bool = True) -> None:
    for cohort in model.card.cohorts:
        label = f"{cohort.label()}: " if cohort.key else ""
        likelihood = "" if cohort.log_likelihood is None else f"ln L = {cohort.log_likelihood:.6g}"
        facts = ", ".join(filter(None, [cohort.sample(lang), likelihood]))
        show(label + cohort.describe(lang), *([f"  {facts}"] if facts else []))
        for exhibit in cohort.exhibits if tables else ():
            headings = {key: heading(lang) for key, heading in exhibit.columns.items()}
            records = exhibit.records(lang)
            show(*titled_table(exhibit.title(lang), headings, records[:MOST_ROWS], lang, 2))
            if len(records) > MOST_ROWS:
                show(f"    ... and {len(records) - MOST_ROWS:,} more rows, which --json prints")
        warn(label + warning(lang) for warning in cohort.warnings)
    show(f"  {model.origin.describe()(lang)}")
