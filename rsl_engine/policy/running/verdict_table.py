"""The verdicts file as a frame: one row for each input row, in order."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from rsl_engine.base.words import Words
from rsl_engine.language.steps import spread
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.policy.compiled import Outline
from rsl_engine.policy.explaining.reasons import reason
from rsl_engine.policy.explaining.value_text import all_texts
from rsl_engine.policy.running.batch_warnings import flag_column
from rsl_engine.policy.running.ids import id_series
from rsl_engine.policy.running.outcome import Outcome
from rsl_engine.policy.running.series import to_series
from rsl_engine.tables.reader import Table
from rsl_engine.tables.writing.writer import Layout


def own_columns(outcome: Outcome, lang: str) -> dict[str, pl.Series]:
    """The ids, `verdict`, `rule`, `reason` and the values."""
    outline, sheet = outcome.outline, outcome.sheet
    columns = {name: id_series(outline, sheet.inputs, name) for name in outline.ids}
    verdicts = pl.Series([ruling.verdict for ruling in outline.rulings])
    rules = pl.Series([ruling.rule and ruling.rule.id for ruling in outline.rulings], dtype=pl.String)
    columns |= {"verdict": verdicts.gather(outcome.rulings), "rule": rules.gather(outcome.rulings)}
    columns["reason"] = reasons(outcome, lang)
    for name, formula in outline.values.items():
        columns[name] = to_series(
            spread(sheet.columns[formula.slot], sheet.size), outline.steps[formula.slot].kind
        )
    return columns


def verdict_table(outcome: Outcome, parts: Table, lang: str) -> pl.DataFrame:
    """An input column whose name is taken gets `_input` added."""
    outline, columns = outcome.outline, own_columns(outcome, lang)
    if (flags := flag_column(outcome, parts, lang)) is not None:
        columns["flags"] = flags
    ids = {parts.headers.get(name) for name in outline.ids}
    others = [series for series in parts.frame if series.name not in ids]
    own, taken = (
        {name.casefold() for name in columns},
        {name.casefold() for name in (*columns, *(series.name for series in others))},
    )
    for series in others:
        name = series.name
        while series.name.casefold() in own and name.casefold() in taken:
            name += "_input"
        taken.add(name.casefold())
        columns[name] = series
    return pl.DataFrame(columns)


def verdict_layout(outline: Outline, as_of: date, counts: Mapping[str, int], lang: str) -> Layout:
    """How a workbook shows the table. `counts` are read only after the last row is written."""

    def summary() -> list[tuple[str, object]]:
        facts: list[tuple[str, object]] = [
            (Words("Policy", "Политика")(lang), outline.name),
            (Words("Policy hash", "Хеш политики")(lang), outline.hash),
            (Words("As of", "Дата расчёта")(lang), as_of),
            *((name, str(outline.parameters[name])) for name in outline.overridden),
            (Words("Parts", "Деталей")(lang), sum(counts.values())),
        ]
        return [*facts, *counts.items()]

    units = {name: outline.steps[formula.slot].unit for name, formula in outline.values.items()}
    return Layout({name: unit for name, unit in units.items() if unit}, outline.verdicts, summary, lang)


def reasons(outcome: Outcome, lang: str) -> pl.Series:
    outline = outcome.outline
    texts, position, done = [pl.Series(dtype=pl.String)], np.empty(outcome.sheet.size, np.uint32), 0
    for ruling, rows in rows_by_index(outcome.rulings):
        texts.append(
            all_texts(reason(outline, outcome.sheet, outline.rulings[ruling], rows, lang), len(rows))
        )
        position[rows] = np.arange(done, done + len(rows))
        done += len(rows)
    return pl.concat([text.alias("reason") for text in texts], rechunk=True).gather(position)
