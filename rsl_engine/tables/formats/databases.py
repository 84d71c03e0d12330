"""Rows from a database, fetched once and in batches into a Parquet file that is then read like any other.

A reader makes several passes, and a query that ran again might give other rows.
"""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from rsl_engine.base.database_urls import escape_at_signs
from rsl_engine.base.errors import InputError, MissingExtra
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.numbers import AMBIGUOUS_NUMBER
from rsl_engine.tables.cells.series_text import cell_texts
from rsl_engine.tables.formats.records import from_columns
from rsl_engine.tables.formats.sources import File, temporary_file

if TYPE_CHECKING:
    import sqlalchemy as sql

FETCHED_ROWS = 50_000
_URL = re.compile(r"[A-Za-z][\w+]+://")
_NO_QUERY = tr('{name} is a database. Say which rows to read, as in --query "select * from parts".')
NOT_A_DATABASE = tr("a query needs a database URL, such as sqlite:///plant.db, but the table is not one")
_BAD_URL = tr("this is not a database URL that can be opened. Write it as postgresql://user@host/database.")
_NO_DRIVER = tr("{name} needs the package `{package}`. Install it.")
_NO_FILE = tr("there is no database at {name}")
_FAILED = tr("{name}: the database answered: {cause}")
_NO_ROWS = tr("{name}: the query selects nothing")
_SAME_NAMES = tr("{name}: the query gives two columns named `{column}`. Rename one with AS.")


def is_url(source: object) -> bool:
    return isinstance(source, str) and bool(_URL.match(source))


def is_cursor(source: object) -> bool:
    """Of a database driver, or a result of SQLAlchemy."""
    return hasattr(source, "fetchmany")


def _parsed(url: str) -> "sql.URL":
    import sqlalchemy as sql

    try:
        parsed = sql.make_url(escape_at_signs(url))
    except (sql.exc.ArgumentError, ValueError):
        raise InputError(_BAD_URL) from None
    return parsed.set(drivername="postgresql") if parsed.drivername == "postgres" else parsed


def public_name(url: str) -> str:
    """Without its password, which may also be among its options."""
    return _parsed(url).set(query={}).render_as_string()


def sqlite_file(url: str) -> Path | None:
    parsed = _parsed(url)
    is_file = parsed.get_backend_name() == "sqlite" and parsed.database and "uri" not in parsed.query
    return Path(str(parsed.database)) if is_file else None


@contextmanager
def connected(url: str) -> Iterator["sql.Connection"]:
    """Whatever is not committed is rolled back. The database's errors become ours."""
    import sqlalchemy as sql

    parsed, name = _parsed(url), public_name(url)
    if parsed.drivername == "postgresql":
        query = {"connect_timeout": "15", **parsed.query, "client_encoding": "utf8"}
        parsed = parsed.set(drivername="postgresql+psycopg", query=query)
    try:
        engine = sql.create_engine(parsed, poolclass=sql.NullPool)
    except ImportError as error:
        if parsed.drivername == "postgresql+psycopg":
            raise MissingExtra("PostgreSQL", "postgres") from None
        raise InputError(_NO_DRIVER.format(name=name, package=str(error.name))) from None
    except (sql.exc.ArgumentError, ValueError):
        raise InputError(_BAD_URL) from None
    try:
        with engine.connect() as connection:
            yield connection
    except sql.exc.SQLAlchemyError as error:
        cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        raise InputError(_FAILED.format(name=name, cause=cause)) from None


def query_file(url: str, query: str | None) -> File:
    name, path = public_name(url), sqlite_file(url)
    if not query:
        raise InputError(_NO_QUERY.format(name=name))
    if path and not path.is_file():
        raise InputError(_NO_FILE.format(name=name))
    with connected(url) as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        elif connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        result = connection.execution_options(stream_results=True, no_parameters=True).exec_driver_sql(query)
        return _fetched(name, list(result.keys()) if result.returns_rows else [], result.fetchmany, path)


def cursor_file(cursor: Any) -> File:
    names = (
        list(cursor.keys()) if hasattr(cursor, "keys") else [column[0] for column in cursor.description or ()]
    )
    return _fetched("the query", names, cursor.fetchmany, None)


def _fetched(name: str, headers: list[str], fetch: Callable[[int], Sequence[Any]], path: Path | None) -> File:
    if not headers:
        raise InputError(_NO_ROWS.format(name=name))
    for header in (header for header in headers if headers.count(header) > 1):
        raise InputError(_SAME_NAMES.format(name=name, column=header))
    with tempfile.TemporaryDirectory(prefix="rsl-") as folder:
        parts: list[Path] = []
        types: dict[str, set[pl.DataType]] = {}
        while (rows := fetch(FETCHED_ROWS)) or not parts:
            frame = _frame(headers, rows)
            for series in frame:
                types.setdefault(series.name, set()).update([series.dtype] if series.count() else [])
            parts.append(Path(folder, f"{len(parts)}.parquet"))
            frame.write_parquet(parts[-1], compression="lz4")
        for part in parts if len(parts) > 1 else ():
            frame = pl.read_parquet(part.read_bytes())
            frame.with_columns(_as_one_type(s, types[s.name]) for s in frame).write_parquet(
                part, compression="lz4"
            )
        return temporary_file(name, pl.scan_parquet(parts, glob=False).sink_parquet, path)


def _frame(headers: list[str], rows: Sequence[Any]) -> pl.DataFrame:
    cells = [row.values() if hasattr(row, "values") and hasattr(row, "items") else row for row in rows]
    columns = zip(*cells, strict=True) if rows else [()] * len(headers)
    _, chunk = from_columns(zip(headers, columns, strict=True))
    return chunk.frame.with_columns(
        _unambiguous(chunk.frame[name], marked != chunk.frame[name])
        for name, marked in chunk.number_texts.items()
    )


def _as_one_type(series: pl.Series, types: set[pl.DataType]) -> pl.Series:
    """A column of SQLite may change its type from row to row."""
    if len(types) < 2:
        return series.cast(next(iter(types), pl.String()))
    texts = cell_texts(series)
    return _unambiguous(texts, texts.is_not_null()) if series.dtype.is_float() else texts


def _unambiguous(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """Among the true `numbers`, a last zero keeps 1.234 from being taken for thousands."""
    return (texts + "0").zip_with(
        (numbers & texts.str.contains(f"^{AMBIGUOUS_NUMBER}$")).fill_null(False), texts
    )
