"""Writes a forecast as a workbook, a page, a plot or a table."""

from pathlib import Path

import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.files import whole_file
from rsl_engine.base.json_text import to_json
from rsl_engine.base.words import tr
from rsl_engine.planning.forecasts.figures import TITLE, ForecastFigures
from rsl_engine.planning.forecasts.workbook import ASSUMPTIONS, facts, write_workbook
from rsl_engine.tables.writing.writer import check_writable, write_table

_WHOLE = (".xlsx", ".html", ".htm", ".png", ".svg", ".json")
_TABLES = (".csv", ".tsv", ".parquet")
_UNKNOWN_FORMAT = tr("cannot write a forecast as {path}. End the name in one of {extensions}.")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (*_WHOLE, *_TABLES):
        raise InputError(_UNKNOWN_FORMAT.format(path=path, extensions=", ".join([*_WHOLE, *_TABLES])))


def write_forecast(forecast: ForecastFigures, path: Path, lang: str, style: str | None) -> None:
    check_format(path)
    suffix, sources = path.suffix.lower(), forecast._fleet.run._sources
    if suffix in _TABLES:
        write_table(_table(forecast), path, inputs=sources, style=style)
        return
    if style and suffix in (".xlsx", ".json"):
        check_writable(path, sources, style)
    with whole_file(path, sources) as draft:
        if suffix == ".xlsx":
            write_workbook(forecast, _picture(forecast, "png", lang), draft, lang)
        elif suffix in (".png", ".svg"):
            draft.write_bytes(_picture(forecast, suffix[1:], lang, alone=True))
        else:
            text = (
                to_json(forecast.summary(lang))
                if suffix == ".json"
                else _page(forecast, "forecast.html", lang)
            )
            draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def section(forecast: ForecastFigures, lang: str) -> str:
    return _page(forecast, "forecast_section.html", lang)


def _page(forecast: ForecastFigures, template: str, lang: str) -> str:
    from rsl_engine.report.models_section import Picture
    from rsl_engine.report.page import page_environment

    picture = Picture.of(TITLE(lang), _picture(forecast, "svg", lang))
    page = page_environment(lang).get_template(template)
    return page.render(
        forecast=forecast, title=TITLE, facts=facts(forecast), picture=picture, rests_on=ASSUMPTIONS
    )


def _picture(forecast: ForecastFigures, file_format: str, lang: str, *, alone: bool = False) -> bytes:
    """A plot that stands `alone` has the main figures as its caption."""
    from rsl_engine.planning.forecasts.plot import draw_forecast
    from rsl_engine.report.drawing import house_style, rendered

    with house_style():
        return rendered(draw_forecast(forecast, lang, captioned=alone), file_format)


def _table(forecast: ForecastFigures) -> pl.DataFrame:
    """A row for each period, of the whole fleet and then of each group."""
    rows = [
        {"scope": "total" if group is forecast.total else "group", "group": group.name, **step.summary()}
        for group in (forecast.total, *forecast.groups)
        for step in group.steps
    ]
    table = pl.DataFrame(rows, schema_overrides={"group": pl.String, "date": pl.String})
    return table.with_columns(pl.col("date").str.to_date("%Y-%m-%d"))
