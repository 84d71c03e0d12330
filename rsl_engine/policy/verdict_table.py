"""The verdicts file as a frame: one row for each input row, in order."""

from typing import Any

import numpy as np
import polars as pl

from rsl_engine.base.columns import Kind, Values
from rsl_engine.language.steps import spread
from rsl_engine.models.cohorts import rows_by_index
from rsl_engine.policy.decision import Outcome
from rsl_engine.policy.reasons import reason
from rsl_engine.policy.wording import all_texts
from rsl_engine.tables.column import Fault


def verdict_table(outcome: Outcome, others: pl.DataFrame, lang: str) -> pl.DataFrame:
    """`others` are the input columns beside the ids. One whose name is taken gets `_input` added."""
    outline, sheet = outcome.outline, outcome.sheet
    columns = {name: id_series(outcome, name) for name in outline.ids}
    verdicts = pl.Series([ruling.verdict for ruling in outline.rulings])
    rules = pl.Series([ruling.rule and ruling.rule.id for ruling in outline.rulings], dtype=pl.String)
    columns |= {"verdict": verdicts.gather(outcome.rulings), "rule": rules.gather(outcome.rulings)}
    columns["reason"] = reasons(outcome, lang)
    for name, formula in outline.values.items():
        columns[name] = to_series(
            spread(sheet.columns[formula.slot], sheet.size), outline.steps[formula.slot].kind
        )
    own, taken = (
        {name.casefold() for name in columns},
        {name.casefold() for name in (*columns, *others.columns)},
    )
    for series in others:
        name = series.name
        while series.name.casefold() in own and name.casefold() in taken:
            name += "_input"
        taken.add(name.casefold())
        columns[name] = series
    return pl.DataFrame(columns)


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


def id_series(outcome: Outcome, name: str) -> pl.Series:
    """An id field as text. A cell that could not be read is kept as it was, so that its row can be found."""
    column, field = outcome.sheet.inputs[name], outcome.outline.fields[name]
    if field.kind == "text":
        series = column.series()
    else:
        series = to_series(column.values, field.kind).cast(pl.String).str.strip_suffix(".0")
    if column.faults is not None and isinstance(column.raw, pl.Series) and not column.raw.dtype.is_nested():
        series = series.zip_with(pl.Series(column.faults <= Fault.BLANK), column.raw.cast(pl.String))
    return series


def to_series(values: Values, kind: Kind) -> pl.Series:
    if kind == "text":
        return pl.Series(values.tolist(), dtype=pl.String)
    if kind == "bool":
        return pl.Series([False, None, True]).gather(values + 1)
    numbers: Any = pl.Series(values, nan_to_null=True)
    series: pl.Series = numbers.floor().cast(pl.Int32).cast(pl.Date) if kind == "date" else numbers
    return series
