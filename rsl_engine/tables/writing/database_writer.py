"""Adds rows to a table of a database, all or none."""

from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import sqlalchemy as sql

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.series_text import flattened
from rsl_engine.tables.formats.databases import connected, public_name

RUN = "run"
"""The column that says which run a row is of."""
_INSERTED_ROWS = 10_000
_LACKS = tr("{name}: the table `{table}` has no column for {columns}. Add them, or write to a new table.")


def write_rows(frames: Iterable[pl.DataFrame], url: str, table: str, run: Callable[[], object]) -> None:
    """The table is made if there is none, and never emptied.

    `run` is asked after the last frame. If it names the run, its earlier rows are replaced, so that writing
    can be repeated. The frames wait on disk till then: a ledger in the same database must be free to commit.
    """
    schema, _, name = table.rpartition(".")
    with TemporaryDirectory(prefix="rsl-") as folder:
        parts = []
        for number, frame in enumerate(map(flattened, frames)):
            if not number:
                with connected(url) as connection:
                    _existing(connection, url, name, schema or None, _with_run(frame, None).columns)
            parts.append(Path(folder, f"{number}.parquet"))
            frame.write_parquet(parts[-1], compression="lz4")
        key = None if (given := run()) is None else str(given)
        types = _with_run(
            pl.concat([pl.scan_parquet(p, glob=False) for p in parts], how="vertical_relaxed")
            .head(0)
            .collect(),
            key,
        ).schema
        with connected(url) as connection:
            if (target := _existing(connection, url, name, schema or None, list(types))) is None:
                columns = (sql.Column(column, _sql_type(dtype)) for column, dtype in types.items())
                target = sql.Table(name, sql.MetaData(), *columns, schema=schema or None)
                target.create(connection)
            if key is not None:
                connection.execute(target.delete().where(sql.cast(target.c[RUN], sql.Text) == key))
            for part in parts:
                for rows in _with_run(pl.read_parquet(part, glob=False), key).iter_slices(_INSERTED_ROWS):
                    connection.execute(target.insert(), rows.cast(types).to_dicts())
            connection.commit()


def _with_run(frame: pl.DataFrame, key: str | None) -> pl.DataFrame:
    """An input column of that name gets `_input` added."""
    names = {name.casefold() for name in frame.columns}
    spare = next(name for count in range(1, len(names) + 2) if (name := RUN + "_input" * count) not in names)
    renamed = frame.rename({name: spare for name in frame.columns if name.casefold() == RUN})
    return renamed.with_columns(pl.lit(key, pl.String).alias(RUN))


def _existing(
    connection: sql.Connection, url: str, name: str, schema: str | None, columns: list[str]
) -> sql.Table | None:
    if not sql.inspect(connection).has_table(name, schema):
        return None
    table = sql.Table(name, sql.MetaData(), schema=schema, autoload_with=connection)
    if absent := [column for column in columns if column not in table.c]:
        raise InputError(_LACKS.format(name=public_name(url), table=name, columns=", ".join(absent)))
    return table


def _sql_type(dtype: pl.DataType) -> Any:
    if dtype.is_numeric():
        return sql.BigInteger if dtype.is_integer() else sql.Double
    types: dict[object, Any] = {pl.Boolean: sql.Boolean, pl.Date: sql.Date, pl.Datetime: sql.DateTime}
    return types.get(dtype.base_type(), sql.Text)
